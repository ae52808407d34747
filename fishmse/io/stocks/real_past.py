"""What the first projected years go on from, and whether a series fits the numbers at age."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fishmse.assessment.recruitment_fit import RecruitmentFit
from fishmse.common.errors import InputError
from fishmse.io.assessments.assessment import Assessment
from fishmse.io.assessments.history import completed, spawning_output
from fishmse.io.stocks.fitted_stock import CHECK_UNITS
from fishmse.io.stocks.ledger import Ledger
from fishmse.simulation.scenarios.past import Past
from fishmse.stock.stock import Stock, schedules_of

APART = 1.25  # two figures for one thing that differ by more than this factor get a caution


def last_f(assessment: Assessment, ledger: Ledger) -> float | None:
    """F at the most selected age, in the year before the numbers; with none, in its last year."""
    arrays = assessment.arrays
    if "f" not in arrays:
        return None
    if "year" not in arrays["f"].dims:
        return float(arrays["f"].max())
    by_year = arrays["f"].max("age").to_series().dropna()
    wanted = arrays.attrs["start"] - 1 if "numbers" in arrays else by_year.index[-1]
    year = by_year.index[abs(by_year.index - wanted).argmin()]
    ledger.notes.append(f"The last F is that of {year}, {by_year[year]:.3g}.")
    if abs(year - wanted) > 1:
        ledger.cautions.append(
            f"The numbers at age are of {wanted + 1}, but the nearest F is of {year}. If they are "
            "a forecast, give numbers_year."
        )
    return float(by_year[year])


def past_of(assessment: Assessment, fit: RecruitmentFit | None, ledger: Ledger) -> Past | None:
    """From the series; where that has no SSB, from the numbers at age of earlier years."""
    start, series = assessment.arrays.attrs["start"], assessment.reported
    known = series.reindex(columns=["ssb", "recruits"]).assign(catch=_catch(series, start, ledger))
    known = known.combine_first(_ssb_by_year(assessment).to_frame("ssb"))
    known = known[known.index < start].dropna(how="all")
    if known.empty:
        return None
    known = known.reindex(range(max(known.index[0], start - 1000), start))
    values = {
        name: tuple(None if np.isnan(x) else x for x in column)
        for name, column in known.items()
        if column.notna().any()
    }
    return Past(**values, residual=residual(fit, assessment))


def compare(
    assessment: Assessment, stock: Stock, numbers: Sequence[float], f: float, ledger: Ledger
) -> None:
    """The curve is fitted to the series and then acts on the numbers, so both need one basis."""
    series, start, s = assessment.reported, assessment.arrays.attrs["start"], schedules_of(stock)
    ssb = series["ssb"].dropna()
    nearest = ssb.index[abs(ssb.index - start).argmin()]
    own = s.fecundity * np.exp(-s.m_before - f * s.selectivity_before) @ np.array(numbers)
    ratios = (_ssb_by_year(assessment) / ssb).dropna()
    ratio = ratios.median() if len(ratios) else own / ssb[nearest]
    which = "last SSB" if nearest == ssb.index[-1] else f"SSB of {nearest}"
    which = "SSB" if len(ratios) > 1 else which
    said = f"The numbers at age give {ratio:.3g} times the series' {which}"
    if not 1 / 30 < ratio < 30:
        raise InputError(f"units: {said}. {CHECK_UNITS}")
    if not 1 / APART < ratio < APART:
        ledger.cautions.append(
            f"{said}. Check that they are of the same year, and that both or neither count females "
            "only: the fitted curve, and so every reference point, rests on that."
        )
    if abs(nearest - start) > 1:
        ledger.cautions.append(
            f"The numbers at age are of {start}, but the series' nearest SSB is of {nearest}. If "
            "they are a forecast, give numbers_year."
        )
    elif start < ssb.index[-1] - 1:
        ledger.cautions.append(
            f"The runs start from the numbers of {start}, although the series goes on to "
            f"{ssb.index[-1]}. If its later years are a forecast, give last_year."
        )

    by_age = assessment.arrays["numbers"].to_pandas().div(series["recruits"], axis=0)
    by_age = by_age[by_age > 0].median().iloc[:4]
    gaps = abs(np.log(by_age)).dropna()
    if (
        stock.first_age in gaps
        and gaps.iloc[0] > 0.02
        and (gaps.iloc[0] > np.log(APART) or gaps.min() < 1e-3)
    ):
        like = f" They match age {gaps.idxmin()}." * bool(gaps.min() < 1e-3)
        ledger.cautions.append(
            f"The numbers at age {stock.first_age} are {by_age.iloc[0]:.3g} times the series' "
            f"recruits.{like} If those are of another age, give ages: every reference point rests "
            "on that."
        )


def _ssb_by_year(assessment: Assessment) -> pd.Series:
    """In the years whose arrays are whole."""
    arrays = assessment.arrays
    if "numbers" not in arrays:
        return pd.Series(dtype=float)
    if "f" not in arrays:
        arrays = arrays.assign(f=arrays["m"] * np.nan)
    ssb = spawning_output(completed(arrays)).sum("age", skipna=False).to_pandas()
    return ssb[ssb > 0]


def _catch(series: pd.DataFrame, start: int, ledger: Ledger) -> pd.Series | float:
    """Catch, or else landings, if it has the year before the start."""
    names = series.columns.intersection(["catch", "landings"])
    name = next((x for x in sorted(names) if series[x].get(start - 1, np.nan) >= 0), None)
    if name is None:
        if len(names):
            ledger.notes.append(
                f"The series has no catch for {start - 1}, the year before the start."
            )
        return np.nan
    catch = series[name].where(series[name] >= 0)
    share = (catch[catch > 0] / series["ssb"]).median()
    if share < 0.002 or share > 10:
        ledger.cautions.append(
            f"The series' {name} is {share:.2g} times its SSB, so it may be in another unit, and "
            "is not used. Give last_catch where a limit on change needs it."
        )
        return np.nan
    ledger.notes.append(
        f"The last catch is the series' {name} of {start - 1}, {catch[start - 1]:.6g}."
    )
    return catch


def residual(fit: RecruitmentFit | None, assessment: Assessment) -> float | None:
    """Of the start's recruits; if they have not been seen, what φ leaves of the one before."""
    year_class = assessment.arrays.attrs["start"] - int(assessment.arrays["age"][0])
    if fit is None or not len(seen := fit.pairs[fit.pairs["year"] <= year_class]):
        return None
    year, ssb, recruits = seen[["year", "ssb", "recruits"]].iloc[-1]
    shift = fit.noise.sigma**2 / 2  # the log errors' mean is −σ²/2
    error = np.log(recruits / fit.predict([ssb])[0]) + shift
    return float(np.clip(error * fit.noise.phi ** int(year_class - year) - shift, -20, 20))
