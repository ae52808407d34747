"""The class exercise of mseR's guide (section 9): two surveys × two rules."""

from typing import Any

import pandas as pd

from fishmse.evaluation.objective import Objective
from fishmse.io.par import MserParameters
from fishmse.papers import mser as paper
from fishmse.studies import mser
from fishmse.studies.settings import Agreement

FIGURE_12 = MserParameters(
    rSteepness=0.69,
    t2Survey=50,
    k2Survey=1,
    nStations1=50,
    nStations2=50,
    kfGain=0.4,
    remRate=0.1884,
)
_TRIENNIAL = {"t2Survey": 51, "k2Survey": 3, "nStations2": 150}  # year 51, as step 9 has it
_CONSTANT_F = {"limitRefMult": 0.005, "upperRefMult": 0.01}
PROCEDURES: dict[str, tuple[str, dict[str, Any]]] = {
    "MP1": ("50 stations a year; the new rule", {}),
    "MP2": ("150 stations every 3 years; the new rule", _TRIENNIAL),
    "MP3": ("50 stations a year; constant F", _CONSTANT_F),
    "MP4": ("150 stations every 3 years; constant F", _TRIENNIAL | _CONSTANT_F),
}
GOAL = paper.GOAL

# Table 14. It gives no probability for (d) and (e), so 90% of years is ours.
OBJECTIVES = [
    Objective(
        name="a. At B_MSY in year 63, with 90% certainty", above=1, probability=0.9, period=(63, 63)
    ),
    Objective(name="b. At B_MSY in 50% of years", above=1, probability=0.5),
    Objective(
        name="c. Above 0.5 B_MSY with 95% certainty each year",
        above=0.5,
        probability=0.95,
        measure="worst_year",
    ),
    Objective(
        name="c′. The same, from year 60",
        above=0.5,
        probability=0.95,
        measure="worst_year",
        period=(60, 100),
    ),
    Objective(
        name="d. Catch changes by under 20%, in 90% of years",
        quantity="catch_change",
        below=0.2,
        probability=0.9,
    ),
    Objective(
        name="e. Catch is at least 30% of MSY, in 90% of years",
        quantity="catch_ratio",
        above=0.3,
        probability=0.9,
    ),
]


class Settings(paper.Settings):
    def parameters(self) -> dict[str, MserParameters]:
        base = FIGURE_12.replace(
            rSteepness=self.steepness,
            sigmaR=self.sigma_r,
            tau=self.tau,
            kfGain=self.gain,
            initDepTarg=self.depletion,
            lam1=self.lam1,
            nReps=self.replicates,
            rseed=self.seed,
        )
        base = base.replace(remRate=round(mser.points(mser.stock(base))["Fmsy"], 4))
        return {
            name: base.replace(change, mpLabel=name) for name, (_, change) in PROCEDURES.items()
        }


objective_outcomes, outcomes_beside_published = paper.outcomes, paper.beside_published


def points_beside_published() -> pd.DataFrame:
    return paper.points_beside_published(paper.stock())


def scorecard(ours: pd.DataFrame) -> list[Agreement]:
    return paper.scorecard(paper.stock(), ours)
