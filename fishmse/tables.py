"""Long tables of results, laid out for reading. The names here are public."""

from fishmse.charts.tables import plus_minus, verdicts, wide
from fishmse.evaluation.objectives import stacked

__all__ = ["plus_minus", "stacked", "verdicts", "wide"]
