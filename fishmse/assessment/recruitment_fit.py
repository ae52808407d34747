"""Fit stock-recruit curves to a series of SSB and recruitment."""

from dataclasses import dataclass
from numbers import Number, Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError, unknown
from fishmse.common.noise import Noise
from fishmse.stock.recruitment import CURVES, Curve, CurveName, StockRecruit
from fishmse.stock.reference_points import msy_points
from fishmse.stock.stock import Stock

FEWEST_PAIRS = 10
MOST_YEARS = 20_000
GRID = 600
PHIS = floats(np.linspace(-0.95, 0.95, 39))
OPEN_ENDS = (
    "recruitment does not clearly fall at low SSB, so the slope at the origin is not determined",
    "recruitment does not clearly level off at high SSB, so the unfished size is not determined",
)
CHI_SQUARED_95 = 3.84


@dataclass(frozen=True, kw_only=True)
class RecruitmentFit:
    """One stock-recruit curve's fit.

    Attributes:
        recruitment: The mean curve, as a `StockRecruit` for a Stock.
        noise: The scatter about it, as a `Noise` for a Scenario's `recruitment`.
        aic: Akaike's criterion. Among curves fitted to one series, the lowest is best.
        note: What the data leave open, if the 95% interval of the curve's scale reaches an end of
            the search; otherwise empty.
        pairs: The data: `year` (of spawning), `ssb` and `recruits`.
    """

    recruitment: StockRecruit
    noise: Noise
    aic: float
    note: str
    at_bound: bool  # the best fit itself is at an end
    pairs: pd.DataFrame

    def predict(self, ssb: ArrayLike) -> Array:
        """Mean recruitment on the curve.

        Args:
            ssb: Values of SSB, in the unit of the series.
        """
        return self.recruitment.in_numbers(1).recruits(floats(ssb))

    def draws(
        self, stock: Stock, *, count: int = 500, seed: int = 1
    ) -> tuple[tuple[float, float], ...]:
        """(slope, scale) pairs from the posterior, for a Scenario's `curve_draws`.

        Priors are flat in the logs, within the range searched. Curves under which `stock` has no
        MSY are left out, so there may be fewer than `count`.

        Args:
            count: The number of curves to draw.
        """
        name, random = self.recruitment.curve, np.random.default_rng(seed)
        scales = scales_searched(name, self.pairs)
        profile = _Profile(name, self.pairs, scales, self.noise.phi)
        freedom = len(self.pairs) - 1
        weights = (profile.squares / profile.squares.min()) ** (-freedom / 2)
        pick = random.choice(len(scales), count, p=weights / weights.sum())
        spread = np.sqrt(profile.squares[pick] / freedom / profile.weight)
        log_slope = profile.log_slope[pick] + spread * random.standard_t(freedom, count)
        curve = Curve(CURVES.index(name), np.exp(log_slope + self.noise.sigma**2 / 2), scales[pick])
        points = msy_points(stock, curve)
        usable = np.isfinite(points.f_msy) & (points.msy > 0)
        if usable.sum() < count / 4:
            raise InputError(
                f"under {1 - usable.mean():.0%} of the {name} curves that fit the data, the stock "
                "has no MSY. Try another curve, and check the units"
            )
        return tuple(zip(curve.slope[usable].tolist(), curve.scale[usable].tolist(), strict=True))


def fit_recruitment(
    series: pd.DataFrame, *, first_age: int, curve: CurveName = "beverton_holt"
) -> RecruitmentFit:
    """Fit a stock-recruit curve by maximum likelihood, with lognormal AR(1) errors.

    Args:
        series: A DataFrame of `year`, `ssb` and `recruits`, as assessments list them: recruits in
            the year that they enter. Years with a blank are left out, and ten pairs are needed.
        first_age: The age of recruits (years), so that they are paired with their parents.
        curve: The curve to fit.
    """
    if curve not in CURVES:
        raise InputError(unknown("curve", curve, CURVES))
    if isinstance(first_age, bool) or not isinstance(first_age, Real) or first_age not in range(51):
        raise InputError(f"first_age: should be a whole number from 0 to 50, got {first_age!r}")
    pairs = paired(series, int(first_age))
    wide = scales = scales_searched(curve, pairs)
    phis = PHIS
    for _ in range(2):  # a grid, because a hockey stick's likelihood has many local tops
        profiles = [_Profile(curve, pairs, scales, phi) for phi in phis]
        deviance = np.array([profile.deviance for profile in profiles])
        row, column = np.unravel_index(deviance.argmin(), deviance.shape)
        best, phi, scale = profiles[row], phis[row], scales[column]
        step = wide[1] / wide[0]
        scales = np.clip(np.geomspace(scale / step, scale * step, 41), wide[0], wide[-1])
        phis = np.clip(np.linspace(phi - 0.05, phi + 0.05, 41), -0.95, 0.95)
    sigma = float(np.sqrt(best.squares[column] / len(pairs)))
    if sigma > 5:
        raise InputError("recruits: they vary too widely to be one series in one unit")
    at_ends = np.min([_Profile(curve, pairs, wide[[0, -1]], x).deviance for x in PHIS], axis=0)
    open_ended = at_ends < deviance.min() + CHI_SQUARED_95
    slope = float(np.exp(best.log_slope[column] + sigma**2 / 2))
    return RecruitmentFit(
        recruitment=StockRecruit(curve=curve, slope=slope, scale=float(scale)),
        noise=Noise(sigma=sigma, phi=float(phi)),
        aic=float(deviance.min() + 2 * 4),
        note="; and ".join(np.array(OPEN_ENDS)[open_ended]),
        at_bound=not wide[1] < scale < wide[-2],
        pairs=pairs,
    )


