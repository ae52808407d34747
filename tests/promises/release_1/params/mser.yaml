# The exercise in section 9 of the mseR guide (Kronlund, Cox and Cleary 2012).
report: mser
seed: 1234
replicates: 1000

steepness: 0.69
sigma_r: 0.7      # SD of the recruitment innovations
tau: 2.2          # survey error of one station
gain: 0.4         # of the Kalman filter
depletion: 0.15   # in the first managed year
lam1: 0.0         # weight on last year's TAC
