# An ArduPilot quadrotor's thrust curve (for your .bin)
# RCOU is logged at 10 Hz by default, which is too slow for a close fit: expect poor_fit.
constants:
  g: 9.80665
  idle: either(param("MOT_SPIN_MIN"), param("THR_MIN")/1000, 0.15)   # the motors' least command in flight
signals:   # from 0 at 1000 µs to 1 at 2000 µs; current firmware first, then older
  w1: (either(RCOU.C1, RCOU.Ch1) - 1000) / 1000
  w2: (either(RCOU.C2, RCOU.Ch2) - 1000) / 1000
  w3: (either(RCOU.C3, RCOU.Ch3) - 1000) / 1000
  w4: (either(RCOU.C4, RCOU.Ch4) - 1000) / 1000
parameters:   # the vehicle's thrust over its mass is k0 + k2·w²
  k0: {unit: m/s²}
  k2: {unit: m/s²}
equations:
  - -IMU.AccZ = k0 + k2*(w1^2 + w2^2 + w3^2 + w4^2)/4
derived:
  hover: sqrt((g - k0)/k2)   # as w; MOT_THST_HOVER is on another scale
where: (w1 + w2 + w3 + w4)/4 > idle + 0.03   # in the air
