"""A statistical catch-at-age model: its likelihood, its fit, and MCMC to check the fit."""
