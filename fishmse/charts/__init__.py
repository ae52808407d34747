"""A table or a result in, an altair chart out. The names here are public."""

# ruff: noqa: E402
from pathlib import Path

from fishmse.common.iri_grammar import defer_iri_grammar

defer_iri_grammar()  # before altair is imported

from fishmse.charts.advice import advice
from fishmse.charts.assessments import assessment_check
from fishmse.charts.comparison import intervals, kobe, trade_off
from fishmse.charts.heat_map import heat_map
from fishmse.charts.ices import blim, yield_and_risk
from fishmse.charts.lengths import length_fits, spr_series
from fishmse.charts.output import save, show_offline
from fishmse.charts.production import (
    production_kobe,
    production_residuals,
    production_retrospective,
)
from fishmse.charts.rules import rule
from fishmse.charts.stock import equilibrium, recruitment, schedules
from fishmse.charts.theme import grid, lines
from fishmse.charts.trajectories import envelope
from fishmse.charts.yield_curves import distribution, yield_curve

__all__ = [
    "advice", "assessment_check", "blim", "distribution", "envelope", "equilibrium", "grid",
    "heat_map", "intervals", "kobe", "length_fits", "lines",
    "production_kobe", "production_residuals", "production_retrospective", "recruitment", "rule",
    "save", "schedules", "spr_series", "trade_off", "yield_and_risk", "yield_curve",
]  # fmt: skip

__path__.append(str(Path(__file__).parents[1] / "release_1" / "charts"))  # for its notebooks
show_offline()
