"""Reference points found by simulation."""
