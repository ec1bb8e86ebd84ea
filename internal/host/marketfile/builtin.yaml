# The market that runs when no file is given. Its pools follow Table 8.1 of the
# paper, with EUR added as a 20% settlement token; rail is the freight pool with
# train paths in place of port windows. Reserves and accounts are made up. A
# share starts out worth 1 EUR in every pool.

tokens:
  EUR:     {issuer: bank,      unit: euro}
  FREIGHT: {issuer: haulier,   unit: tonne-km}
  PORT:    {issuer: port,      unit: terminal window}
  SLOT:    {issuer: warehouse, unit: dock-hour}
  PATH:    {issuer: railway,   unit: train-km}
  CHARGE:  {issuer: charger,   unit: kWh}
  GRID:    {issuer: utility,   unit: kW for an hour}
  CURB:    {issuer: city,      unit: bay-hour}
  SLICE:   {issuer: telco,     unit: GB}
  COMPUTE: {issuer: cloud,     unit: GPU-hour}
  MAP:     {issuer: mapper,    unit: lane-km}

pools:
  road:
    fee: 0.3%
    governor: authority
    tokens:
      - {token: FREIGHT, weight: 40%, reserve: 640000}   # 0.10 EUR
      - {token: PORT,    weight: 40%, reserve: 800}      # 80 EUR
      - {token: SLOT,    weight: 20%, reserve: 800}      # 40 EUR
    settlement: {token: EUR, weight: 20%, reserve: 40000}
    shares: {haulier: 80000, port: 70000, warehouse: 40000, fleet: 10000}
    balances:
      fleet:       {EUR: 10000, FREIGHT: 20000, PORT: 25, SLOT: 50}
      couriers:    {EUR: 20000, FREIGHT: 20000, PORT: 10, SLOT: 20}
      shippers:    {EUR: 20000, FREIGHT: 20000, PORT: 10, SLOT: 20}
      arbitrageur: {EUR: 20000, FREIGHT: 50000, SLOT: 50}
      haulier:     {EUR: 5000, FREIGHT: 200000}
      port:        {EUR: 5000, PORT: 200}
      warehouse:   {EUR: 5000, SLOT: 200}

  rail:
    fee: 0.3%
    governor: authority
    tokens:
      - {token: FREIGHT, weight: 40%, reserve: 400000}   # 0.104 EUR
      - {token: PATH,    weight: 40%, reserve: 16640}    # 2.50 EUR
      - {token: SLOT,    weight: 20%, reserve: 520}      # 40 EUR
    settlement: {token: EUR, weight: 20%, reserve: 26000}
    shares: {railway: 80000, haulier: 25000, warehouse: 20000, fleet: 5000}
    balances:
      fleet:       {EUR: 10000, FREIGHT: 20000, PATH: 1000, SLOT: 50}
      couriers:    {EUR: 20000, FREIGHT: 20000, PATH: 500, SLOT: 20}
      shippers:    {EUR: 20000, FREIGHT: 20000, PATH: 500, SLOT: 20}
      arbitrageur: {EUR: 20000, FREIGHT: 50000, SLOT: 50}
      haulier:     {EUR: 5000, FREIGHT: 100000}
      railway:     {EUR: 5000, PATH: 5000}
      warehouse:   {EUR: 5000, SLOT: 100}

  charging:
    fee: 0.3%
    governor: authority
    tokens:
      - {token: CHARGE, weight: 50%, reserve: 100000}    # 0.40 EUR
      - {token: GRID,   weight: 30%, reserve: 200000}    # 0.12 EUR
      - {token: CURB,   weight: 20%, reserve: 8000}      # 2 EUR
    settlement: {token: EUR, weight: 20%, reserve: 20000}
    shares: {charger: 45000, utility: 30000, city: 20000, fleet: 5000}
    balances:
      fleet:       {EUR: 10000, CHARGE: 5000, GRID: 5000, CURB: 500}
      taxis:       {EUR: 20000, CHARGE: 5000, GRID: 1000, CURB: 200}
      buses:       {EUR: 20000, CHARGE: 5000, GRID: 1000, CURB: 200}
      couriers:    {EUR: 20000, CHARGE: 2000, GRID: 1000, CURB: 200}
      arbitrageur: {EUR: 20000}
      charger:     {EUR: 5000, CHARGE: 50000}
      utility:     {EUR: 5000, GRID: 50000}
      city:        {EUR: 5000, CURB: 2000}

  v2x:
    fee: 0.3%
    governor: authority
    tokens:
      - {token: SLICE,   weight: 60%, reserve: 48000}    # 0.50 EUR
      - {token: COMPUTE, weight: 20%, reserve: 10000}    # 0.80 EUR
      - {token: MAP,     weight: 20%, reserve: 160000}   # 0.05 EUR
    settlement: {token: EUR, weight: 20%, reserve: 10000}
    shares: {telco: 28000, cloud: 10000, mapper: 9500, fleet: 2500}
    balances:
      fleet:       {EUR: 10000, SLICE: 2000, COMPUTE: 500, MAP: 5000}
      taxis:       {EUR: 20000, SLICE: 1000, COMPUTE: 200, MAP: 2000}
      buses:       {EUR: 20000, SLICE: 1000, COMPUTE: 200, MAP: 2000}
      arbitrageur: {EUR: 20000}
      telco:       {EUR: 5000, SLICE: 20000}
      cloud:       {EUR: 5000, COMPUTE: 3000}
      mapper:      {EUR: 5000, MAP: 50000}

# Calendars sell capacity for a time and a place. Their figures are made up too.
calendars:
  depot:
    owner: charger
    meter: bridge
    unit: kWh
    money: EUR
    slot: 15m
    horizon: 7d
    zone: Europe/Oslo
    capacity: 25                       # 100 kW
    price: {empty: 0.25, full: 1}
    rules:
      - {days: [mon, tue, wed, thu, fri], from: "17:00", to: "20:00", capacity: 15, price: {empty: 0.4, full: 1.6}}
      - {from: "22:00", to: "06:00", price: {empty: 0.16, full: 0.64}}
    cancel_fee: 2%
    balances:
      fleet:    {EUR: 10000}
      taxis:    {EUR: 20000}
      buses:    {EUR: 20000}
      couriers: {EUR: 20000}

  port:
    owner: port
    unit: truck
    money: EUR
    slot: 1h
    horizon: 14d
    zone: Europe/Oslo
    lot: 1
    capacity: 12
    price: {empty: 40, full: 160}
    rules:
      - {days: [mon, tue, wed, thu, fri], from: "07:00", to: "11:00", price: {empty: 60, full: 240}}
      - {from: "22:00", to: "05:00", capacity: 4, price: {empty: 25, full: 100}}
    cancel_fee: 10%
    balances:
      fleet:    {EUR: 10000}
      couriers: {EUR: 20000}
      shippers: {EUR: 20000}
