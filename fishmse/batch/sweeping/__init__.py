"""Sweeps: their design, their blocks of replicates, their workers and their folder."""
