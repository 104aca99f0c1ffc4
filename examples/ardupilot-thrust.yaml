# An ArduPilot quadrotor's thrust curve (for your .bin)
# Newer logs call the outputs RCOU.C1 to RCOU.C4; `apefit inspect LOG RCOU` shows yours.
# RCOU is logged at 10 Hz by default, which is too slow for a close fit: expect poor_fit.
constants: {g: 9.80665}
signals:
  w1: (RCOU.Ch1 - 1000) / 1000
  w2: (RCOU.Ch2 - 1000) / 1000
  w3: (RCOU.Ch3 - 1000) / 1000
  w4: (RCOU.Ch4 - 1000) / 1000
parameters:   # the vehicle's thrust over its mass is k0 + k2·w²
  k0: {unit: m/s²}
  k2: {unit: m/s²}
equations:
  - -IMU.AccZ = k0 + k2*(w1^2 + w2^2 + w3^2 + w4^2)/4
derived:
  hover: sqrt((g - k0)/k2)
where: w1 + w2 + w3 + w4 > 1   # in the air
