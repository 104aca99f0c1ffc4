# A two-link arm in an upright plane: a mass matrix, and physical parameters (simulated log)
# The truth is J1 = 0.6, J2 = 0.12, r2 = 0.2, S1 = 0.7, b1 = 0.5, b2 = 0.2.
# q1 is from hanging straight down, and q2 from the line of the first link.
constants: {g: 9.81, L1: 0.4, m2: 2}   # m/s², m, kg
signals:
  h: m2*L1*r2
  M11: J1 + J2 + 2*h*cos(q2)
  M12: J2 + h*cos(q2)
  weight2: m2*r2*g*sin(q1 + q2)
parameters:
  J1: {unit: kg·m²}   # about the shoulder, with the second link's mass at the elbow
  J2: {unit: kg·m²}   # about the elbow
  r2: {unit: m}       # from the elbow to the second link's centre of mass
  S1: {unit: kg·m}    # the first link's mass times the distance of its centre from the shoulder
  b1: {unit: N·m·s}
  b2: {unit: N·m·s}
equations:
  - tau1 = M11*der(w1) + M12*der(w2) - h*sin(q2)*(2*w1*w2 + w2^2) + (S1 + m2*L1)*g*sin(q1) + weight2 + b1*w1
  - tau2 = M12*der(w1) + J2*der(w2) + h*sin(q2)*w1^2 + weight2 + b2*w2
  - der(q1) = w1
  - der(q2) = w2
