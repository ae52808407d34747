"""Sweeps, papermill reports and the command line."""
