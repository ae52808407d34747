# A stock read from tables. The data are simulated.
schedules: simulated_schedules.csv
series: simulated_series.csv
units: {weight: kg, numbers: thousands, biomass: t}
curve: beverton_holt   # or ricker, hockey_stick, or best (the lowest AIC)
