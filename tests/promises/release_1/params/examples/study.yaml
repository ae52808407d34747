# fishmse run params/examples/study.yaml --out results
stock: life_history.yaml
years: 30
replicates: 1000
seed: 1
periods: {early: [1, 10], late: [21, 30]}

scenario:   # shared by all scenarios
  depletion: 0.2
  recruitment: {sigma: 0.6, phi: 0.3}
scenarios:  # procedures go on assuming the stock above
  base: {}
  lower steepness: {stock.recruitment.steepness: 0.55}
  biased survey: {survey_bias: 1.25}

procedure:  # shared by all procedures
  data: {cv: 0.25}
procedures:
  quick to respond: {rule: hockey_stick}
  steady: {rule: hockey_stick, max_change: 0.15, estimator: {kind: kalman, gain: 0.5}}

grid:
  rule.lam: [0.6, 0.8, 1.0]
  lag: [0, 2]
