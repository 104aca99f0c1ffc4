# A battery's resistances and open-circuit voltage, from a pulse test (simulated log)
# The truth is R0 = 0.03, R1 = 0.015, C1 = 2000, and e0 to e4 = 3.45, 3.62, 3.74, 3.95, 4.18.
# The current is positive in discharge: if your cycler's is negative, write `expr: -current`.
# Most cyclers write a row at the end of the interval that it describes: for those, write backward_integral.
# Keep the rows that the knots span, as with `where: soc > 0.2`: one RC pair fails near empty.
constants:
  capacity: 2.5   # A·h
  soc0: 1         # the state of charge at the log's first row
states: [V1]      # the voltage across R1 and C1, which is not logged
signals:
  I: {expr: current, hold: true}
  soc: soc0 - integral(I)/(3600*capacity)
  ocv: interp(soc, [0.2, 0.4, 0.6, 0.8, 1], [e0, e1, e2, e3, e4])   # the knots must span the charge that the log covers
parameters:
  R0: {min: 0, unit: Ω}
  R1: {min: 0, unit: Ω}
  C1: {min: 0, unit: F}
  e0: {unit: V}
  e1: {unit: V}
  e2: {unit: V}
  e3: {unit: V}
  e4: {unit: V}
equations:
  - voltage = ocv - R0*I - V1
  - der(V1) = -V1/(R1*C1) + I/C1
derived:
  time_constant: {expr: R1*C1, unit: s}
