# An ArduPilot quadrotor's response to its motors, in an X frame (for your .bin)
# Newer logs call the outputs RCOU.C1 to RCOU.C4; `apefit inspect LOG RCOU` shows yours.
# RCOU is logged at 10 Hz by default, which gives yaw roughly, with poor_fit. Roll and pitch need fast logging, and sweeps or doublets:
#   der(IMU.GyrX) = roll_gain*(-m1 + m2 + m3 - m4) + roll_trim
#   der(IMU.GyrY) = pitch_gain*(m1 - m2 + m3 - m4) + pitch_trim
signals:
  m1: RCOU.Ch1 / 1000
  m2: RCOU.Ch2 / 1000
  m3: RCOU.Ch3 / 1000
  m4: RCOU.Ch4 / 1000
parameters:
  yaw_gain: {unit: rad/s² per ms}
  yaw_trim: {unit: rad/s²}
equations:
  - der(IMU.GyrZ) = yaw_gain*(m1 + m2 - m3 - m4) + yaw_trim
where: m1 + m2 + m3 + m4 > 5   # in the air
