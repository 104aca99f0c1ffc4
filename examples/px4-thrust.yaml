# A PX4 multirotor's thrust gain and hover thrust (for your .ulg)
# Both signals point down, so they are negative in flight. Add a term in thrust^2 if the flight has hard climbs and descents.
# In a steady hover the thrust hardly varies, so poor_fit is to be expected, and the hover thrust is sound all the same.
constants: {g: 9.80665}
signals:
  az: sensor_combined.accelerometer_m_s2[2]
  # Current firmware first, then older.
  command: either(vehicle_thrust_setpoint.xyz[2], vehicle_rates_setpoint.thrust_body[2], -actuator_controls_0.control[3])
  thrust:
    expr: command
    hold: true
    lag: 0.05   # s, of the motors. With brisk climbs and descents, {auto: [0, 0.3]} fits it.
parameters:
  kT: {unit: m/s²}
equations:
  - az = kT*thrust
derived:
  hover: g/kT   # compare with MPC_THR_HOVER
where: either(vehicle_land_detected.ground_contact, 0) == 0 and either(vehicle_land_detected.landed, 0) == 0 and command < -0.02   # in the air
