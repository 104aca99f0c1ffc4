# An aircraft's short-period motion: two equations (simulated log)
# A 3-2-1-1 and a doublet on the elevator. The truth is Za = -1.2, Zd = -0.15, Ma = -6, Mq = -1.8, Md = -9.
signals:
  de: {expr: elevator, hold: true}   # a command stays until the next sample
parameters:
  Za: {unit: 1/s}
  Zd: {unit: 1/s}
  Ma: {unit: 1/s²}
  Mq: {unit: 1/s}
  Md: {unit: 1/s²}
equations:
  - der(alpha) = Za*alpha + q + Zd*de
  - der(q) = Ma*alpha + Mq*q + Md*de
derived:
  wn: {expr: sqrt(Za*Mq - Ma), unit: rad/s}
  zeta: -(Za + Mq) / (2*wn)
