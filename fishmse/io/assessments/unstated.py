"""Tables with no YAML beside them leave things unsaid, which their own summary can show.

Those are the age of recruits, the last fitted year, factors of 1,000 between units, the time of
spawning, and the ages of Fbar. Each is found from the summary alone, and gets a note.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError
from fishmse.io.assessments.assessment import UNKNOWN, Assessment, SourceUnits
from fishmse.io.assessments.checks import TOLERANCES, check_size, validate
from fishmse.io.stocks.age_tables import Schedule
from fishmse.io.stocks.aligning import aligned
from fishmse.io.stocks.assembling import WEIGHTS, arrays_of, estimated_years, start_year
from fishmse.io.stocks.labels import Label, spoken
from fishmse.io.stocks.ledger import Ledger, span
from fishmse.io.stocks.units import FISH, KILOGRAMS

NO_ESTIMATES = "holds inputs and no estimates: a history needs numbers and F at age in one year"
TIMING = ["m_before_spawning", "f_before_spawning"]
CLOSE = 0.02  # a median gap that rounding can explain


@contextmanager
def without_options() -> Iterator[None]:
    """Say where the option that a message offers can be given."""
    try:
        yield
    except InputError as error:
        if re.search(r"(read_as|select|ages|last_year): [{\[\d]|option decimal", str(error)):
            raise InputError(f"{error}, in a stock's YAML that names these files") from None
        raise


def from_tables(
    seasons: Sequence[Mapping[str, Schedule]],
    summary: pd.DataFrame | None,
    ledger: Ledger,
    source: str,
    kind: str,
    last_catch_at_age: int | None = None,
    fbar_ages: tuple[int, int] | None = None,
) -> Assessment:
    """`seasons` has the schedules of each step of the year."""
    if not {"numbers", "f"} <= seasons[0].keys():
        raise InputError(NO_ESTIMATES)
    reported = pd.DataFrame() if summary is None else summary.set_index("year")
    arrays = _arrays(seasons, summary, ledger)
    observed = _catch_is_observed(arrays, reported)
    if "catch" not in reported and "landings" in reported and "landed_share" not in arrays:
        reported, observed = reported.rename(columns={"landings": "catch"}), True
        ledger.notes.append("The summary has landings only, and they are taken as the catch.")
    found = Assessment(
        source=source,
        format=kind,
        arrays=arrays.drop_vars("catch_numbers", errors="ignore"),
        years=(0, 0),
        reported=reported,
        catch_is_observed=observed,
    )
    validate(found.arrays)
    found = _without_forecast(found, last_catch_at_age, ledger)
    found = _in_summarys_units(found, seasons[0], {} if summary is None else summary.attrs, ledger)
    found = _with_spawning_time(found, ledger)
    found = replace(found, fbar_ages=fbar_ages) if fbar_ages else _with_fbar_ages(found, ledger)
    if not any(each.plus_group for each in seasons[0].values()):
        ledger.notes.append("The last age is not marked +, and is taken as a plus group.")
    notes, cautions = ledger.closed()
    return replace(_without_later_f(found), notes=notes, cautions=cautions)


def _arrays(
    seasons: Sequence[Mapping[str, Schedule]], summary: pd.DataFrame | None, ledger: Ledger
) -> xr.Dataset:
    age = None if summary is None else summary.attrs["recruits"].age
    if summary is not None and age is None:
        age = _recruits_age([x["numbers"] for x in seasons], summary.set_index("year")["recruits"])
    first, last = aligned(seasons[0], Ledger(), age)["weight"].values.columns[[0, -1]]
    if age is not None and first < age < last:
        ledger.notes.append(f"The summary's recruits are of age {age}, so the stock starts there.")
        first = age
    ledger.choices = ledger.choices.replace(ages=(int(first), int(last)))
    parts = [aligned(tables, ledger) for tables in seasons]
    start = start_year(parts[0], summary, Ledger() if parts[0]["numbers"].by_year else ledger)
    if start == 1 and not parts[0]["numbers"].by_year:
        ledger.notes.append("The files give no year, so theirs is called 1.")
    steps = [arrays_of(tables, start) for tables in parts]
    if len(steps) == 1:
        return steps[0]
    check_size(year=steps[0].sizes["year"], age=steps[0].sizes["age"], season=len(steps))
    seasonal = xr.concat(steps, pd.RangeIndex(1, len(steps) + 1, name="season"), join="outer")
    ledger.notes.append("Fish are taken to spawn in the first season.")
    fecundity = (seasonal["weight"] * seasonal["maturity"]).where(seasonal["season"] == 1, 0)
    return seasonal.assign(fecundity=fecundity).transpose("year", "season", "age")


def _recruits_age(numbers: Sequence[Schedule], recruits: pd.Series) -> int | None:
    """The age whose numbers are the recruits, in any unit."""
    for each in numbers:
        ratios = each.values.div(recruits, axis=0)
        for age in ratios.columns:
            ratio = ratios[age][ratios[age] > 0]
            if len(ratio) > 2 and abs(ratio / _thousandfold(ratio) - 1).median() < CLOSE / 10:
                return int(age)
    return None


def _thousandfold(ratios: pd.Series | Array) -> float:
    """The power of 1,000 that is nearest to most of them."""
    values = np.ravel(ratios)
    values = values[np.isfinite(values) & (values > 0)]
    return (
        float(1e3 ** np.clip(round(np.median(np.log10(values)) / 3), -5, 5)) if len(values) else 1
    )


def _catch_is_observed(arrays: xr.Dataset, reported: pd.DataFrame) -> bool:
    """Whether the summary's catch is the sum over the table of catch at age."""
    if "catch_numbers" not in arrays or "catch" not in reported:
        return False
    caught = arrays["catch_numbers"] * arrays.get("catch_weight", arrays["weight"])
    if "year" not in caught.dims:
        return False
    ratio = reported["catch"] / caught.sum(set(caught.dims) - {"year"}).to_pandas()
    return bool(abs(ratio / _thousandfold(ratio) - 1).median() < CLOSE / 10)


