# A PX4 multirotor's thrust gain and hover thrust (for your .ulg)
# Both columns point down, so they are negative in flight. Add a term in thrust^2 if the flight has hard climbs and descents.
# In a steady hover the thrust hardly varies, so poor_fit is to be expected, and the hover thrust is sound all the same.
# Older logs have the thrust as vehicle_rates_setpoint.thrust_body[2].
constants: {g: 9.80665}
signals:
  az: sensor_combined.accelerometer_m_s2[2]
  thrust:
    expr: vehicle_thrust_setpoint.xyz[2]
    hold: true
    lag: auto   # of the motors
parameters:
  kT: {unit: m/s²}
equations:
  - az = kT*thrust
derived:
  hover: g/kT   # compare with MPC_THR_HOVER
where: vehicle_land_detected.landed == 0 and vehicle_thrust_setpoint.xyz[2] < -0.2
