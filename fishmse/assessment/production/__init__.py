"""Surplus production: the model, its fit, and the estimator."""
