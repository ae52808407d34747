"""Cadigan (2012): how process error moves the MSY reference points.

The paper shows its schedules at age only in a figure, so the stock here is a reconstruction.
"""

import functools
import itertools
from typing import ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.optimize import least_squares

from fishmse.common.arrays import Array, floats
from fishmse.common.noise import Noise
from fishmse.common.progress import progress
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.stochastic_msy import Projection, StochasticMsy, solve
from fishmse.papers.comparing import agreement, published
from fishmse.simulation.streams import Streams
from fishmse.stock.equilibrium import equilibrium_at
from fishmse.stock.recruitment import CURVES, CurveName, StockRecruit
from fishmse.stock.reference_points import msy_of, reference_points
from fishmse.stock.stock import Stock, curve_of, unfished_ssb_per_recruit
from fishmse.studies.settings import Agreement, ReportSettings

LABEL = "reconstructed stock"
AGES = np.arange(4, 19)
PAPER = {"f_msy": 0.128, "msy": 1.955, "ssb_msy": 16.273, "biomass_msy": 23.335}  # kt
QUANTITIES = {"Fmsy": "f_msy", "SSBmsy": "ssb_msy", "Bmsy": "biomass_msy", "MSY": "msy"}
GAP = "SSB_gap_at_deterministic_Fmsy"
CASE = ["error_in", "mean_standardised", "sigma", "phi"]

# Four points cannot fix six parameters, so the fit stays near these plaice-like values: weight's
# scale and growth rate, then the mid-point and slope of maturity and of selectivity.
STARTING_SHAPE = floats([11, 0.057, 7.5, 1.4, 5.25, 0.31])

Where = Literal["recruitment", "M", "survival"]


class Case(NamedTuple):
    error_in: Where
    mean_standardised: bool
    sigma: float
    phi: float


class Settings(ReportSettings):
    QUICK: ClassVar = {"replicates": 256}

    replicates: int = Field(default=6000, ge=8, multiple_of=2, title="Replicates")
    curve: CurveName = Field(default="beverton_holt", title="Recruitment curve")
    years: int = Field(default=250, ge=60, le=2000, title="Years projected")

    def check(self) -> None:
        self.projection(Case("recruitment", False, 0, 0))

    def projection(self, case: Case) -> Projection:
        # In the paper, mean-standardising leaves independent errors as they are.
        noise = Noise(
            sigma=case.sigma, phi=case.phi, standardised=case.mean_standardised and case.phi != 0
        )
        size = {"years": self.years, "replicates": self.replicates, "seed": self.seed}
        where = "mortality" if case.error_in == "M" else case.error_in
        return Projection(stock=stock(self.curve), **size).replace({where: noise})  # type: ignore[arg-type]

    def solve(self, case: Case, advice: bool = True) -> StochasticMsy:
        return _solved(self.projection(case), advice)


_solved = functools.lru_cache(maxsize=128)(solve)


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
    """The reconstruction. Other curves keep its unfished SSB and its slope at the origin."""
    base = _stock_from(fitted_shape())
    if curve == "beverton_holt":
        return base
    slope = curve_of(base).slope.item()
    unit = StockRecruit(curve=curve, slope=slope, scale=1).in_numbers(1)
    scale = msy_of(base).ssb0 / unit.equilibrium_ssb(floats(unfished_ssb_per_recruit(base)))
    return base.replace(recruitment=StockRecruit(curve=curve, slope=slope, scale=scale.item()))


def shape_table() -> pd.DataFrame:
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


def caption(rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    what = (
        "SSB_MSY less the SSB at the deterministic F_MSY"
        if first["quantity"] == GAP
        else first["quantity"]
    )
    return (
        f"{what}, with {'mean-standardised ' * int(first['mean_standardised'])}error in "
        f"{first['error_in']} ({LABEL})"
    )


def deterministic(curve: CurveName = "beverton_holt") -> pd.DataFrame:
    points = reference_points(stock(curve))
    rows = [(name, getattr(points, key), PAPER[key]) for name, key in QUANTITIES.items()]
    return pd.DataFrame(rows, columns=["quantity", "value", "published"])


def tables(settings: Settings) -> pd.DataFrame:
    """Tables 1-15 in the published layout, with standard errors and the stationarity check."""
    rows = []
    layout = published("cadigan2012_tables1-15")
    for cell in progress(list(layout.itertuples()), "Cases"):
        case = Case(cell.error_in, cell.mean_standardised, cell.sigma, cell.phi)
        found = settings.solve(case, advice=False)
        point = found.points.loc[QUANTITIES.get(cell.quantity, "ssb_msy")]
        values = point[["value", "q05", "q95", "se"]].tolist()
        if cell.quantity == GAP:
            gap = _gap(settings.projection(case), found)
            values = [gap.value, np.nan, np.nan, gap.se]
        rows.append((*values, found.stationary))
    ours = pd.DataFrame(rows, columns=["mean", "q05", "q95", "se", "stationary"])
    return layout.drop(columns=["mean", "q05", "q95"]).join(ours).assign(stock=LABEL)


def _gap(projection: Projection, found: StochasticMsy) -> monte_carlo.Estimated:
    """SSB at the stochastic F_MSY less SSB at the deterministic one."""
    f, f_se = found.points.loc["f_msy", ["value", "se"]]
    ssb = projection.summary(floats([f, 1.01 * f, msy_of(projection.stock).f_msy.item()])).ssb
    gap, per_f = monte_carlo.mean(ssb[0] - ssb[2]), (ssb[1] - ssb[0]).mean() / (0.01 * f)
    return monte_carlo.Estimated(gap.value, float(np.hypot(gap.se, per_f * f_se)))


def beside_published(ours: pd.DataFrame) -> pd.DataFrame:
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


def scorecard(ours: pd.DataFrame) -> list[Agreement]:
    table, points = beside_published(ours), deterministic()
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


def side_cases(settings: Settings, cases: list[tuple[CurveName, Case]]) -> pd.DataFrame:
    """Stochastic points as shares of the deterministic ones."""
    rows = []
    for curve, case in cases:
        points = settings.replace(curve=curve).solve(case, advice=False).points
        for name in ("f_msy", "msy", "ssb_msy"):
            base = getattr(reference_points(stock(curve)), name)
            rows.append((curve, *case, name, base, *(points.loc[name, ["value", "se"]] / base)))
    return pd.DataFrame(rows, columns=["curve", *CASE, "quantity", "deterministic", "ratio", "se"])


def by_curve(settings: Settings) -> pd.DataFrame:
    cases = [Case("recruitment", False, sigma, 0.9) for sigma in (0.3, 0.5, 0.75, 1.0)]
    return side_cases(settings, list(itertools.product(CURVES, cases)))


def by_process(settings: Settings) -> pd.DataFrame:
    """Errors in M and in survival of one size: a 0.5 error in M = 0.2 is about 0.1 in survival."""
    cases = [Case(where, False, sigma, 0.9) for where, sigma in (("M", 0.5), ("survival", 0.1))]  # type: ignore[arg-type]
    return side_cases(settings, [(settings.curve, case) for case in cases])


def error_path(settings: Settings) -> pd.DataFrame:
    """Figure 3: one run of errors."""
    normals = Streams(settings.seed, range(1)).normals("recruitment", settings.years)
    error = Noise(sigma=0.3, phi=0.95).multipliers(normals)[:, 0]
    return pd.DataFrame({"year": np.arange(1, settings.years + 1), "error": error})
