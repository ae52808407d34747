# A report on your own stock. docs/your_stock.md explains each line.
report: your_stock
stock: example   # or the path of an assessment, or of a file like examples/stock.yaml
# name: Northern haddock
# framework: ices   # or dfo, or us
# limit: 69841      # Blim, or the limit reference point, as SSB
# trigger: 97777    # MSY Btrigger, or the upper reference
seed: 1
replicates: 500
years: 30

survey_cv: 0.25   # of the yearly estimate of SSB
lag: 1            # years from data to catch
# max_change: 0.2
# last_catch: 5000  # from which the limit on change starts
# depletion: 0.3  # default: from the numbers at age, or the series' last SSB

# Robustness scenarios
lower_compensation: 0.7
higher_m: 1.2
survey_bias: 1.25
poor_recruitment: 0.5

# objectives:
#   - {quantity: status, above: 0.4, probability: 0.95, period: [16, 30]}
#   - {quantity: status, above: 0.8, probability: 0.5, period: [16, 30]}
