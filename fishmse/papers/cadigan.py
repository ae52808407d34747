"""Cadigan (2012): how process error moves the MSY reference points.

The paper shows its schedules at age only in a figure, so the stock here is a reconstruction.
"""

import functools
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.optimize import least_squares

from fishmse.charts.tables import plus_minus, wide
from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError, unknown
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.labels import label
from fishmse.evaluation.points.stochastic_msy import Projection, StochasticMsy
from fishmse.papers.comparing import agreement, published
from fishmse.stock.equilibrium import equilibrium_at
from fishmse.stock.recruitment import CurveName, StockRecruit
from fishmse.stock.reference_points import msy_of, reference_points
from fishmse.stock.stock import Stock, curve_of, unfished_ssb_per_recruit
from fishmse.studies.settings import Agreement, ReportSettings

__all__ = [
    "beside_published", "cases", "cell", "deterministic", "for_reading", "scorecard", "shape_table",
    "stock",
]  # fmt: skip

LABEL = "reconstructed stock"
AGES = np.arange(4, 19)
PAPER = {"f_msy": 0.128, "msy": 1.955, "ssb_msy": 16.273, "biomass_msy": 23.335}  # kt
QUANTITIES = {"Fmsy": "f_msy", "SSBmsy": "ssb_msy", "Bmsy": "biomass_msy", "MSY": "msy"}
GAP = "SSB_gap_at_deterministic_Fmsy"
CASE = ["error_in", "mean_standardised", "sigma", "phi"]

# Four points cannot fix six parameters, so the fit stays near these plaice-like values: weight's
# scale and growth rate, then the mid-point and slope of maturity and of selectivity.
STARTING_SHAPE = floats([11, 0.057, 7.5, 1.4, 5.25, 0.31])


class Settings(ReportSettings):
    QUICK: ClassVar = {"replicates": 256}

    replicates: int = Field(default=6000, ge=8, multiple_of=2, title="Replicates")
    curve: CurveName = Field(default="beverton_holt", title="Recruitment curve")
    years: int = Field(default=250, ge=60, le=2000, title="Years projected")

    def check(self) -> None:
        Projection(stock=stock(self.curve), years=self.years, replicates=self.replicates)


def _stock_from(shape: Array) -> Stock:
    weight, growth, maturity_50, maturity_slope, selectivity_50, selectivity_slope = shape
    return Stock(
        weight=tuple(weight * (1 - np.exp(-growth * AGES)) ** 3),
        maturity=tuple(1 / (1 + np.exp(-maturity_slope * (AGES - maturity_50)))),
        selectivity=tuple(1 / (1 + np.exp(-selectivity_slope * (AGES - selectivity_50)))),
        natural_mortality=(0.2,),
        first_age=int(AGES[0]),
        plus_group=False,
        recruitment=StockRecruit(slope=20 / 10, scale=10),  # α = 20 million, β = 10 kt
        unit="kt",
    )


@functools.cache
def fitted_shape() -> Array:
    """The schedules' six parameters that give the paper's four deterministic points."""

    def misses(log_change: Array) -> Array:
        f = PAPER["f_msy"] * floats([0.999, 1, 1.001])
        state = equilibrium_at(_stock_from(STARTING_SHAPE * np.exp(log_change)), f)
        off_peak = np.log(state.catch[2] / state.catch[0]) / 0.002
        ours = floats([state.catch[1], state.ssb[1], state.biomass[1]])
        gaps = np.log(ours / list(PAPER.values())[1:])
        return np.concatenate([[off_peak], gaps, 1e-4 * log_change])

    return floats(STARTING_SHAPE * np.exp(least_squares(misses, np.zeros(6), xtol=1e-12).x))


@functools.cache
def stock(curve: CurveName = "beverton_holt") -> Stock:
    """The reconstruction. Other curves keep its unfished SSB and its slope at the origin.

    Args:
        curve: "beverton_holt", as in the paper; "ricker" or "hockey_stick".
    """
    base = _stock_from(fitted_shape())
    if curve == "beverton_holt":
        return base
    slope = curve_of(base).slope.item()
    unit = StockRecruit(curve=curve, slope=slope, scale=1).in_numbers(1)
    scale = msy_of(base).ssb0 / unit.equilibrium_ssb(floats(unfished_ssb_per_recruit(base)))
    return base.replace(recruitment=StockRecruit(curve=curve, slope=slope, scale=scale.item()))


def shape_table() -> pd.DataFrame:
    """The reconstruction's six parameters, where their fit started and as `fitted`."""
    names = [
        "Weight = this × (1 − exp(−k · age))³, in kg",
        "k",
        *(
            f"{ogive}: {part}"
            for ogive in ("Maturity", "Selectivity")
            for part in ("mid-point", "slope")
        ),
    ]
    return pd.DataFrame(
        {"parameter": names, "start of the fit": STARTING_SHAPE, "fitted": fitted_shape()}
    )


def deterministic(stock: Stock) -> pd.DataFrame:
    """A stock's four deterministic points, beside the published ones (kt).

    Args:
        stock: The reconstruction, or a change of it.
    """
    points = reference_points(stock)
    rows = [(name, getattr(points, key), PAPER[key]) for name, key in QUANTITIES.items()]
    return pd.DataFrame(rows, columns=["quantity", "value", "published"])


