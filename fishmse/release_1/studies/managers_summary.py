"""A user's stock and its tuned rule, in the sentences of release 1's notebook."""

import numpy as np
import pandas as pd

from fishmse.evaluation.tuning import Tuning
from fishmse.evaluation.verdicts import MET
from fishmse.management.procedure import Procedure
from fishmse.management.status_rules import HockeyStick
from fishmse.simulation.operating_model import OperatingModel
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.streams import Streams
from fishmse.stock.reference_points import msy_of
from fishmse.studies.findings import catches as catches
from fishmse.studies.words import amount


def status(scenario: Scenario) -> str:
    """At last year's F, since a new rule would change the SSB of fish caught before they spawn."""
    model = OperatingModel(scenario, Streams(0, range(2000)), 1)
    ssb = model.ssb_ahead()
    low, middle, high = np.quantile(ssb / model.start.points.ssb_msy, [0.05, 0.5, 0.95])
    spread = f" (90% range {low:.2f} to {high:.2f})" if high - low > 0.1 else ""
    return (
        f"Spawning biomass starts at {amount(ssb[0])} {scenario.stock.unit}, or {middle:.2f} "
        f"times the level that gives the maximum sustainable yield{spread}."
    )


def _hockey_stick(procedure: Procedure, scenario: Scenario) -> tuple[float, float, float]:
    """The rule's highest F, and its lower and upper breakpoints as biomass."""
    rule, points = procedure.rule, msy_of(scenario.stock)
    assert isinstance(rule, HockeyStick)
    ssb_msy = points.ssb_msy.item()
    return rule.lam * points.f_msy.item(), rule.lower * ssb_msy, rule.upper * ssb_msy


def rule(tuning: Tuning, scenario: Scenario) -> str:
    if tuning.procedure is None:
        return f"No rule can be recommended. {tuning.message}"
    (f, lower, upper), unit = _hockey_stick(tuning.procedure, scenario), scenario.stock.unit
    words = (
        f"Fish at F = {f:.3g} (on fully selected ages) when the estimated spawning biomass is "
        f"above {amount(upper)} {unit}. Below that, lower F in a straight line, to no fishing "
        f"at {amount(lower)} {unit}."
    )
    if change := tuning.procedure.max_change:
        words += f" Change the TAC by at most {100 * change:g}% a year, even if F should be zero."
    return words


def cautions(tuning: Tuning, scenario: Scenario, stochastic_f_msy: float) -> list[str]:
    if tuning.procedure is None:
        return []
    said = []
    if _hockey_stick(tuning.procedure, scenario)[0] > 1.05 * stochastic_f_msy:
        said.append(
            f"The rule's highest F is above {stochastic_f_msy:.3g}, the constant F that gives the "
            "most catch when recruitment varies. The objectives do not forbid that."
        )
    if tuning.procedure.max_change and scenario.real_last_catch is None:
        assumed = OperatingModel(scenario, Streams(0, range(1)), 1).start.catch.item()
        said.append(
            f"The limit on change starts from an assumed catch of {amount(assumed)} "
            f"{scenario.stock.unit}. Give the real one as last_catch."
        )
    return said


def on_verdicts(tuning: Tuning, verdicts: pd.DataFrame) -> str:
    """Why the tuned rule's own rows may be less clear than the tuner's."""
    if tuning.procedure is None or (verdicts["verdict"] == MET).all():
        return ""
    return (
        " These futures played no part in choosing the rule. It is tuned to the edge of its "
        "tightest objective, so that one need not be clearly met again."
    )
