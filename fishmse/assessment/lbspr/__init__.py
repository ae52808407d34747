"""The length-based spawning potential ratio (Hordyk et al. 2015, 2016)."""
