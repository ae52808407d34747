# An invented stock, from life-history parameters.
max_age: 15
natural_mortality: 0.2
linf: 100
k: 0.15
weight_a: 1e-5
maturity_a50: 5
maturity_a95: 7
selectivity_a50: 4
selectivity_a95: 6
recruitment: {curve: beverton_holt, steepness: 0.7, ssb0: 100}
unit: kt
