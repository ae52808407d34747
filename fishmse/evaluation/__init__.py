"""Statistics with Monte Carlo errors, objectives, comparison, tuning, stochastic MSY, ANOVA."""
