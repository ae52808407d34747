# Hordyk, Loneragan and Prince (2015).
report: hordyk
seed: 1
replicates: 100

spr_target: 0.4
cap: 0.3          # largest yearly change in effort
phi1: 0.2         # the chosen rule, which also meets Scenarios 3-5
phi2: 0.05
linf_error: 1.0   # assumed / true
mk_error: 1.0

# The paper does not give these; they are our choices.
linear_phi2: [0.1, 0.15, 0.2, 0.25, 0.3]
cubic_phi1: [0.1, 0.15, 0.2, 0.3, 0.4]
polynomial_phi1: [0.05, 0.1, 0.15, 0.2, 0.25]
recency: 0.4           # the smoother's weights grow by exp(recency) a year
autocorrelation: 0.6   # of recruitment in Scenario 4
estimator: age         # or r, for the truncated key of R's LBSPR
