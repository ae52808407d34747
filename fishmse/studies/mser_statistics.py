"""mseR's performance statistics (its Table 11), and its workbook (section 7)."""

from collections.abc import Mapping
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, model_validator

from fishmse.common.parameters import Parameters, require_order
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.monte_carlo import Estimated
from fishmse.evaluation.performance import STATISTICS, by_replicate
from fishmse.evaluation.quantities import Period, rows_of, yearly
from fishmse.io.par import KEYS
from fishmse.io.tracker import Label
from fishmse.studies import mser

_SPREAD = {  # a median's name: its quantiles' suffix, and what it is the median of
    "medAvgDep": ("AvgDep", "average depletion"),
    "medFinalDep": ("finalDep", "final depletion"),
    "medLowDep": ("lowDep", "lowest depletion"),
    "medAAV": ("AAV", "annual variation in catch"),
    "medAvgCatch": ("AvgCatch", "average catch"),
}
MEANINGS = {
    name: f"{which} of {what}"
    for median, (suffix, what) in _SPREAD.items()
    for name, which in (
        (median, "Median"),
        (f"Q1{suffix}", "Lower quantile"),
        (f"Q2{suffix}", "Upper quantile"),
    )
} | {
    **{f"{zone}P": STATISTICS[f"p_{zone}"] for zone in ("critical", "cautious", "healthy")},
    "yearAtDepProb": "First year with the goal's depletion and certainty",
    "probAtDepYear": "Chance of the goal's depletion in its year",
    "depAtYearProb": "Depletion reached in the goal's year with its certainty",
    "probGteDmsy": "Share of years at or above B_MSY",
    "probGteLimit": "Share of years at or above the limit",
    "riskMeanYearly": STATISTICS["p_critical"],
    "riskAtLeastOnce": STATISTICS["risk_once"],
    "riskWorstYear": STATISTICS["risk_worst_year"],
}


class Reporting(Parameters):
    """The periods, the objective and the quantiles of mseR's performance control."""

    short: Period
    medium: Period
    long: Period
    depletion: float = Field(default=0.31, gt=0, le=5, title="Objective: depletion")
    year: int = Field(title="Objective: year")
    certainty: float = Field(default=0.9, gt=0, lt=1, title="Objective: certainty")
    q1: float = Field(default=0.1, gt=0, lt=1, title="Lower quantile")
    q2: float = Field(default=0.9, gt=0, lt=1, title="Upper quantile")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order(self, "q1", "q2")
        return self

    @classmethod
    def for_years(cls, first: int, last: int) -> Self:
        """mseR's defaults, cut to fit the run."""
        short, medium = (
            (first, min(first + 9, last)),
            (min(first + 10, last), min(first + 19, last)),
        )
        return cls(short=short, medium=medium, long=(first, last), year=min(first + 13, last))

    @property
    def periods(self) -> dict[str, Period]:
        return {"short": self.short, "medium": self.medium, "long": self.long}


def outcomes(result: xr.Dataset, goal: Reporting) -> dict[str, Estimated]:
    """Each of depletion, year and certainty, with the other two held."""
    rows = rows_of(result, None)
    depletion, years = yearly(result, "depletion", rows), result["year"].values[rows]
    then = yearly(result, "depletion", rows_of(result, (goal.year, goal.year)))[0]
    chance = (depletion >= goal.depletion).mean(axis=1)
    reach = np.sqrt(goal.certainty * (1 - goal.certainty) / len(then))
    early, year, late = (
        years[np.argmax(chance >= level)] if (chance >= level).any() else np.nan
        for level in (goal.certainty - reach, goal.certainty - 1e-12, goal.certainty + reach)
    )
    return {
        "yearAtDepProb": Estimated(float(year), float(late - early) / 2),
        "probAtDepYear": monte_carlo.mean(then >= goal.depletion),
        "depAtYearProb": monte_carlo.quantile(then, 1 - goal.certainty),
    }


def statistics(result: xr.Dataset, goal: Reporting) -> pd.DataFrame:
    """Period, statistic, value and standard error: Table 11, then the three ICES risks."""
    rows, fixed = [], outcomes(result, goal)
    for period, years in goal.periods.items():
        each, span = by_replicate(result, years), rows_of(result, years)
        depletion, status = yearly(result, "depletion", span), yearly(result, "status", span)
        spread = (
            each["mean_depletion"],
            depletion[-1],
            depletion.min(axis=0),
            each["aav"],
            each["mean_catch"],
        )
        found = {
            name: monte_carlo.quantile(values, q)
            for (median, (suffix, _)), values in zip(_SPREAD.items(), spread, strict=True)
            for name, q in ((median, 0.5), (f"Q1{suffix}", goal.q1), (f"Q2{suffix}", goal.q2))
        }
        found |= {
            f"{zone}P": monte_carlo.mean(each[f"p_{zone}"])
            for zone in ("critical", "cautious", "healthy")
        }
        found |= fixed | {
            "probGteDmsy": monte_carlo.mean((status >= 1).mean(axis=0)),
            "probGteLimit": monte_carlo.mean(1 - each["p_critical"]),
            "riskMeanYearly": found["criticalP"],
            "riskAtLeastOnce": monte_carlo.mean(each["risk_once"]),
            "riskWorstYear": monte_carlo.worst_year(each["risk_worst_year"]),
        }
        rows += [(period, name, *estimate) for name, estimate in found.items()]
    return pd.DataFrame(rows, columns=["period", "statistic", "value", "se"])


def labelled_statistics(results: Mapping[Label, xr.Dataset], goal: Reporting) -> pd.DataFrame:
    tables = {label: statistics(result, goal) for label, result in results.items()}
    names = ["scenario", "procedure"]
    return pd.concat(tables, names=names).reset_index(names).reset_index(drop=True)


def workbook(results: Mapping[Label, xr.Dataset], goal: Reporting) -> dict[str, pd.DataFrame]:
    given = {f"Sim{i}": mser.parameters_of(result) for i, result in enumerate(results.values(), 1)}
    tracking = pd.DataFrame(
        [
            (key, "".join(label), *label, p.tMP, p.nT, p.nReps)
            for label, (key, p) in zip(results, given.items(), strict=True)
        ],
        columns=["simID", "simLabel", "scenario", "procedure", "tMP", "nT", "nReps"],
    )
    columns = {
        key: pd.Series([*dict(p).values(), *mser.points(mser.stock(p)).values()], dtype=object)
        for key, p in given.items()
    }
    long = tracking.iloc[:, :4].merge(labelled_statistics(results, goal))
    long.insert(5, "t1", [goal.periods[period][0] for period in long["period"]])
    long.insert(6, "t2", [goal.periods[period][1] for period in long["period"]])
    wide = long.pivot_table("value", list(long.columns[:7]), "statistic", sort=False)
    settings = [(name, f"{x[0]} to {x[1]}" if isinstance(x, tuple) else x) for name, x in goal]
    return {
        "Tracking": tracking,
        "Sim_Parameters": pd.DataFrame({"parameter": [*KEYS.values(), *mser.POINTS]} | columns),
        "Perf_Parameters": pd.DataFrame(settings, columns=["parameter", "value"]),
        "Sim_Summary1": wide.reindex(columns=long["statistic"].unique()).reset_index(),
        "Sim_Summary2": long,
    }
