# A Crosspool market with one pool. While it is served, try:
#
#   crosspool pools
#   crosspool swap depot EUR=10 CHARGE
#
# A pool takes what is written here once, at its first start. To try other
# figures after that, serve the file with a new --data folder.

# A token stands for a unit of capacity or money. Only its issuer can make more.
tokens:
  CHARGE: {issuer: charger, unit: kWh}
  EUR:    {issuer: bank,    unit: euro}

pools:
  depot:
    fee: 0.3%           # charged on each trade, and kept for the pool's owners
    governor: charger   # the account that may pause the pool or change its fee

    # A reserve is what the pool holds of a token, and a weight is that token's
    # part of the pool's value. The weights add up to 100%. Prices are in the
    # last token: 1 CHARGE starts at (4000 / 50%) / (10000 / 50%) = 0.40 EUR.
    tokens:
      - {token: CHARGE, weight: 50%, reserve: 10000}
      - {token: EUR,    weight: 50%, reserve: 4000}

    # Who owns the reserves, in proportion to their shares.
    shares: {charger: 8000}

    # What accounts have to trade with. Commands act as fleet unless told otherwise.
    balances:
      fleet: {EUR: 1000, CHARGE: 100}

# A pool's tokens have no date. To sell capacity for a time, such as tomorrow from
# 18:00 to 19:00, take the # off this calendar's lines. Then try
# `crosspool slots yard` and `crosspool book yard 40 --by 12h --kw 11`.
#calendars:
#  yard:
#    owner: charger                  # is paid as each slot ends
#    unit: kWh
#    money: EUR
#    slot: 15m
#    zone: Europe/Oslo
#    capacity: 25                    # in each slot, which is 100 kW
#    price: {empty: 0.25, full: 1}   # of a kWh; it rises as its slot fills
#    balances:
#      fleet: {EUR: 1000}

# As it stands, any program on this machine may act as any account, and no other
# machine can connect. To require keys, take the # off the last line, and add
# each account with: crosspool account new fleet >> THIS-FILE
#accounts:
