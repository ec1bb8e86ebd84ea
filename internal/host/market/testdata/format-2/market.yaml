tokens:
  EUR:     {issuer: bank, unit: euro}
  FREIGHT: {issuer: haulier, unit: tonne-km}
pools:
  road:   # every operation; a snapshot with a full segment of ids, and records after it
    fee: 0.3%
    governor: authority
    tokens:
      - {token: FREIGHT, weight: 2/3, reserve: 50000}
      - {token: SLOT,    weight: 1/3, reserve: 200}
    settlement: {token: EUR, weight: 20%, reserve: 4000}
    shares: {haulier: 600, fleet: 400}
    balances: {fleet: {EUR: 10000, FREIGHT: 20000, SLOT: 50}}
    locks: [{tokens: [SLOT], below: 20}]
  rail:   # starts empty; no snapshot
    fee: 1%
    deposit_fee: balancer-v2
    tokens: [{token: FREIGHT, weight: 70%}, {token: EUR, weight: 30%}]
    balances: {fleet: {EUR: 10000, FREIGHT: 90000}}
  port:   # its snapshot has an open hold, which is decided and has yet to commit
    tokens: [{token: PORT, weight: 50%, reserve: 100}, {token: EUR, weight: 50%, reserve: 990}]
    shares: {haulier: 100}
  ferry:  # settled before its snapshot
    governor: authority
    tokens: [{token: FREIGHT, weight: 50%, reserve: 1000}, {token: EUR, weight: 50%, reserve: 100}]
    shares: {haulier: 2, fleet: 1}
calendars:
  depot:  # every operation; its snapshot has open bookings, which have ended by its last record
    {owner: haulier, meter: bridge, unit: kWh, money: EUR, slot: 1s, zone: Europe/Oslo, capacity: 25, price: {empty: 0.3, full: 1}, cancel_fee: 2%,
     rules: [{days: [mon], from: "03:00", to: "03:01", capacity: 30, price: {empty: 0.2, full: 1}}], balances: {fleet: {EUR: 1000}}}
