# A mass on a stiffening spring, with noisy sensors (simulated log)
# The truth is c = 2, k = 20, k3 = 30.
parameters:
  c: {unit: 1/s}
  k: {unit: 1/s²}
  k3: {unit: 1/(m²·s²)}
equations:
  - der(v) = u - c*v - k*y - k3*y^3
derived:
  wn: {expr: sqrt(k), unit: rad/s}
  zeta: c / (2*sqrt(k))
