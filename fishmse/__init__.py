"""Fisheries management strategy evaluation. These names are the public API: see docs/api.md.

Each loads on first use. To add one, import it under TYPE_CHECKING and list it in `__all__`.
"""

import ast
import functools
import importlib
from pathlib import Path
from typing import TYPE_CHECKING

from fishmse.batch.sweeping import libraries  # noqa: F401 (takes its digest before code is loaded)
from fishmse.common.version import __version__

if TYPE_CHECKING:
    from fishmse import charts, panels, papers, reporting, tables
    from fishmse.advice.advise import advise
    from fishmse.advice.production import fit_production
    from fishmse.assessment.catch_at_age import CatchAtAge
    from fishmse.assessment.data import LengthSample, ShortCut, Survey
    from fishmse.assessment.index_filters import KalmanFilter, MovingAverage
    from fishmse.assessment.lbspr.assess import fit_lbspr
    from fishmse.assessment.lbspr.length_data import LengthData
    from fishmse.assessment.lbspr.models import LengthBiology
    from fishmse.assessment.length_estimator import LengthBasedSpr
    from fishmse.assessment.monitoring import Index, Monitoring
    from fishmse.assessment.production.estimator import SurplusProduction
    from fishmse.assessment.recruitment_fit import fit_recruitment
    from fishmse.batch.notebook import Report
    from fishmse.batch.sweeping.sweep import sweep
    from fishmse.common.errors import InputError
    from fishmse.common.noise import Noise
    from fishmse.common.own_functions import one_at_a_time
    from fishmse.evaluation.anova import anova
    from fishmse.evaluation.catch_options import catch_options
    from fishmse.evaluation.objective import Objective
    from fishmse.evaluation.objectives import evaluate
    from fishmse.evaluation.performance import compare, performance
    from fishmse.evaluation.points.stochastic_msy import stochastic_msy
    from fishmse.evaluation.rebuilding_plan import rebuilding_plan
    from fishmse.evaluation.tuning import tune
    from fishmse.io.assessments.ices import blim_evidence, ices_points
    from fishmse.io.assessments.reading import read_assessment
    from fishmse.io.lengths.length_files import read_lengths
    from fishmse.io.procedure_files import save_procedure
    from fishmse.io.stocks.stock_files import read_stock
    from fishmse.io.stored import load, save
    from fishmse.management.acceptable_risk import AcceptableRisk
    from fishmse.management.agency_rules import FortyTen, Ices
    from fishmse.management.data_limited.dcac import Dcac
    from fishmse.management.data_limited.geromont import GbSlope, Islope, Itarget, Lstep, Ltarget
    from fishmse.management.data_limited.ices import Chr, Rb, Rfb, TwoOverThree
    from fishmse.management.data_limited.ismooth import Ismooth
    from fishmse.management.evidence import Evidence
    from fishmse.management.forecast import Forecast
    from fishmse.management.new_zealand import NewZealand
    from fishmse.management.procedure import Points, Procedure
    from fishmse.management.simple_rules import (
        ConstantCatch,
        ConstantF,
        IndexLevel,
        IndexTrend,
        NoFishing,
        SprEffort,
    )
    from fishmse.management.status_rules import CatchPercentile, Froese, HockeyStick, Provisional
    from fishmse.simulation.loop import simulate
    from fishmse.simulation.scenarios.alternative import Alternative
    from fishmse.simulation.scenarios.change import Change
    from fishmse.simulation.scenarios.first_years import Agreed, StartError
    from fishmse.simulation.scenarios.past import Past
    from fishmse.simulation.scenarios.ranges import LifeHistoryRanges
    from fishmse.simulation.scenarios.scenario import Creep, Scenario, Spell, Zones
    from fishmse.stock import examples
    from fishmse.stock.equilibrium import equilibrium
    from fishmse.stock.fleet import Fleet
    from fishmse.stock.lengths import Lengths
    from fishmse.stock.life_history import LifeHistory
    from fishmse.stock.recruitment import StockRecruit
    from fishmse.stock.reference_points import f_at_spr, reference_points
    from fishmse.stock.stock import Seasons, Stock

__all__ = [
    "AcceptableRisk",
    "Agreed",
    "Alternative",
    "CatchAtAge",
    "CatchPercentile",
    "Change",
    "Chr",
    "ConstantCatch",
    "ConstantF",
    "Creep",
    "Dcac",
    "Evidence",
    "Fleet",
    "Forecast",
    "FortyTen",
    "Froese",
    "GbSlope",
    "HockeyStick",
    "Ices",
    "Index",
    "IndexLevel",
    "IndexTrend",
    "InputError",
    "Islope",
    "Ismooth",
    "Itarget",
    "KalmanFilter",
    "LengthBasedSpr",
    "LengthBiology",
    "LengthData",
    "LengthSample",
    "Lengths",
    "LifeHistory",
    "LifeHistoryRanges",
    "Lstep",
    "Ltarget",
    "Monitoring",
    "MovingAverage",
    "NewZealand",
    "NoFishing",
    "Noise",
    "Objective",
    "Past",
    "Points",
    "Procedure",
    "Provisional",
    "Rb",
    "Report",
    "Rfb",
    "Scenario",
    "Seasons",
    "ShortCut",
    "Spell",
    "SprEffort",
    "StartError",
    "Stock",
    "StockRecruit",
    "SurplusProduction",
    "Survey",
    "TwoOverThree",
    "Zones",
    "__version__",
    "advise",
    "anova",
    "blim_evidence",
    "catch_options",
    "charts",
    "compare",
    "equilibrium",
    "evaluate",
    "examples",
    "f_at_spr",
    "fit_lbspr",
    "fit_production",
    "fit_recruitment",
    "ices_points",
    "load",
    "one_at_a_time",
    "panels",
    "papers",
    "performance",
    "read_assessment",
    "read_lengths",
    "read_stock",
    "rebuilding_plan",
    "reference_points",
    "reporting",
    "save",
    "save_procedure",
    "simulate",
    "stochastic_msy",
    "sweep",
    "tables",
    "tune",
]  # fmt: skip


@functools.cache
def _homes() -> dict[str, str]:
    """Each name's module, read from the imports above, so that editors and Python share a list."""
    return {
        name.name: str(line.module)
        for line in ast.walk(ast.parse(Path(__file__).read_bytes()))
        if isinstance(line, ast.ImportFrom)
        for name in line.names
    }


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})


if not TYPE_CHECKING:  # a type checker should still catch a misspelt name

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'fishmse' has no attribute {name!r}")
        home = _homes()[name]
        found = vars(importlib.import_module(home)).get(name)
        globals()[name] = found or importlib.import_module(f"{home}.{name}")
        return globals()[name]