def _numbers(series: pd.DataFrame) -> pd.DataFrame:
    """The three columns, which must hold numbers or blanks."""
    if not isinstance(series, pd.DataFrame):
        raise InputError("series: should be a DataFrame with the columns year, ssb and recruits")
    if len(series) > MOST_YEARS:
        raise InputError(f"series: has more than {MOST_YEARS:,} rows")
    columns = {}
    for name in ("year", "ssb", "recruits"):
        if list(series.columns).count(name) != 1:
            raise InputError(f"series: needs one column {name!r}")
        given = series[name].reset_index(drop=True).astype(object)
        is_number = given.map(lambda x: isinstance(x, Number) and not isinstance(x, bool | complex))
        for value in given[given.notna() & ~is_number.astype(bool)].head(1):
            raise InputError(f"series: {name} should hold numbers, but has {value!r:.40}")
        columns[name] = given.where(given.notna(), np.nan).astype(float)
    table = pd.DataFrame(columns).dropna(subset="year")
    for year in table["year"][~(table["year"].abs() < 1e6) | (table["year"].diff() % 1 > 0)].head(
        1
    ):
        raise InputError(f"series: year {year:g} is not a whole number of years from the others")
    return table if (table["year"] % 1).any() else table.astype({"year": int})


def paired(series: pd.DataFrame, first_age: int) -> pd.DataFrame:
    """Each year's SSB beside the recruits that it spawned, checked."""
    series = _numbers(series)
    if series["year"].duplicated().any():
        raise InputError(
            f"series: year {series['year'][series['year'].duplicated()].iloc[0]} repeats"
        )
    recruits = series[["year", "recruits"]].assign(year=series["year"] - first_age)
    pairs = series[["year", "ssb"]].merge(recruits).dropna().sort_values("year")
    bad = pairs[~(np.isfinite(pairs) & (pairs > 0))[["ssb", "recruits"]].all(axis=1)]
    if len(bad):
        raise InputError(
            f"series: SSB and recruits must be above 0 (year class {bad['year'].iloc[0]})"
        )
    if len(pairs) < FEWEST_PAIRS:
        raise InputError(
            f"series: too short to fit: {len(pairs)} pairs of SSB and recruits after the "
            f"{first_age}-year lag, and {FEWEST_PAIRS} are needed"
        )
    return pairs.reset_index(drop=True)


def scales_searched(curve: CurveName, pairs: pd.DataFrame, count: int = GRID) -> Array:
    """A breakpoint is sought within the SSB seen; other scales a factor of ten beyond it."""
    reach = 1 if curve == "hockey_stick" else 10
    return floats(np.geomspace(pairs["ssb"].min() / reach, pairs["ssb"].max() * reach, count))


class _Profile:
    """At one φ and each scale, the best log slope by generalised least squares."""

    def __init__(self, name: CurveName, pairs: pd.DataFrame, scales: Array, phi: float) -> None:
        ssb, n = floats(pairs["ssb"]), len(pairs)
        unit = Curve(CURVES.index(name), np.ones(n * len(scales)), scales.repeat(n))
        on_curve = unit.recruits(np.tile(ssb, len(scales))).reshape(-1, n)
        gaps = np.log(floats(pairs["recruits"])) - np.log(np.maximum(on_curve, 1e-300))
        carried = np.append(0, phi ** np.diff(floats(pairs["year"])))  # missing years weaken it
        sd = np.sqrt(1 - carried**2)
        white, constant = (gaps - carried * np.roll(gaps, 1, axis=1)) / sd, (1 - carried) / sd
        self.weight = constant @ constant
        self.log_slope = white @ constant / self.weight
        self.squares = ((white - np.outer(self.log_slope, constant)) ** 2).sum(axis=1) + 1e-20
        self.deviance = n * (np.log(2 * np.pi * self.squares / n) + 1) + 2 * np.log(sd).sum()
