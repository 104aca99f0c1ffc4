# A heater inside a block, with only the block's temperature logged: a hidden state (simulated log)
# The truth is Cb = 60, Ua = 0.25, Ub = 0.8.
# One sensor gives a gain and two time constants, so three parameters. Make Ch a fourth, and apefit says which cannot be told apart.
constants:
  ambient: 21   # °C
  Ch: 15        # J/K, the heater's own heat capacity
states: [Th]    # the heater's temperature
signals:
  power: {hold: true}
parameters:
  Cb: {min: 0, unit: J/K}
  Ua: {min: 0, unit: W/K}   # from the block to the air
  Ub: {min: 0, unit: W/K}   # from the heater to the block
equations:
  - Ch*der(Th) = power - Ub*(Th - T)
  - Cb*der(T) = Ub*(Th - T) - Ua*(T - ambient)
derived:
  gain: {expr: 1/Ua, unit: K/W}
