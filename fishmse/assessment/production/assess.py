"""A production fit of one real series, as tables."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishmse.assessment.production.estimator import (
    FEWEST_VALUES,
    SurplusProduction,
    long_enough,
    unbroken,
)
from fishmse.assessment.production.fits import FLAGS, logs_at
from fishmse.assessment.production.profile import edge
from fishmse.assessment.series import Series
from fishmse.common.arrays import Array
from fishmse.common.errors import InputError

NAMES = {
    "r": "r (per year)",
    "k": "K",
    "shape": "Shape, n",
    "initial_depletion": "First B / K",
    "msy": "MSY",
    "b_msy": "B at MSY",
    "f_msy": "F at MSY (catch / biomass)",
    "biomass": "Biomass after the last catch",
    "depletion": "That / K",
    "status": "That / B at MSY",
    "f_ratio": "Last F / F at MSY",
}
WATCHED = {"r": "r", "k": "K", "shape": "n", "status": "B / B_MSY", "f_ratio": "F / F_MSY"}


@dataclass(frozen=True, kw_only=True)
class ProductionFit:
    """Intervals are 95% profiles. Biomass is at the start of the year, in the unit of the catch.

    Attributes:
        estimates: A row for each of `r`, `k`, `shape`, `initial_depletion`, `msy`, `b_msy`,
            `f_msy`, and the last `biomass`, `depletion`, `status` and `f_ratio`: its `label`,
            `value`, `low` and `high`.
        series: By year: `catch`, and those last four with their intervals.
        indices: By index: `years`, `catchability`, `sigma` and `autocorrelation`.
        residuals: By `index` and `year`: `observed`, `fitted` and the log `residual`.
        flags: Why the data do not determine the fit. No advice follows from a flagged one.
        cautions: Other reasons to doubt it.
        notes: How the data were read.
    """

    estimator: SurplusProduction
    estimates: pd.DataFrame
    series: pd.DataFrame
    indices: pd.DataFrame
    residuals: pd.DataFrame
    flags: tuple[str, ...]
    cautions: tuple[str, ...]
    notes: tuple[str, ...] = ()
    _catch: Series
    _indices: Mapping[str, Series]

    def __repr__(self) -> str:
        table = self.estimates.set_index("label").to_string(float_format="{:.4g}".format)
        return "\n".join([table, *self.notes, *self.flags, *self.cautions])

    def retrospective(self, peels: int = 5) -> pd.DataFrame:
        """`series` again, from fits that leave out the last years.

        Args:
            peels: The most years to leave out. Peels that leave too few years are not made.

        Returns:
            A table by `peel` and `year`. Peel 0 is this fit, and `failed` marks a flagged one.
        """
        if not (isinstance(peels, int) and 1 <= peels <= 50):
            raise InputError(f"peels: should be a whole number from 1 to 50, got {peels!r}")
        tables = [self.series.assign(peel=0, failed=bool(self.flags))]
        for peel in range(1, peels + 1):
            last = self._catch.last_year - peel
            newest = max(x.last_year for x in self._indices.values()) - peel
            indices = {name: x.up_to(newest) for name, x in self._indices.items()}
            try:
                fit = assess(self.estimator, self._catch.up_to(last), indices)
            except InputError:
                break
            tables.append(fit.series.assign(peel=peel, failed=bool(fit.flags)))
        return pd.concat(tables).reset_index()

    def mohn_rho(self, peels: int = 5) -> dict[str, float]:
        """The mean relative gap from this fit of each sound peel's last `status` and `f_ratio`.

        Args:
            peels: The most years to leave out.

        Returns:
            Mohn's ρ under those two names. Above 0, earlier fits gave higher values.
        """
        table = self.retrospective(peels).query("peel > 0 and not failed")
        rho = {}
        for name in ("status", "f_ratio"):
            ends = table.dropna(subset=name).groupby("peel").tail(1).set_index("year")[name]
            rho[name] = float((ends / self.series[name] - 1).mean())
        return rho


def assess(
    estimator: SurplusProduction, catch: Series, indices: Mapping[str, Series]
) -> ProductionFit:
    fits, used, catch = estimator.fit(catch, indices), long_enough(indices), unbroken(catch)
    catches = np.append(catch.values[:, 0], np.nan)
    log_catch = np.log(np.maximum(catches, 1e-300))[:, None]
    thetas = edge(fits)
    logs = logs_at(thetas, np.repeat(fits.catch, len(thetas), axis=0))
    yearly = {
        "biomass": logs.biomass,
        "depletion": logs.depletion,
        "status": logs.biomass - logs.b_msy,
        "f_ratio": log_catch - logs.biomass - logs.f_msy,
    }
    years = pd.RangeIndex(catch.first_year, catch.last_year + 2, name="year")
    series = pd.DataFrame({"catch": catches}, index=years)
    rows = {name: _interval(getattr(logs, name)) for name in NAMES if name not in yearly}
    for name, quantity in yearly.items():
        series[[name, f"{name}_low", f"{name}_high"]] = values = _interval(quantity)
        rows[name] = values[-2 if name == "f_ratio" else -1]
    estimates = pd.DataFrame(rows, index=["value", "low", "high"]).T.rename_axis("name")
    estimates.insert(0, "label", pd.Series(NAMES))
    each = {name: _residuals(index, series["biomass"]) for name, index in used.items()}
    summary = pd.DataFrame([_summary(x) for x in each.values()], pd.Index(list(each), name="index"))
    residuals = pd.concat(each, names=["index"]).reset_index().drop(columns="catchability")
    return ProductionFit(
        estimator=estimator,
        estimates=estimates,
        series=series,
        indices=summary,
        residuals=residuals,
        flags=tuple(FLAGS[name] for name, raised in fits.flags().items() if raised[0]),
        cautions=_cautions(estimates, summary, [name for name in indices if name not in used]),
        _catch=catch,
        _indices=indices,
    )


def _interval(logs: Array) -> Array:
    """Value, low and high, from logarithms whose last axis has the best fit and then the edge."""
    return np.asarray(np.exp(np.stack([logs[..., 0], logs.min(axis=-1), logs.max(axis=-1)], -1)))


def _residuals(index: Series, biomass: "pd.Series[float]") -> pd.DataFrame:
    years, observed = index.years[index.known], index.values[index.known, 0]
    seen = np.interp(years + index.timing, biomass.index, biomass)
    q = np.exp(np.log(observed / seen).mean())
    columns = {"observed": observed, "fitted": q * seen, "residual": np.log(observed / (q * seen))}
    return pd.DataFrame(columns | {"catchability": q}, index=pd.Index(years, name="year"))


def _summary(table: pd.DataFrame) -> dict[str, float]:
    residual = table["residual"]
    products = residual * residual.reindex(table.index - 1).to_numpy()
    return {
        "years": len(table),
        "catchability": table["catchability"].iloc[0],
        "sigma": np.sqrt((residual**2).mean()),
        "autocorrelation": products.sum() / max((residual**2).sum(), 1e-300),
    }


def _cautions(estimates: pd.DataFrame, indices: pd.DataFrame, short: list[str]) -> tuple[str, ...]:
    said = [f"{name} is left out: it has fewer than {FEWEST_VALUES} values." for name in short]
    for name, row in indices.iterrows():
        if row["autocorrelation"] > 2 / np.sqrt(row["years"]) and row["sigma"] > 1e-3:
            said.append(
                f"The residuals of {name} run in streaks (autocorrelation "
                f"{row['autocorrelation']:.2f}), so the intervals are too narrow."
            )
    said += [
        f"The data hardly tell {label}: its interval spans more than a factor of 10."
        for name, label in WATCHED.items()
        if estimates["high"][name] > 10 * estimates["low"][name]
    ]
    return tuple(said)
