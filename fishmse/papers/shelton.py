"""Shelton (2017): DFO's provisional rule on three depleted populations.

A table of performance has a row for each statistic of each run, and the columns population, rule
("phcr" or "no_fishing"), sigma_p, phi_p, sigma_m, phi_m, statistic, value, se and n.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field
from scipy.optimize import brentq

from fishmse.charts.tables import wide
from fishmse.common.arrays import Z_95, floats, logistic
from fishmse.common.errors import InputError, unknown
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.rebuilding import NAMES, rebuilding_values
from fishmse.management.procedure import Procedure
from fishmse.management.status_rules import HockeyStick
from fishmse.papers.comparing import agreement, half_last_digit, published
from fishmse.simulation import loop
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.start import start_of
from fishmse.simulation.streams import Streams
from fishmse.stock.equilibrium import per_recruit
from fishmse.stock.recruitment import StockRecruit
from fishmse.stock.reference_points import reference_points
from fishmse.stock.stock import Stock, curve_of
from fishmse.studies.settings import Agreement, ReportSettings

__all__ = [
    "for_reading", "meaning", "remedies", "scorecard", "statistics", "stock", "table_1",
    "table_5", "table_6", "tables_2_to_4",
]  # fmt: skip

PAPER_REPLICATES = 1000
ERRORS = ["sigma_p", "phi_p", "sigma_m", "phi_m"]
RUN = ["population", "rule", *ERRORS]
_SHORT = {
    "TRCZ": "years to Cautious", "PBCC": "back in Critical", "PRHZ": "reaches Healthy",
    "TRHZ": "years to Healthy", "PBHC": "back below Healthy", "PBHL": "Healthy to Critical",
    "PFCM": "overfished in Cautious", "PFA2": "F over 1.2 F_MSY", "PFA5": "F over 1.5 F_MSY",
    "CV10": "late CV of catch", "AC50": "catch / MSY", "AC10": "late catch / MSY",
}  # fmt: skip
TITLES = {key: f"{key}: {_SHORT[key]}" for key in NAMES}


class Population(NamedTuple):
    max_age: int
    k: float
    Linf: float
    tau50: float
    nu: float
    M: float
    steepness: float


POPULATIONS = {
    "A": Population(30, 0.094, 150, 11.692, 0.1, 0.141, 0.5),
    "B": Population(15, 0.187, 100, 5.870, 0.3, 0.281, 0.7),
    "C": Population(5, 0.563, 15, 1.954, 0.8, 0.844, 0.8),
}


class Settings(ReportSettings):
    QUICK: ClassVar = {"replicates": 100}
    FREE: ClassVar = ("population", *ERRORS)

    lam: float = Field(default=1.0, ge=0, le=3, title="λ: highest F (× F at MSY)")
    lower: float = Field(default=0.4, ge=0, le=10, title="Lower breakpoint (× SSB at MSY)")
    upper: float = Field(default=0.8, gt=0, le=10, title="Upper breakpoint (× SSB at MSY)")
    floor: float = Field(default=0.001, ge=0, le=5, title="F in the Critical zone")
    lag: int = Field(default=0, ge=0, le=20, title="Years from data to catch")
    # The case that the report looks at closely, and that the panel sets.
    population: Literal["A", "B", "C"] = Field(default="B", title="Population")
    sigma_p: float = Field(default=0.3, ge=0, le=2, title="Recruitment error: σ")
    phi_p: float = Field(default=0.0, gt=-1, lt=1, title="Recruitment error: φ")
    sigma_m: float = Field(default=0.3, ge=0, le=2, title="Measurement error: σ")
    phi_m: float = Field(default=0.0, gt=-1, lt=1, title="Measurement error: φ")

    def check(self) -> None:
        rule = HockeyStick(lam=self.lam, lower=self.lower, upper=self.upper, floor=self.floor)
        longest_lived = Scenario(stock=stock("A"))
        loop.check(longest_lived, Procedure(rule=rule, lag=self.lag), 50, self.replicates)


@functools.cache
def stock(name: str) -> Stock:
    """One of the three populations, as Table 1 gives it.

    Args:
        name: "A" (slow), "B" or "C" (fast).
    """
    if name not in POPULATIONS:
        raise InputError(unknown("population", name, POPULATIONS))
    p = POPULATIONS[name]
    ages = np.arange(1, p.max_age + 1)
    # The logistic's slope is ν·τ50: with the printed ν, Table 1 does not come out.
    maturity = tuple(logistic(ages, p.tau50, p.tau50 + np.log(19) / (p.nu * p.tau50)))
    return Stock(
        weight=tuple(1e-5 * (p.Linf * (1 - np.exp(-p.k * ages))) ** 3),
        maturity=maturity,
        selectivity=maturity,
        natural_mortality=(p.M,),
        plus_group=False,
        recruitment=StockRecruit(steepness=p.steepness, ssb0=1000),
    )


def statistics(result: xr.Dataset) -> pd.DataFrame:
    """The paper's twelve statistics: value, se, and n, the number of replicates behind each.

    Args:
        result: What `simulate` gives.
    """
    rows = [(name, *monte_carlo.mean(x), len(x)) for name, x in rebuilding_values(result).items()]
    return pd.DataFrame(rows, columns=["statistic", "value", "se", "n"])


def meaning(statistic: str, short: bool = False) -> str:
    """A statistic in words.

    Args:
        statistic: Its four letters, such as "PBHC".
        short: Whether to give the letters and a few words, as for a chart.
    """
    return (TITLES if short else NAMES)[statistic]


def remedies(results: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    """PBHC and PRHZ under each change to the rule, its paired change in catch, and whether it
    `works`: PBHC is below 0.1 with 95% confidence, and PRHZ is at least 0.75.

    Args:
        results: What `simulate` gives with one seed, by change. The first is the baseline.
    """
    values = {change: rebuilding_values(result) for change, result in results.items()}
    base, rows = next(iter(values.values()))["AC50"], []
    for change, each in values.items():
        cost = monte_carlo.mean((each["AC50"] - base) / max(base.mean(), 1e-300))
        rows.append((change, *monte_carlo.mean(each["PBHC"]), each["PRHZ"].mean(), *cost))
    columns = ["change", "PBHC", "PBHC_se", "PRHZ", "catch_change", "catch_change_se"]
    table = pd.DataFrame(rows, columns=columns)
    # PBHC is 0 in a replicate that never gets to Healthy, which is no success.
    works = (table["PBHC"] + Z_95 * table["PBHC_se"] < 0.1) & (table["PRHZ"] >= 0.75)
    return table.assign(works=works)


def table_1(inputs: pd.DataFrame, stocks: Mapping[str, Stock]) -> pd.DataFrame:
    """The derived rows of Table 1, beside the published ones.

    Args:
        inputs: A column for each population, with rows tau50 (years) and M (per year).
        stocks: The stocks made from them, by name.
    """
    printed = published("shelton2017_table1", dtype=str, index_col="property")
    rows = []
    for name, biology in stocks.items():
        found = _life_history(biology, inputs.at["tau50", name], inputs.at["M", name])
        for quantity, ours in found.items():
            theirs = printed.at[quantity, name] if name in printed else "nan"
            allowed = max(0.006 * float(theirs), half_last_digit(theirs))
            agrees = abs(ours - float(theirs)) <= allowed
            rows.append((name, quantity, ours, float(theirs), theirs, agrees))
    return pd.DataFrame(
        rows, columns=["population", "property", "value", "published", "printed", "agrees"]
    )


def _life_history(biology: Stock, tau50: float, m: float) -> dict[str, float]:
    points, slope = reference_points(biology), curve_of(biology).slope.item()
    unfished, at_msy = per_recruit(biology, floats([0, points.f_msy])).ssb
    depleted = start_of(Scenario(stock=biology, status=0.2), Streams(0, range(1)))

    def myers(r: float) -> float:  # the paper's r_max is this approximation, not Euler-Lotka's
        growth = np.exp(r * tau50) - np.exp(r * (tau50 - 1) - m)
        return float(growth - slope * unfished * (1 - np.exp(-m)))

    return {
        "SPR_F0": unfished,
        "SPR_Fmsy": at_msy,
        "SPR_ratio": at_msy / unfished,
        "RPS_max": slope,
        "r_max": brentq(myers, 0, 5),
        "Fmsy": points.f_msy,
        "F_20pct_SSBmsy": depleted.f.item(),
        "generation_time": points.generation_time,
    }


def tables_2_to_4(performance: pd.DataFrame, compared: bool = True) -> pd.DataFrame:
    """Each result with the number of the paper's table that holds it.

    Args:
        performance: The table of all runs.
        compared: Whether to add the published value, and whether ours agrees with it.
    """
    number = np.where(performance["sigma_m"] == 0, 2, np.where(performance["sigma_p"] == 0, 3, 4))
    ours = performance.assign(table=number, replicates=performance["n"].max())
    if not compared:
        return ours
    printed = published("shelton2017_tables2-4", dtype=str).drop(columns="table")
    return _beside(ours, printed.astype(dict.fromkeys(ERRORS, float)), RUN)


def table_5(performance: pd.DataFrame, compared: bool = True) -> pd.DataFrame:
    """Each statistic's extremes under the rule, with the error of the run that gave it.

    Args:
        performance: The table of all runs.
        compared: Whether to add the published value, and whether ours agrees with it.
    """
    runs = tables_2_to_4(performance, False).query("rule == 'phcr'").dropna(subset="value")
    groups = runs.groupby(["population", "statistic"], sort=False)["value"]
    ends = [
        runs.loc[groups.idxmin()].assign(bound="min"),
        runs.loc[groups.idxmax()].assign(bound="max"),
    ]
    ours = pd.concat(ends).sort_values("population", kind="stable")
    printed = published("shelton2017_table5", dtype=str)
    return _beside(ours, printed, ["population", "bound"]) if compared else ours


def _beside(ours: pd.DataFrame, printed: pd.DataFrame, on: list[str]) -> pd.DataFrame:
    """Adds z: the gap beyond rounding, over the error of the difference (ours and the paper's)."""
    printed = printed.melt(on, var_name="statistic", value_name="printed")
    table = ours.merge(printed, how="left", on=[*on, "statistic"])
    theirs = table["printed"].replace("<0.001", "0.0005").astype(float)
    se = table["se"].fillna(0)
    # A rare event's sample SD can be zero, hence the floor.
    error = np.maximum(se * np.sqrt(1 + table["replicates"] / PAPER_REPLICATES), 0.001)
    z = np.maximum((table["value"] - theirs).abs() - 0.0005, 0) / error
    return table.assign(published=theirs, z=z, agrees=(z <= 3).where(theirs.notna()))


def table_6(effects: pd.DataFrame) -> pd.DataFrame:
    """Our analysis of variance beside the published significance of each effect.

    Args:
        effects: What `anova` gives for the runs under the rule.
    """
    printed = published("shelton2017_table6").melt(
        "statistic", var_name="effect", value_name="printed"
    )
    table = effects.merge(printed, on=["statistic", "effect"])
    return table.assign(agrees=(table["p_value"] < 0.05) == (table["printed"] != "NS"))


def for_reading(table: pd.DataFrame, rows: Sequence[str] = ("run",)) -> list[pd.DataFrame]:
    """The twelve statistics as two tables that fit a page: the stock's, then the fishery's.

    Args:
        table: Rows of `tables_2_to_4` or `table_5`.
        rows: The columns that name the rows. "run" is the population with its errors.
    """
    named = table.assign(name=table["statistic"].map(TITLES), run=run_names(table))
    of_stock = table["statistic"].isin(list(NAMES)[:6])
    return [wide(half, rows, "name") for half in (named[of_stock], named[~of_stock])]


def run_names(table: pd.DataFrame) -> list[str]:
    """Such as "A  σp 0.2, φp 0.9"."""
    names = []
    for population, rule, sigma_p, phi_p, sigma_m, phi_m in table[RUN].to_numpy():
        errors = [f"σp {sigma_p:g}, φp {phi_p:g}"] * (sigma_p > 0) + [
            f"σm {sigma_m:g}, φm {phi_m:g}"
        ] * (sigma_m > 0)
        names.append(
            f"{population}  "
            + ("\n".join(errors) or ("no error" if rule == "phcr" else "no fishing"))
        )
    return names


def scorecard(
    properties: pd.DataFrame, performance: pd.DataFrame, effects: pd.DataFrame
) -> list[Agreement]:
    """How many of our results agree with each table, for `Report.agreement`.

    Args:
        properties: What `table_1` gives.
        performance: The table of all runs.
        effects: What `anova` gives for the runs under the rule.
    """
    one, five, six = properties, table_5(performance), table_6(effects)
    cells = tables_2_to_4(performance).dropna(subset="published")
    cells["name"] = [
        "{} {} ({:g}, {:g}, {:g}, {:g})".format(*row)
        for row in cells[["population", "statistic", *ERRORS]].to_numpy()
    ]
    exact = cells[cells["sigma_p"] + cells["sigma_m"] == 0]
    ruled = cells[cells["rule"] == "phcr"]
    close = (exact["value"] - exact["published"]).abs() <= 0.001
    within_error = "within 3 standard errors of the difference"
    return [
        agreement(
            "Table 1",
            "within 0.6% or the printed rounding",
            one["agrees"],
            one["population"] + " " + one["property"],
        ),
        agreement("Deterministic rows of Table 2", "within 0.001", close, exact["name"]),
        *(
            agreement(f"Table {number}, under the rule", within_error, part["agrees"], part["name"])
            for number, part in ruled.groupby("table")
        ),
        agreement(
            "Table 5",
            within_error,
            five["agrees"],
            five["population"] + " " + five["statistic"] + " " + five["bound"],
        ),
        agreement(
            "Table 6",
            "significant at 5% in both, or in neither",
            six["agrees"],
            six["statistic"] + " " + six["effect"],
        ),
    ]
