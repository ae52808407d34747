# fishmse advise params/examples/advice.yaml --out advice
name: A simulated stock
procedure:
  rule: {kind: rb, i_trigger: 0.8, multiplier: 0.9}
data: simulated_advice_data.csv
