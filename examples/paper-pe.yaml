# The paper's experiment under persistent excitation (simulated log)
# u = 5·sin(πt/10). The truth is c = 10, k = 20, k3 = 1.
parameters: [c, k, k3]
equations:
  - der(v) = u - c*v - k*y - k3*y^3
# The estimator as printed, with the paper's constants. Without this key, apefit chooses its own.
estimator:
  mode: paper
  kappa: 0.01
  k0: 100
  l0: 1
  ell0: 1
  gamma_max: 1000
  m_max: 1000
  gain: {gbe: [100, 100, 1000], rae: 10000, cho: 10000}