def _without_forecast(
    found: Assessment, last_catch_at_age: int | None, ledger: Ledger
) -> Assessment:
    """The history ends with the last catch, or with the next year if the summary has that too."""
    arrays, reported = found.arrays, found.reported
    if (years := estimated_years(arrays)) is None:
        raise InputError(NO_ESTIMATES)
    caught = reported.reindex(columns=["catch", "landings"])
    ends = [int(x) for x in caught.index[(caught > 0).any(axis=1)][-1:]]
    ends += [] if last_catch_at_age is None else [last_catch_at_age]
    last = min([years[1], *ends])
    if last < years[0]:
        raise InputError(f"its catches end in {last}, before its estimates begin in {years[0]}")
    if not ends:
        ledger.notes.append(
            "With no catches to show a forecast, each year with F is taken as fitted."
        )
    if min(years[1], max(ends, default=0)) > last:
        ledger.cautions.append(
            "The catches at age and the summary's end in different years, "
            f"{span(min(ends), max(ends))}. The years between are taken as a forecast."
        )
    following = arrays["numbers"].reindex(year=[last + 1])
    theirs = reported.reindex(index=[last + 1], columns=["ssb", "recruits"])
    has_more = bool(following.notnull().all() and theirs.notna().all(axis=None))
    if years[1] > last + 1:
        ledger.notes.append(f"Left out, as a forecast with no catches: {span(last + 2, years[1])}.")
    return replace(
        found,
        arrays=arrays.sel(year=slice(years[0], last + 1)),
        years=(years[0], last + has_more),
        intermediate_year=has_more,
        reported=reported[reported.index <= last + has_more],
    )


def _without_later_f(found: Assessment) -> Assessment:
    """F after the last catch is an assumption, and stays only if that year's SSB rests on it."""
    arrays, last = found.arrays, found.years[1] - found.intermediate_year
    needed = found.intermediate_year and TIMING[1] in arrays and arrays[TIMING[1]].max() > 0
    reported = found.reported.copy()
    names = reported.columns.intersection(["catch", "landings", *["fbar"] * (not needed)])
    reported.loc[reported.index > last, names] = np.nan
    if "year" in arrays["f"].dims and not needed:
        arrays = arrays.assign(f=arrays["f"].where(arrays["year"] <= last))
    return replace(found, arrays=arrays, reported=reported)


def _ratio(found: Assessment, name: str) -> pd.Series:
    """The summary's over ours."""
    ours = found.history().set_index("year")[name]
    return (found.reported.get(name, np.nan) / ours.where(ours > 0)).dropna()


