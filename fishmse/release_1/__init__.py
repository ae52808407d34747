"""What only the notebooks and panels of release 1 need."""
