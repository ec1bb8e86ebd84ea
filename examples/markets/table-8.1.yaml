# Table 8.1 of the paper as printed: three pools, no settlement token and no fee.
# The table gives tokens and weights only; reserves and accounts are made up.
# Each pool's prices are in its last token.

tokens:
  CHARGE:  {issuer: charger,   unit: kWh}
  GRID:    {issuer: utility,   unit: kW for an hour}
  CURB:    {issuer: city,      unit: bay-hour}
  FREIGHT: {issuer: haulier,   unit: tonne-km}
  PORT:    {issuer: port,      unit: terminal window}
  SLOT:    {issuer: warehouse, unit: dock-hour}
  SLICE:   {issuer: telco,     unit: GB}
  COMPUTE: {issuer: cloud,     unit: GPU-hour}
  MAP:     {issuer: mapper,    unit: lane-km}

pools:
  charging:                              # EV fleet and smart grid
    governor: authority
    tokens:
      - {token: CHARGE, weight: 50%, reserve: 100000}
      - {token: GRID,   weight: 30%, reserve: 200000}
      - {token: CURB,   weight: 20%, reserve: 8000}
    shares: {charger: 450, utility: 300, city: 200, fleet: 50}
    balances:
      fleet: {CHARGE: 5000, GRID: 5000, CURB: 500}

  freight:                               # multi-modal freight
    governor: authority
    tokens:
      - {token: FREIGHT, weight: 40%, reserve: 640000}
      - {token: PORT,    weight: 40%, reserve: 800}
      - {token: SLOT,    weight: 20%, reserve: 800}
    shares: {haulier: 400, port: 350, warehouse: 200, fleet: 50}
    balances:
      fleet: {FREIGHT: 20000, PORT: 25, SLOT: 50}

  v2x:                                   # V2X edge computing
    governor: authority
    tokens:
      - {token: SLICE,   weight: 60%, reserve: 48000}
      - {token: COMPUTE, weight: 20%, reserve: 10000}
      - {token: MAP,     weight: 20%, reserve: 160000}
    shares: {telco: 550, cloud: 200, mapper: 200, fleet: 50}
    balances:
      fleet: {SLICE: 2000, COMPUTE: 500, MAP: 5000}
