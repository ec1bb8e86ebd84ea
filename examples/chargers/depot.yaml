# A depot with three chargers, which two fleets share. To see it work:
#   crosspool chargers simulate examples/chargers/depot.yaml
calendar: depot

# Each connects to ws://HOST:PORT/NAME. Choose passwords of your own.
chargers:
  bay-1: {password: example-1, kw: 22, phases: 3}
  bay-2: {password: example-2, kw: 22, phases: 3}
  bay-3: {password: example-3, kw: 11, phases: 3}

# A vehicle with no booking of its own gets one for its energy, in kWh.
tags:
  04A2B3C4: {account: fleet, vehicle: van-7, energy: 40, stay: 10h}
  04A2B3C5: {account: fleet, vehicle: van-8, energy: 30, stay: 8h}
  09F1E2D3: {account: taxis, vehicle: cab-1, energy: 15, stay: 4h}
  09F1E2D4: {account: taxis, vehicle: cab-2, energy: 20, ready_by: "07:00"}
