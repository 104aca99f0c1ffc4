# A PX4 multirotor's roll, pitch and yaw response to the torque setpoint (for your .ulg)
# This needs a flight with sweeps or doublets on each axis, logged with the system-identification profile (SDLOG_PROFILE).
# In ordinary flying the controller mostly answers gusts, and apefit warns that the model does not fit.
constants: {tau: {auto: [0, 0.3]}}   # the motors' lag, in seconds
signals:
  p: sensor_combined.gyro_rad[0]
  q: sensor_combined.gyro_rad[1]
  r: sensor_combined.gyro_rad[2]
  roll: {expr: "either(vehicle_torque_setpoint.xyz[0], actuator_controls_0.control[0])", hold: true, lag: tau}
  pitch: {expr: "either(vehicle_torque_setpoint.xyz[1], actuator_controls_0.control[1])", hold: true, lag: tau}
  yaw: {expr: "either(vehicle_torque_setpoint.xyz[2], actuator_controls_0.control[2])", hold: true, lag: tau}
parameters: [roll_gain, roll_trim, pitch_gain, pitch_trim, yaw_gain, yaw_trim]   # rad/s²
equations:
  - der(p) = roll_gain*roll + roll_trim
  - der(q) = pitch_gain*pitch + pitch_trim
  - der(r) = yaw_gain*yaw + yaw_trim
where: either(vehicle_land_detected.landed, 0) == 0   # in the air
