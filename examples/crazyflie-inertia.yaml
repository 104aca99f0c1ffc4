# A Crazyflie's roll and pitch inertia (for your log)
# The log needs gyro.x and gyro.y in deg/s and motor.m1 to motor.m4 from 0 to 65535, with brisk rolling and pitching.
constants:
  arm: 0.028    # m, from an axis to a motor
  tau: 0.072    # s, the motors' lag
  # One motor's thrust in N is k0 + k1·w + k2·w². The example crazyflie-thrust fits these and tau.
  # The values are those published by Eschmann et al. (arplaboratory/data-driven-system-identification).
  k0: 0.021266
  k1: -0.011175
  k2: 0.120130
signals:
  w1: {expr: motor.m1 / 65536, lag: tau}
  w2: {expr: motor.m2 / 65536, lag: tau}
  w3: {expr: motor.m3 / 65536, lag: tau}
  w4: {expr: motor.m4 / 65536, lag: tau}
  f1: k0 + k1*w1 + k2*w1^2
  f2: k0 + k1*w2 + k2*w2^2
  f3: k0 + k1*w3 + k2*w3^2
  f4: k0 + k1*w4 + k2*w4^2
  p: rad(gyro.x)
  q: rad(gyro.y)
parameters:
  Ixx: {unit: kg·m²}
  Iyy: {unit: kg·m²}
  roll_trim: {unit: N·m}    # unequal motors, and a centre of mass off the middle
  pitch_trim: {unit: N·m}
equations:
  - arm*(-f1 - f2 + f3 + f4) = Ixx*der(p) + roll_trim
  - arm*(-f1 + f2 + f3 - f4) = Iyy*der(q) + pitch_trim
# Keep only the time in the air; `apefit inspect LOG` shows the range, and the report shows the signals.
# where: time > 55 and time < 90
