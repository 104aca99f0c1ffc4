# An ArduPilot multirotor's response on one axis, from a sweep in System ID mode (for your .bin)
# Fly one axis a log, with SID_AXIS from 1 to 12: the spec reads from it whether that is roll, pitch or yaw.
# SIDD is logged only during the sweep, so no `where` is needed.
constants:
  axis: mod(param("SID_AXIS") - 1, 3)   # 0 is roll, 1 pitch, 2 yaw
signals:
  rate: rad(if(axis == 0, SIDD.Gx, if(axis == 1, SIDD.Gy, SIDD.Gz)))
  command:   # the mixer's input, from −1 to 1
    expr: if(axis == 0, RATE.ROut, if(axis == 1, RATE.POut, RATE.YOut))
    hold: true
    lag: {auto: [0, 0.3]}   # of the motors
    delay: {auto: [0, 0.05]}
parameters:
  gain: {unit: rad/s²}
  damping: {unit: 1/s}
  trim: {unit: rad/s²}
equations:
  - der(rate) = gain*command - damping*rate + trim
