"""The five papers' stocks and published results, and our results set beside them.

Each paper's design is in its notebook. The names in each module's `__all__` are public.
"""

from fishmse.papers import cadigan, decision_rules, hordyk, mser, shelton

__all__ = ["cadigan", "decision_rules", "hordyk", "mser", "shelton"]
