# The rules of Kronlund, Holt, Shelton and Rice (2014), on the simulated groundfish.
report: decision_rules
seed: 1
replicates: 1000
assessed_replicates: 100   # for procedures that fit a catch-at-age model every year
years: 30

depletion: 0.2
sigma_r: 0.6
phi_r: 0.3
survey_cv: 0.25

# Objectives. Limit and target are multiples of SSB_MSY.
limit: 0.4
p_limit: 0.95   # in the worst year from year 10
target: 1.0
p_target: 0.5   # in the last ten years
p_f: 0.8        # share of years with F at or below F_MSY

rounds: 6       # of tuning
mcmc_draws: 400
