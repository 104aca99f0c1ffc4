# A heater inside a block, with only the block's temperature logged: a hidden state (simulated log)
# The truth is Ch = 15, Ua = 0.25, Ub = 0.8.
# One sensor gives a gain and two time constants, so three parameters. Make Cb a fourth, and apefit says which cannot be told apart.
constants:
  ambient: 21   # °C
  Cb: 60        # J/K, the block's mass times its specific heat
states: [Th]    # the heater's temperature
signals:
  power: {hold: true}
parameters:
  Ch: {min: 0, unit: J/K}
  Ua: {min: 0, unit: W/K}   # from the block to the air
  Ub: {min: 0, unit: W/K}   # from the heater to the block
equations:
  - Ch*der(Th) = power - Ub*(Th - Tb)
  - Cb*der(Tb) = Ub*(Th - Tb) - Ua*(Tb - ambient)
derived:
  gain: {expr: 1/Ua, unit: K/W}
