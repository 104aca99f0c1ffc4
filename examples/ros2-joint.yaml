# A robot joint's inertia, friction and weight, from /joint_states (for your ROS 2 .mcap)
# Move one joint both ways, at several speeds, with the others still. [0] is its place in the message's `name`.
# The joint turns about a level axis. If the axis is upright, or the joint slides, remove the terms in Gs and Gc.
signals:
  q: col("/joint_states.position[0]")
  v: either(col("/joint_states.velocity[0]"), der(q))
  effort: col("/joint_states.effort[0]")
parameters:
  J: {unit: kg·m²}
  Fv: {unit: N·m·s}
  Fc: {unit: N·m}
  Gs: {unit: N·m}   # the two parts of the weight's moment, so that q may be zero anywhere
  Gc: {unit: N·m}
equations:
  - effort = J*der(v) + Fv*v + Fc*sign(v) + Gs*sin(q) + Gc*cos(q)
derived:
  weight_moment: {expr: "hypot(Gs, Gc)", unit: N·m}
where: abs(v) > 0.02   # at rest, friction is whatever holds the joint still
