"""The class exercise of mseR's guide (section 9): two surveys × two rules."""

from collections.abc import Mapping
from typing import Any, ClassVar

import pandas as pd
import xarray as xr
from pydantic import Field

from fishmse.common.errors import InputError, within
from fishmse.evaluation.objective import Objective
from fishmse.io.par import MserParameters
from fishmse.papers.comparing import agreement, half_last_digit, published
from fishmse.simulation import loop
from fishmse.studies import mser
from fishmse.studies.mser_statistics import Reporting, outcomes
from fishmse.studies.settings import Agreement, ReportSettings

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
GOAL = Reporting.for_years(50, 100)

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


class Settings(ReportSettings):
    QUICK: ClassVar = {"replicates": 100}

    seed: int = Field(default=1234, ge=0, lt=2**63, title="Random seed")
    steepness: float = Field(default=0.69, gt=0.2, lt=1, title="Steepness")
    sigma_r: float = Field(default=0.7, ge=0, le=3, title="SD of recruitment innovations")
    tau: float = Field(default=2.2, ge=0, le=20, title="Survey error of one station")
    gain: float = Field(default=0.4, gt=0, le=1, title="Kalman gain")
    depletion: float = Field(default=0.15, ge=0.01, le=1, title="Initial depletion")
    lam1: float = Field(default=0.0, ge=0, lt=1, title="λ1: weight on last year's TAC")

    def check(self) -> None:
        if self.replicates > 100_000:
            raise InputError("replicates: at most 100,000 fit in memory")
        for name, p in self.parameters().items():
            with within(name):
                loop.check(mser.scenario(p), mser.procedure(p), mser.years(p), p.nReps)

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


def objective_outcomes(results: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    rows = []
    for name, result in results.items():
        found = outcomes(result, GOAL)
        order = "depAtYearProb", "probAtDepYear", "yearAtDepProb"
        rows.append(
            {"procedure": name}
            | {k: found[k].value for k in order}
            | {f"{k}_se": found[k].se for k in order}
        )
    return pd.DataFrame(rows)


def outcomes_beside_published(ours: pd.DataFrame) -> pd.DataFrame:
    printed = published("kronlund2012_exercise").melt(
        "procedure", var_name="outcome", value_name="published"
    )
    table, by_name = printed.dropna().reset_index(drop=True), ours.set_index("procedure")
    for column, suffix in ("value", ""), ("se", "_se"):
        table[column] = [
            by_name.at[row.procedure, row.outcome + suffix] for row in table.itertuples()
        ]
    allowed = table["outcome"].map({"probAtDepYear": 0.13, "depAtYearProb": 0.025})
    return table.assign(agrees=(table["value"] - table["published"]).abs() <= allowed)


def points_beside_published() -> pd.DataFrame:
    rows = []
    for _, printed in published("kronlund2012_reference_points", dtype=str).iterrows():
        biology = mser.stock(MserParameters(rSteepness=float(printed["steepness"])))
        for name, value in mser.points(biology).items():
            allowed = 0.002 if name == "Bmsy" else half_last_digit(f"{float(printed[name]):.4f}")
            theirs = float(printed[name])
            rows.append((printed["source"], name, value, theirs, abs(value - theirs) <= allowed))
    return pd.DataFrame(rows, columns=["source", "point", "value", "published", "agrees"])


def scorecard(ours: pd.DataFrame) -> list[Agreement]:
    points, table = points_beside_published(), outcomes_beside_published(ours)
    return [
        agreement(
            "Three sets of reference points",
            "B_MSY within 0.002, the rest to the printed digit",
            points["agrees"],
            points["source"] + " " + points["point"],
        ),
        agreement(
            "The exercise's outcomes",
            "probabilities within 0.13 and depletions within 0.025 (the guide ran 100 replicates)",
            table["agrees"],
            table["procedure"] + " " + table["outcome"],
        ),
    ]
