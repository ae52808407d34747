"""Assess real length samples: estimates, intervals, warnings and sensitivity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from fishmse.assessment.lbspr import as_r as r_forms
from fishmse.assessment.lbspr.fitting import HIGH_FM, Fits, fit_samples
from fishmse.assessment.lbspr.kernels import LengthModel, predict
from fishmse.assessment.lbspr.length_data import LengthData, binned
from fishmse.assessment.lbspr.models import LengthBiology, Structure, length_model, unfished_eggs
from fishmse.common.arrays import Z_95, Array, floats, ratio
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters
from fishmse.stock.lengths import mid_points

FEW_FISH = 100
SUSPICIOUSLY_MANY = 100_000


class FitOptions(Parameters):
    model: Structure = "gtg"
    as_r: bool = False
    bin_width: float | None = Field(default=None, gt=0)
    sample_size: float | None = Field(default=None, ge=1)


@dataclass(frozen=True)
class LengthFit:
    """An LB-SPR fit of each sample.

    Attributes:
        estimates: A row a `sample`: its size `n`; the lengths at 50% and 95% selectivity, `sl50`
            and `sl95`; F/M, `fm`; `spr`; their 95% intervals, as `spr_low`, `spr_high` and so on;
            SPR smoothed over samples, `spr_smooth`; and any `warning`.
    """

    estimates: pd.DataFrame
    _data: LengthData
    _biology: LengthBiology
    _options: FitOptions
    _model: LengthModel
    _counts: Array
    _plus_bins: Array
    _theta: Array

    def histograms(self) -> pd.DataFrame:
        """Observed and fitted shares of the catch, by sample and length."""
        frames = []
        samples = zip(self._data.names, self._counts, self._plus_bins, self._theta, strict=True)
        for name, counts, plus_bin, theta in samples:
            if counts.any():
                fitted = predict(self._model._replace(plus_bin=int(plus_bin)), theta)[0][0]
                shares = {"observed": counts / counts.sum(), "fitted": fitted / fitted.sum()}
                length = self._model.mids * self._biology.linf
                frames.append(pd.DataFrame({"sample": name, "length": length} | shares))
        return pd.concat(frames, ignore_index=True)

    def sensitivity(self, *, changes: Sequence[float] = (-0.2, -0.1, 0, 0.1, 0.2)) -> pd.DataFrame:
        """SPR refitted with L∞ or M/k changed by each share; NaN where that is impossible.

        Args:
            changes: The shares: -0.1 lowers the assumed value by 10%.

        Returns:
            A table of `sample`, `parameter`, `change`, the parameter's `value`, and `spr`.
        """
        frames = []
        for name in ("linf", "mk"):
            for change in changes:
                value = getattr(self._biology, name) * (1 + change)
                try:
                    refit = _fit(self._data, self._biology.replace({name: value}), self._options)
                    spr = refit.estimates["spr"]
                except InputError:
                    spr = np.nan
                row = {"parameter": name, "change": change, "value": value, "spr": spr}
                frames.append(pd.DataFrame({"sample": self._data.names} | row))
        return pd.concat(frames, ignore_index=True)


def fit_lbspr(
    data: LengthData,
    biology: LengthBiology,
    *,
    model: Structure = "gtg",
    as_r: bool = False,
    bin_width: float | None = None,
    sample_size: float | None = None,
) -> LengthFit:
    """Estimate selectivity, F/M and SPR for each sample of lengths, with 95% intervals.

    Args:
        data: The samples, as `LengthData`.
        biology: What is assumed, as a `LengthBiology`.
        model: The model of lengths: by growth-type groups, or by age.
        as_r: Whether to give the point estimates of R's LBSPR.
        bin_width: Width of the classes that are fitted (default: a table's own, or for single fish
            about L∞ / 50).
        sample_size: The effective number of fish in each sample, which sets the intervals (default:
            the number counted).
    """
    options = FitOptions(model=model, as_r=as_r, bin_width=bin_width, sample_size=sample_size)
    return _fit(data, biology, options)


def _fit(data: LengthData, biology: LengthBiology, options: FitOptions) -> LengthFit:
    top = biology.linf * (1 + 5 * biology.cv_linf)
    edges, counts, plus_bins = binned(data, biology.linf, options.bin_width, options.as_r, top)
    beyond_linf = ratio(counts[:, mid_points(edges) > biology.linf].sum(1), counts.sum(1))
    if options.as_r:
        model, reporting, added = r_forms.models(options.model, biology, edges)
        counts, plus_bins = np.pad(counts, ((0, 0), (added, 0))), plus_bins + added
    else:
        model = reporting = length_model(options.model, biology, edges)
    total = counts.sum(axis=1)
    whole = (np.abs(counts - counts.round()) < 1e-6).all(axis=1) & (not data.relative)
    size = np.where(whole, total, np.nan) if options.sample_size is None else options.sample_size
    # Chance alone gives a deviance of about half the occupied bins; twice that is a poor fit.
    poor = np.where(whole, ratio((counts > 0).sum(axis=1), total), 0)
    fits = _fit_with_plus_groups(model, counts, plus_bins, poor)

    eggs = r_forms.eggs(reporting, fits) if options.as_r else fits.eggs
    table = {"sample": data.names, "n": total} | _estimates(
        fits, eggs / unfished_eggs(reporting), size, biology.linf
    )
    table["spr_smooth"] = smoothed(table["spr"], data.names) if data.one_series else np.nan

    flags = {
        "no convergence": ~fits.converged,
        "F/M above 5": table["fm"] > HIGH_FM,
        "knife-edge selectivity": table["sl95"] - table["sl50"] < (edges[1] - edges[0]) / 4,
        "SL50 above 0.85 Linf": table["sl50"] > 0.85 * biology.linf,
        "few fish": size < FEW_FISH,
        "many fish above Linf": beyond_linf > _most_beyond_linf(model),
        "no fish over a fifth of Linf, so check the unit": (
            ~counts[:, model.mids > 0.2].any(axis=1)
        ),
        "the last class seems to pool longer fish, so mark it as a plus group if it does": (
            np.isinf(data.plus_groups) & _seems_pooled(model, counts, fits, size)
        ),
        "not whole counts, so no interval without a sample size": np.isnan(size),
        "if these are raised numbers the interval is too narrow, so give a sample size": (
            data.binned & (options.sample_size is None) & whole & (total > SUSPICIOUSLY_MANY)
        ),
    }
    table["warning"] = _warnings(flags, total)
    estimates = pd.DataFrame(table)
    return LengthFit(estimates, data, biology, options, model, counts, plus_bins, fits.theta)


def _fit_with_plus_groups(model: LengthModel, counts: Array, plus_bins: Array, poor: Array) -> Fits:
    parts = [
        fit_samples(
            model._replace(plus_bin=int(i)),
            counts[plus_bins == i],
            poor_deviance=poor[plus_bins == i],
        )
        for i in np.unique(plus_bins)
    ]
    order = np.argsort(np.argsort(plus_bins, kind="stable"))
    return Fits(*(np.concatenate(field)[order] for field in zip(*parts, strict=True)))


def _seems_pooled(model: LengthModel, counts: Array, fits: Fits, size: Array | float) -> Array:
    """The last class stands out, and as a plus group gives a much better fit and another SPR."""
    rows, last = np.arange(len(counts)), counts.shape[1] - 1 - (counts[:, ::-1] > 0).argmax(axis=1)
    held = counts[rows, last]
    suspect = np.asarray((held > counts[rows, last - 1]) & (held > 0.01 * counts.sum(axis=1)))
    if suspect.any():
        fish = np.broadcast_to(np.fmin(size, 1000), rows.shape)[suspect]
        again = _fit_with_plus_groups(model, counts[suspect], last[suspect], np.zeros(len(fish)))
        better = fish * (fits.deviance[suspect] - again.deviance) > 8  # in log-likelihood
        moved = np.abs(again.eggs[:, 0] - fits.eggs[suspect, 0]) > 0.005 * unfished_eggs(model)
        suspect[suspect] = better & moved
    return suspect


def _most_beyond_linf(model: LengthModel) -> float:
    """Five points more than the share above L∞ in an unfished stock selected at half L∞."""
    catch = predict(model, floats(np.log([0.5, 0.1, 1e-9])))[0][0]
    return float(catch[model.mids > 1].sum() / catch.sum() + 0.05)


def _estimates(fits: Fits, spr: Array, size: Array | float, linf: float) -> dict[str, Any]:
    """Point estimates, and delta-method intervals on the log scale."""
    sl50, width, fm = np.exp(fits.theta.T)
    covariance = np.linalg.inv(fits.information + 1e-14 * np.eye(3))
    zero, one = np.zeros_like(fm), np.ones_like(fm)
    quantities: dict[str, tuple[Array, Any]] = {  # each with the gradient of its logarithm
        "sl50": (sl50 * linf, [one, zero, zero]),
        "sl95": ((sl50 + width) * linf, [sl50 / (sl50 + width), width / (sl50 + width), zero]),
        "fm": (fm, [zero, zero, one]),
        "spr": (spr[:, 0], spr[:, 1:].T / np.maximum(spr[:, 0], 1e-300)),
    }
    table = {name: value for name, (value, _) in quantities.items()}
    for name, (value, gradient) in reversed(quantities.items()):
        variance = np.einsum("is,sij,js->s", gradient, covariance, gradient) / np.maximum(size, 1)
        factor = np.exp(np.minimum(Z_95 * np.sqrt(np.abs(variance)), 50))
        highest = 1 if name == "spr" else np.inf
        table |= {
            f"{name}_low": value / factor,
            f"{name}_high": np.minimum(value * factor, highest),
        }
    return table


def _warnings(flags: dict[str, Any], total: Array) -> list[str]:
    raised = np.column_stack([np.broadcast_to(flag, total.shape) for flag in flags.values()])
    return [
        "; ".join(text for text, on in zip(flags, row, strict=True) if on) if fish else "no fish"
        for row, fish in zip(raised.tolist(), total, strict=True)
    ]


def smoothed(values: Array, names: Sequence[str]) -> Array:
    """A local-level (Kalman) smoother whose level drifts by a tenth of the error variance a year.

    Samples named by distinct years are placed at those years; otherwise they are a year apart.
    """
    times = years_of(names)
    rows = [row for row in np.argsort(times) if np.isfinite(values[row])]
    level, variance = values[rows], np.ones(len(rows))
    drift = 0.1 * np.diff(times[rows])
    for t in range(1, len(rows)):
        prior = variance[t - 1] + drift[t - 1]
        variance[t] = prior / (prior + 1)
        level[t] = level[t - 1] + variance[t] * (level[t] - level[t - 1])
    for t in range(len(rows) - 2, -1, -1):
        level[t] += variance[t] / (variance[t] + drift[t]) * (level[t + 1] - level[t])
    result = np.full(len(values), np.nan)
    result[rows] = level
    return result


def years_of(names: Sequence[str]) -> Array:
    if all(name.isdecimal() for name in names) and len(set(map(int, names))) == len(names):
        return floats([int(name) for name in names])
    return floats(np.arange(1, len(names) + 1))
