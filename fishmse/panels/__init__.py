"""Live panels for JupyterLab. They hold no science. The names here are public."""

from fishmse.panels.exploring import explore
from fishmse.panels.lessons import feedback, game, replicates, yield_curves
from fishmse.panels.series_upload import series_upload
from fishmse.panels.uploads import length_assessment, stock_upload
from fishmse.panels.workbench import mser
from fishmse.release_1.panels import cadigan, decision_rules, hordyk, shelton

__all__ = [
    "cadigan", "decision_rules", "explore", "feedback", "game", "hordyk", "length_assessment",
    "mser", "replicates", "series_upload", "shelton", "stock_upload", "yield_curves",
]  # fmt: skip
