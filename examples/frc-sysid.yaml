# An FRC mechanism's feedforward gains, from the four tests of a SysId routine (for your .wpilog)
# The entries are named for the motor and the mechanism, here drive-left and Tankdrive. `apefit inspect LOG voltage` shows yours.
# For an elevator, add + Kg to the equation, and for an arm + Kg*cos(position).
signals:
  volts: {expr: col("voltage-drive-left-Tankdrive"), hold: true}
  v: col("velocity-drive-left-Tankdrive")
  test: col("sysid-test-state-Tankdrive")
parameters:
  Ks: {unit: V}
  Kv: {unit: V·s/m}
  Ka: {unit: V·s²/m}
equations:
  - volts = Ks*sign(v) + Kv*v + Ka*der(v)
where: test != "none" and abs(v) > 0.05   # at rest, friction is whatever holds the motor still
derived:
  time_constant: {expr: Ka/Kv, unit: s}
estimator: {objective: equation}   # a regression, as in SysId: a wheel that slips would lead a simulation astray
