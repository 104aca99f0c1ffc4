# Every key of format 1. The logs are simulated.
time: {column: t, unit: s}
csv: {separator: ",", decimal: ".", encoding: utf-8, header_row: 1, date_order: ymd}
constants: {one: 1, late: {auto: [-0.03, 0.03]}}
signals:
  position: col("y")
  force: {expr: one*u, hold: false, delay: late, lag: 0, highpass: 0}
parameters: {c: {initial: 1, unit: 1/s}, k: {}, k3: {}}
equations:
  - der(v) = force - c*v - k*position - k3*position^3
  - der(position) = v
derived: {wn: {expr: sqrt(k), unit: rad/s}, zeta: c / (2*wn)}
where: time > 0.1 and not abs(v) > 100
estimator:
  mode: robust
  kappa: 0.05
  k0: 10000
  l0: 0.1
  ell0: 1
  gamma_max: 100000
  m_max: 1000
  rate: 10
  scales: {c: 3, k: 1, k3: 0.2}
  weights: [1, 1]
  gate: true
  outliers: true
  gain: {gbe: [100, 100, 1000], rae: 10000, cho: 10000}
excitation: {alpha: 0.001}
