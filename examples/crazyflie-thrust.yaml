# A Crazyflie's thrust curve and motor lag (for your log)
# The log needs acc.z in g and motor.m1 to motor.m4 from 0 to 65535, with the commands moving over a wide range.
constants:
  mass: 0.027   # kg
  g: 9.81
  tau: auto     # the four motors share one lag, in seconds
signals:
  w1: {expr: motor.m1 / 65536, lag: tau}
  w2: {expr: motor.m2 / 65536, lag: tau}
  w3: {expr: motor.m3 / 65536, lag: tau}
  w4: {expr: motor.m4 / 65536, lag: tau}
parameters:     # one motor's thrust is k0 + k1·w + k2·w²
  k0: {unit: "N"}
  k1: {unit: "N"}
  k2: {unit: "N"}
equations:
  - mass*g*acc.z = 4*k0 + k1*(w1 + w2 + w3 + w4) + k2*(w1^2 + w2^2 + w3^2 + w4^2)
derived:
  thrust_at_half: {expr: k0 + k1*0.5 + k2*0.5^2, unit: "N"}
# Keep only the time in the air; `apefit inspect LOG` shows the range, and the report shows the signals.
# where: time > 35 and time < 65
