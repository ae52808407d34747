"""The standard performance statistics."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.common.arrays import Z_95, Array, ratio
from fishmse.common.errors import InputError, unknown
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.own_statistics import Statistics, by_name
from fishmse.evaluation.quantities import (
    ROUNDING,
    Period,
    array,
    catch_and_year_before,
    over_years,
    rows_of,
    yearly,
    zone_ssb,
)

STATISTICS = {
    "mean_catch": "Mean catch",
    "catch_ratio": "Mean catch / MSY",
    "aav": "Average annual variation in catch",
    "mean_status": "Mean SSB / SSB at MSY",
    "final_status": "Final SSB / SSB at MSY",
    "mean_depletion": "Mean SSB / unfished SSB",
    "f_ratio": "Mean F / F at MSY",
    "p_healthy": "Share of years in the Healthy zone",
    "p_cautious": "Share of years in the Cautious zone",
    "p_critical": "Share of years in the Critical zone (ICES risk 1)",
    "risk_once": "Chance of being Critical at least once (ICES risk 2)",
    "risk_worst_year": "Highest yearly chance of being Critical (ICES risk 3)",
    "p_overfishing": "Share of years with F above F at MSY",
    "p_capped": "Share of years with F at its cap",
    "p_failed": "Share of years whose latest fit failed",
    "mean_landings": "Mean landings",
    "mean_discards": "Mean dead discards",
}
RISKS = ("p_healthy", "p_cautious", "p_critical", "risk_once", "p_overfishing")


def performance(
    result: xr.Dataset, *, period: Period | None = None, statistics: Statistics = ()
) -> pd.DataFrame:
    """The statistics of one result, such as mean catch and risk.

    Returns:
        A table of `statistic`, its `value` over replicates, and its Monte Carlo error `se`.
    """
    return pd.DataFrame(summarise(by_replicate(result, period, statistics)))


def by_replicate(
    result: xr.Dataset, period: Period | None, statistics: Statistics = ()
) -> dict[str, Array]:
    """Each statistic before it is averaged. Blocks of replicates join along the last axis."""
    rows = rows_of(result, period)
    status, f_ratio = yearly(result, "status", rows), yearly(result, "f_ratio", rows)
    critical, healthy = zones_of(result, rows)
    catch = over_years(yearly(result, "catch", rows))
    failed = yearly(result, "failed", rows) if "failed" in result else np.zeros_like(critical)
    own = {
        name: over_years(yearly(result, x, rows))
        for name, x in by_name(statistics, STATISTICS).items()
    }
    standard = {
        "mean_catch": catch,
        "catch_ratio": catch / array(result, "msy"),
        "aav": aav(result, rows),
        "mean_status": over_years(status),
        "final_status": status[-1],
        "mean_depletion": over_years(yearly(result, "depletion", rows)),
        "f_ratio": over_years(f_ratio),
        "p_healthy": healthy.mean(axis=0),
        "p_cautious": (~healthy & ~critical).mean(axis=0),
        "p_critical": critical.mean(axis=0),
        "risk_once": critical.any(axis=0),
        "risk_worst_year": critical,
        "p_overfishing": (f_ratio > 1 + ROUNDING).mean(axis=0),
        "p_capped": yearly(result, "capped", rows).mean(axis=0),
        "p_failed": failed.mean(axis=0),
    } | {
        f"mean_{name}": over_years(yearly(result, name, rows))
        for name in ("landings", "discards")
        if name in result.variables
    }
    return standard | own


def zones_of(result: xr.Dataset, rows: slice) -> tuple[Array, Array]:
    """Where the true stock is Critical, and where it is Healthy."""
    ssb, (limit, upper) = array(result, "ssb")[rows], (x * (1 - 1e-9) for x in zone_ssb(result))
    return ssb < limit, ssb >= upper


def aav(result: xr.Dataset, rows: slice) -> Array:
    """Σ |C_t − C_(t−1)| / Σ C_t; 0 where there is no catch."""
    catch, before = catch_and_year_before(result, rows)
    return ratio(over_years(np.abs(catch - before)), over_years(catch))


def summarise(values: Mapping[str, Array]) -> list[dict[str, Any]]:
    """Average over replicates; a statistic that is still by year takes its worst year."""
    found = {
        name: monte_carlo.worst_year(each) if each.ndim == 2 else monte_carlo.mean(each)
        for name, each in values.items()
    }
    return [{"statistic": name} | estimate._asdict() for name, estimate in found.items()]


def compare(
    results: Mapping[str, xr.Dataset],
    *,
    baseline: str,
    period: Period | None = None,
    statistics: Statistics = (),
) -> pd.DataFrame:
    """Each result less the baseline, replicate by replicate, with 95% intervals.

    Args:
        results: Results by name, all with the same seed, years and replicates.
        baseline: The name of the one to subtract.

    Returns:
        By `procedure` and `statistic`: the `difference`, its `se`, and `low` and `high`.
    """
    if baseline not in results:
        raise InputError(unknown("baseline", baseline, results))
    base, rows = by_replicate(results[baseline], period, statistics), []
    for name, result in results.items():
        if name == baseline:
            continue
        if result.attrs["seed"] != results[baseline].attrs["seed"] or not all(
            np.array_equal(array(result, axis), array(results[baseline], axis))
            for axis in ("year", "replicate")
        ):
            raise InputError(f"{name}: pairing needs the baseline's seed, years and replicates")
        for statistic, values in by_replicate(result, period, statistics).items():
            gap, se = monte_carlo.mean(_paired(values) - _paired(base[statistic]))
            # A rare event's se is too small, or zero: allow for replicates that were not seen.
            reach = max(Z_95 * se, Z_95**2 / values.shape[-1] * (statistic in RISKS))
            ends = gap - reach, gap + reach
            if values.ndim == 2:
                ends = monte_carlo.worst_years_gap(values, base[statistic])
            rows.append((name, statistic, gap, se, *ends))
    return pd.DataFrame(rows, columns=["procedure", "statistic", "difference", "se", "low", "high"])


def _paired(values: Array) -> Array:
    return (values[values.mean(axis=1).argmax()] if values.ndim == 2 else values).astype(float)


def pareto_front(cost: Array, benefit: Array) -> Array:
    """True for each option that no other beats on one count while matching it on the other."""
    no_worse = (cost[None] <= cost[:, None]) & (benefit[None] >= benefit[:, None])
    better = (cost[None] < cost[:, None]) | (benefit[None] > benefit[:, None])
    return np.asarray(~(no_worse & better).any(axis=1))
