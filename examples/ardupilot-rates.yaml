# An ArduPilot quadrotor's response to its motors, in an X frame (for your .bin)
# RCOU is logged at 10 Hz by default, which gives yaw roughly, with poor_fit. Roll and pitch need fast logging, and sweeps or doublets:
#   der(IMU.GyrX) = roll_gain*(-m1 + m2 + m3 - m4) + roll_trim
#   der(IMU.GyrY) = pitch_gain*(m1 - m2 + m3 - m4) + pitch_trim
constants:
  idle: either(param("MOT_SPIN_MIN"), param("THR_MIN")/1000, 0.15)   # the motors' least command in flight
signals:   # in ms; current firmware first, then older
  m1: either(RCOU.C1, RCOU.Ch1) / 1000
  m2: either(RCOU.C2, RCOU.Ch2) / 1000
  m3: either(RCOU.C3, RCOU.Ch3) / 1000
  m4: either(RCOU.C4, RCOU.Ch4) / 1000
parameters:
  yaw_gain: {unit: rad/s² per ms}
  yaw_trim: {unit: rad/s²}
equations:
  - der(IMU.GyrZ) = yaw_gain*(m1 + m2 - m3 - m4) + yaw_trim
where: (m1 + m2 + m3 + m4)/4 - 1 > idle + 0.03   # in the air
