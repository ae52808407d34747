"""Stock-recruit curves fitted to resampled pairs, as ICES's EqSim draws them."""

from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from fishmse.assessment.recruitment_fit import paired, scales_searched
from fishmse.common.arrays import Array, floats, ratio
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters
from fishmse.stock.recruitment import CURVES, Curve, CurveName

CurveDraw = tuple[CurveName, float, float, float, float]  # curve, slope, scale, σ, φ

BLOCK = 128  # resamples fitted at once, few enough to stay in cache
MOST_PHI = 0.99


class Bootstrap(Parameters):
    curves: tuple[CurveName, ...] = Field(min_length=1)
    count: int = Field(ge=1, le=100_000)
    seed: int = Field(ge=0, lt=2**63)
    breakpoint: Annotated[float, Field(gt=0)] | None

    @model_validator(mode="after")
    def _has_a_breakpoint(self) -> Self:
        if self.breakpoint and "hockey_stick" not in self.curves:
            raise InputError("breakpoint: belongs to a hockey_stick, which is not among the curves")
        return self


class Candidates(NamedTuple):
    """Every curve and scale that is searched, a row each."""

    shape: Array
    scale: Array
    gaps: Array  # rows × pairs: ln R less the log of the curve with a slope of 1


def bootstrap_curves(
    pairs: pd.DataFrame,
    *,
    curves: Sequence[CurveName] = CURVES,
    count: int = 1000,
    seed: int = 1,
    breakpoint: float | None = None,
) -> tuple[CurveDraw, ...]:
    """(curve, slope, scale, σ, φ) for each of `count` resamples, for a Scenario's `curve_draws`.

    `pairs` has the columns year (of spawning), ssb and recruits. Each resample keeps the one of
    `curves` that fits it best, with independent lognormal errors. The slope is that of the mean
    curve, exp(σ²/2) above the median. φ is the correlation of the real series' successive
    residuals about that curve. `breakpoint` fixes the scale of the hockey stick.
    """
    names: Any = (curves,) if isinstance(curves, str) else curves
    settings = Bootstrap(curves=names, count=count, seed=seed, breakpoint=breakpoint)
    pairs = paired(pairs, first_age=0)
    ssb, n = floats(pairs["ssb"]), len(pairs)
    searched = candidates(pairs, settings.curves, settings.breakpoint)
    picks = np.random.default_rng(settings.seed).integers(n, size=(settings.count, n))

    best = _best_rows(searched.gaps, picks)
    shape, scale = searched.shape[best], searched.scale[best]
    if settings.breakpoint is None:
        # A breakpoint beyond a resample's SSB fits it no better than one at the edge.
        edge = np.clip(scale, ssb[picks].min(axis=1), ssb[picks].max(axis=1))
        scale = np.where(shape == CURVES.index("hockey_stick"), edge, scale)
    gaps = _gaps(pairs, shape, scale)
    resampled = np.take_along_axis(gaps, picks, axis=1)
    sigma = resampled.std(axis=1)
    if sigma.max() > 5:
        raise InputError("recruits: they vary too widely to be one series in one unit")
    slope = np.exp(resampled.mean(axis=1) + sigma**2 / 2)
    phi = _successive_correlation(gaps, floats(pairs["year"]))
    values = (x.tolist() for x in (slope, scale, sigma, phi))
    return tuple(zip([CURVES[i] for i in shape], *values, strict=True))


def candidates(
    pairs: pd.DataFrame, curves: Sequence[CurveName], breakpoint: float | None = None
) -> Candidates:
    """A grid, because a hockey stick's likelihood has many local tops, often at an SSB seen."""
    grids = {name: scales_searched(name, pairs, 300) for name in curves}
    if "hockey_stick" in grids:
        free = np.union1d(grids["hockey_stick"], pairs["ssb"])
        grids["hockey_stick"] = floats(breakpoint or free)
    shape = np.concatenate([np.full(len(grid), CURVES.index(name)) for name, grid in grids.items()])
    scale = np.concatenate(list(grids.values()))
    return Candidates(shape, scale, _gaps(pairs, shape, scale))


def _gaps(pairs: pd.DataFrame, shape: Array, scale: Array) -> Array:
    n = len(pairs)
    unit = Curve(shape.repeat(n), np.ones(n * len(scale)), scale.repeat(n))
    on_curve = unit.recruits(np.tile(floats(pairs["ssb"]), len(scale))).reshape(-1, n)
    return floats(np.log(floats(pairs["recruits"])) - np.log(np.maximum(on_curve, 1e-300)))


def _best_rows(gaps: Array, picks: Array) -> Array:
    """For each resample, the row whose gaps vary least. Their mean is the best log slope."""
    n = gaps.shape[1]
    centred = (gaps - gaps.mean(axis=1, keepdims=True)).T
    squared, best = centred**2, []
    for start in range(0, len(picks), BLOCK):
        block = picks[start : start + BLOCK]
        cells = block + n * np.arange(len(block))[:, None]
        shares = np.bincount(cells.ravel(), minlength=block.size).reshape(-1, n) / n
        best.append((shares @ squared - (shares @ centred) ** 2).argmin(axis=1))
    return np.concatenate(best)


def _successive_correlation(gaps: Array, years: Array) -> Array:
    """Pearson's, in each row, over the years that follow one another."""
    follows = np.flatnonzero(np.diff(years) == 1)
    if len(follows) < 3:
        return np.zeros(len(gaps))
    x, y = (z - z.mean(axis=1, keepdims=True) for z in (gaps[:, follows], gaps[:, follows + 1]))
    correlation = ratio((x * y).sum(axis=1), np.sqrt((x**2).sum(axis=1) * (y**2).sum(axis=1)))
    return np.clip(correlation, -MOST_PHI, MOST_PHI)
