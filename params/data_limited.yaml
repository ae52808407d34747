# A stock with only catches, an index and lengths. docs/data_limited.md explains each line.
report: data_limited
data: example   # simulated; or your table of year, catch, and any index and advice
# index: survey.csv       # if the index is in a table of its own
# lengths: lengths.csv

# Required with your own data: a number or [low, high], in the unit of your lengths.
# natural_mortality: [0.18, 0.32]
# linf: [58, 66]
# k: [0.15, 0.2]
# l50: [31, 36]
# sl50: [26, 30]

steepness: [0.5, 0.9]
depletion: [0.1, 0.6]   # SSB / unfished SSB after the last catch
initial_depletion: 1    # the same as the catches begin

lag: 1       # years between the last catch and the year of the advice
limit: 0.5   # × SSB at MSY
risk: 0.05   # the accepted chance of being below it
