"""Assessments that are R objects: SAM, CCAM, FLR, ASAP and WHAM."""
