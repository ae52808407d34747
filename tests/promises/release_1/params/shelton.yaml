# Shelton (2017). With these values the report compares itself with the paper.
report: shelton
seed: 1
replicates: 1000

lam: 1.0       # highest F, as a multiple of F_MSY
lower: 0.4     # breakpoints, as multiples of SSB_MSY
upper: 0.8
floor: 0.001   # F in the Critical zone
lag: 0         # years from data to catch

# The case that the report looks at closely. It does not affect the comparison.
population: B
sigma_p: 0.3   # recruitment error
phi_p: 0.0
sigma_m: 0.3   # measurement error
phi_m: 0.0

# One report for each value, and an index that compares them:
# sweep:
#   lam: [0.6, 0.8, 1.0]