def _in_summarys_units(
    found: Assessment, tables: Mapping[str, Schedule], labels: Mapping[str, Label], ledger: Ledger
) -> Assessment:
    arrays, changed = found.arrays.copy(), False

    def scale(names: Sequence[str], factor: float, what: str, why: str) -> None:
        nonlocal changed
        for name in arrays.keys() & set(names):
            arrays[name] = arrays[name] * factor
        if factor != 1:
            changed = True
            ledger.notes.append(f"{what} are multiplied by {factor:g}, to be in the unit of {why}.")

    def needs(name: str) -> float:
        return _thousandfold(_ratio(replace(found, arrays=arrays), name))

    for name in arrays.keys() & set(WEIGHTS[1:]):
        factor = _thousandfold((arrays["weight"] / arrays[name]).values)
        scale([str(name)], factor, f"{spoken(str(name)).capitalize()}s", "the stock weights")
    scale(["numbers"], needs("recruits"), "Numbers at age", "the summary's recruits")
    total = next((x for x in ("catch", "landings") if len(_ratio(found, x))), "ssb")
    scale([*WEIGHTS, "fecundity"], needs(total), "Weights", f"the summary's {spoken(total)}")
    if (factor := needs("ssb")) != 1:
        arrays["fecundity"] = arrays.get("fecundity", arrays["weight"] * arrays["maturity"])
        scale(["fecundity"], factor, "Spawners", "the summary's SSB, which is not its catch's")

    own = {
        name: _unit(tables[name].label) if not changed else None for name in ("numbers", "weight")
    }
    product = FISH.get(own["numbers"] or "", np.nan) * KILOGRAMS.get(own["weight"] or "", np.nan)
    implied = next((unit for unit, size in KILOGRAMS.items() if np.isclose(size, product)), None)
    ssb = _unit(labels.get("ssb"))
    biomass = _unit(labels.get(total) or labels.get("landings")) or implied
    if factor == 1:
        ssb, biomass = ssb or biomass, biomass or ssb
    numbers = _unit(labels.get("recruits")) or own["numbers"]
    units = SourceUnits(numbers or UNKNOWN, biomass or UNKNOWN, ssb or UNKNOWN)
    if implied and biomass != implied:
        ledger.cautions.append(
            f"The tables imply biomass in {implied}, but the summary says {biomass}."
        )
        units = SourceUnits()
    return replace(found, arrays=arrays, units=units)


def _unit(label: Label | None) -> str | None:
    stated = {unit for each in (label.statements if label else ()) for unit in each.units}
    return stated.pop() if len(stated) == 1 else None


def _with_spawning_time(found: Assessment, ledger: Ledger) -> Assessment:
    """One share for M and F, or else one for each, if that gives every year's SSB."""
    missing = [name for name in TIMING if name not in found.arrays]
    if not missing:
        return found

    def with_shares(shares: Array) -> Assessment:
        each = np.broadcast_to(shares, len(missing)).tolist()
        return replace(found, arrays=found.arrays.assign(dict(zip(missing, each, strict=True))))

    # A year with no F has an SSB only if fish spawn before any fishing.
    years = _ratio(with_shares(np.array([0.5])), "ssb").index

    def gaps(shares: Array) -> Array:
        return floats(np.log(_ratio(with_shares(shares), "ssb").reindex(years).fillna(1e9)))

    tolerance = TOLERANCES["ssb"]
    if len(years) >= 5 and tolerance < abs(gaps(np.zeros(1))).max() < 10:
        from scipy.optimize import least_squares  # slow to load, and seldom needed

        for count in range(1, len(missing) + 1):
            best = least_squares(gaps, np.full(count, 0.3), bounds=(0, 1), max_nfev=20)
            if abs(best.fun).max() < tolerance:
                shares = np.broadcast_to(best.x, len(missing))
                said = " and ".join(
                    f"{x:.4f} of {name[0].upper()}" for name, x in zip(missing, shares, strict=True)
                )
                ledger.notes.append(
                    f"No table gives the time of spawning. It is taken to follow {said}: fitted, "
                    f"with {count} parameter(s), to the summary's {len(years)} years of SSB."
                )
                return with_shares(best.x)
    before = " or ".join(name[0].upper() for name in missing)
    ledger.notes.append(f"No table gives the share of {before} before spawning; it is taken as 0.")
    return found


def _with_fbar_ages(found: Assessment, ledger: Ledger) -> Assessment:
    """The run of ages whose mean F is nearest to the summary's; of equals, the widest."""
    f = found.arrays["f"].broadcast_like(found.arrays["numbers"])
    table = (f.sum("season", skipna=False) if "season" in f.dims else f).transpose("year", "age")
    theirs = found.reported.reindex(index=table["year"].values, columns=["fbar"]).to_numpy(float)
    known = (theirs[:, 0] > 0) & table.notnull().all("age").values
    ages, sums = table["age"].values, np.pad(table.values[known].cumsum(axis=1), ((0, 0), (1, 0)))
    options = []
    for first in range(len(ages) if known.any() else 0):
        means = (sums[:, first + 1 :] - sums[:, [first]]) / np.arange(1, len(ages) - first + 1)
        gaps = np.abs(means / theirs[known] - 1).mean(axis=0).round(8)
        options += [(gap, -more, int(ages[first])) for more, gap in enumerate(gaps) if gap < CLOSE]
    if not options:
        ledger.notes.append("The ages of Fbar are not known, so it is the mean over all ages.")
        return replace(found, reported=found.reported.drop(columns="fbar", errors="ignore"))
    _, fewer, first = min(options)
    ledger.notes.append(
        f"Fbar is of ages {span(first, first - fewer)}, which give the summary's F."
    )
    return replace(found, fbar_ages=(first, first - fewer))
