"""This year's advice: a tested procedure, run on real data."""
