# A motor's feedforward gains, from slow ramps and steps (simulated log)
# The truth is Ks = 0.6, Kv = 2.2, Ka = 0.45. If ramps and steps are in separate logs, give them all to one fit.
signals:
  volts: {hold: true}
parameters:
  Ks: {unit: V}
  Kv: {unit: V·s/m}
  Ka: {unit: V·s²/m}
equations:
  - volts = Ks*sign(v) + Kv*v + Ka*der(v)
where: abs(v) > 0.05   # at rest, friction is whatever holds the motor still
derived:
  time_constant: {expr: Ka/Kv, unit: s}
