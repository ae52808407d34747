"""Compiled projections at fixed F, with no procedure."""
