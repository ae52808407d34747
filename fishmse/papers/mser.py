"""Kronlund, Cox and Cleary (2012): the class exercise of mseR's guide, in its section 9."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd
import xarray as xr
from pydantic import Field

from fishmse.common.errors import InputError
from fishmse.io.par import MserParameters
from fishmse.papers.comparing import agreement, half_last_digit, published
from fishmse.simulation import loop
from fishmse.stock.stock import Stock
from fishmse.studies import mser, mser_statistics
from fishmse.studies.settings import Agreement, ReportSettings

__all__ = [
    "beside_published", "outcomes", "points_beside_published", "scorecard", "statistics", "stock",
]  # fmt: skip

GOAL = mser_statistics.Reporting.for_years(50, 100)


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
        p = MserParameters(rSteepness=self.steepness, initDepTarg=self.depletion)
        mser.points(mser.stock(p))
        loop.check(mser.scenario(p), mser.procedure(p), mser.years(p), self.replicates)


def stock() -> Stock:
    """The guide's simulated groundfish, with the settings of its Figure 3."""
    return mser.stock(MserParameters())


def statistics(result: xr.Dataset) -> pd.DataFrame:
    """The guide's Table 11, for the short, medium and long term: period, statistic, value, se.

    Args:
        result: What `simulate` gives for years 50 to 100.
    """
    return mser_statistics.statistics(result, GOAL)


def outcomes(results: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    """For the goal of depletion 0.31 in year 63 with certainty 0.9: each of the three that is
    reached with the other two held, and its standard error.

    Args:
        results: What `simulate` gives for years 50 to 100, by procedure.
    """
    rows = []
    for name, result in results.items():
        found = mser_statistics.outcomes(result, GOAL)
        order = "depAtYearProb", "probAtDepYear", "yearAtDepProb"
        rows.append(
            {"procedure": name}
            | {k: found[k].value for k in order}
            | {f"{k}_se": found[k].se for k in order}
        )
    return pd.DataFrame(rows)


def beside_published(ours: pd.DataFrame) -> pd.DataFrame:
    """The outcomes that the guide prints, with ours, and whether they agree.

    Args:
        ours: What `outcomes` gives for MP1 to MP4.
    """
    printed = published("kronlund2012_exercise").melt(
        "procedure", var_name="outcome", value_name="published"
    )
    table, by_name = printed.dropna().reset_index(drop=True), ours.set_index("procedure")
    table = table[table["procedure"].isin(by_name.index)]
    for column, suffix in ("value", ""), ("se", "_se"):
        table[column] = [
            by_name.at[row.procedure, row.outcome + suffix] for row in table.itertuples()
        ]
    allowed = table["outcome"].map({"probAtDepYear": 0.13, "depAtYearProb": 0.025})
    return table.assign(agrees=(table["value"] - table["published"]).abs() <= allowed)


def points_beside_published(stock: Stock) -> pd.DataFrame:
    """The guide's three sets of reference points, with ours, and whether they agree.

    Args:
        stock: The groundfish. Each set gives it a steepness of its own.
    """
    rows = []
    for _, printed in published("kronlund2012_reference_points", dtype=str).iterrows():
        biology = stock.replace({"recruitment.steepness": float(printed["steepness"])})
        for name, value in mser.points(biology).items():
            allowed = 0.002 if name == "Bmsy" else half_last_digit(f"{float(printed[name]):.4f}")
            theirs = float(printed[name])
            rows.append((printed["source"], name, value, theirs, abs(value - theirs) <= allowed))
    return pd.DataFrame(rows, columns=["source", "point", "value", "published", "agrees"])


def scorecard(stock: Stock, ours: pd.DataFrame) -> list[Agreement]:
    """How many of our results agree with the guide's, for `Report.agreement`.

    Args:
        stock: The groundfish.
        ours: What `outcomes` gives for MP1 to MP4.
    """
    points, table = points_beside_published(stock), beside_published(ours)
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