def cases() -> pd.DataFrame:
    """The cells of Tables 1-15: table, quantity, error_in, mean_standardised, sigma and phi."""
    return published("cadigan2012_tables1-15").drop(columns=["mean", "q05", "q95"])


def cell(found: StochasticMsy, quantity: str) -> dict[str, Any]:
    """One cell of those tables: mean, q05, q95, se, and whether the projection is stationary.

    Args:
        found: What `stochastic_msy` gives for that cell's errors.
        quantity: As `cases` names it.
    """
    if quantity not in (*QUANTITIES, GAP):
        raise InputError(unknown("quantity", quantity, [*QUANTITIES, GAP]))
    point = found.points.loc[QUANTITIES.get(quantity, "ssb_msy")]
    mean, q05, q95, se = point[["value", "q05", "q95", "se"]]
    if quantity == GAP:
        (mean, se), q05, q95 = _gap(found), np.nan, np.nan
    return {"mean": mean, "q05": q05, "q95": q95, "se": se, "stationary": found.stationary}


def _gap(found: StochasticMsy) -> monte_carlo.Estimated:
    """SSB at the stochastic F_MSY less SSB at the deterministic one."""
    projection, (f, f_se) = found._projection, found.points.loc["f_msy", ["value", "se"]]
    ssb = projection.summary(floats([f, 1.01 * f, msy_of(projection.stock).f_msy.item()])).ssb
    gap, per_f = monte_carlo.mean(ssb[0] - ssb[2]), (ssb[1] - ssb[0]).mean() / (0.01 * f)
    return monte_carlo.Estimated(gap.value, float(np.hypot(gap.se, per_f * f_se)))


def beside_published(ours: pd.DataFrame) -> pd.DataFrame:
    """With the published values, our relative error, and whether that is small enough to agree.

    Args:
        ours: The rows of `cases`, each joined with its `cell`.
    """
    printed = published("cadigan2012_tables1-15")
    table = ours.assign(
        published=printed["mean"], published_q05=printed["q05"], published_q95=printed["q95"]
    )
    gap = (table["mean"] - table["published"]).abs()
    allowed = np.select(
        [table["quantity"] == "Fmsy", table["quantity"] == GAP],
        [0.010, 0.05 * PAPER["ssb_msy"]],
        0.05 * table["published"],
    )
    return table.assign(error=table["mean"] / table["published"] - 1, agrees=gap <= allowed)


def for_reading(rows: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """One of Tables 1-15: σ down and φ across; and its caption.

    Args:
        rows: Those of one table, with or without the published values.
    """

    def spread(low: float, high: float) -> str:
        return "" if np.isnan(low) else f" ({low:.3g}, {high:.3g})"

    cells = []
    for row in rows.itertuples():
        text = plus_minus(row.mean, row.se) + spread(row.q05, row.q95) + " †" * (not row.stationary)
        if "published" in rows:
            text = (
                f"{'✗ ' * (not row.agrees)}{text}\n"
                f"[{row.published:g}{spread(row.published_q05, row.published_q95)}]"
            )
        cells.append(text)
    across = rows.assign(phi=[f"φ = {phi:g}" for phi in rows["phi"]])
    return wide(across, ["sigma"], "phi", cells), f"Table {rows['table'].iloc[0]}. {caption(rows)}"


def caption(rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    what = (
        "SSB_MSY less the SSB at the deterministic F_MSY"
        if first["quantity"] == GAP
        else label(first["quantity"])
    )
    return (
        f"{what}, with {'mean-standardised ' * int(first['mean_standardised'])}error in "
        f"{first['error_in']} ({LABEL})"
    )


def scorecard(stock: Stock, ours: pd.DataFrame) -> list[Agreement]:
    """How many of our results agree with the paper's, for `Report.agreement`.

    Args:
        stock: The stock that was projected.
        ours: The rows of `cases`, each joined with its `cell`.
    """
    table, points = beside_published(ours), deterministic(stock)
    table["name"] = [
        f"{where}{', standardised' * standardised} σ {sigma:g} φ {phi:g} ({error:+.0%})"
        for where, standardised, sigma, phi, error in table[[*CASE, "error"]].to_numpy()
    ]
    close = (points["value"] / points["published"] - 1).abs() <= 0.001
    rows = [
        agreement(
            "Deterministic points (fitted, so no test)", "within 0.1%", close, points["quantity"]
        )
    ]
    criteria = {"Fmsy": "within 0.010", GAP: "within 5% of the deterministic SSB_MSY"}
    for quantity, part in table.groupby("quantity", sort=False):
        numbers = ", ".join(map(str, part["table"].unique()))
        typical = f"within 5% (median error {part['error'].abs().median():.1%})"
        compared = f"{quantity.replace('_', ' ')}, Table {numbers} ({LABEL})"
        rows.append(
            agreement(compared, criteria.get(quantity, typical), part["agrees"], part["name"])
        )
    return rows
