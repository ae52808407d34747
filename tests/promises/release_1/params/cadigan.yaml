# Cadigan (2012), on a reconstructed stock.
report: cadigan
seed: 1
replicates: 6000       # even, since they come in antithetic pairs
curve: beverton_holt   # or ricker, or hockey_stick
years: 250             # the last 50 are averaged
