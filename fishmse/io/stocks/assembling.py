"""Tables and Lowestoft files as an Assessment."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.common.errors import InputError
from fishmse.io.assessments.assessment import Assessment, SourceUnits
from fishmse.io.stocks.age_tables import Schedule
from fishmse.io.stocks.aligning import aligned
from fishmse.io.stocks.description import StockFiles
from fishmse.io.stocks.labels import MEASURES, REQUIRED, confirm, spoken
from fishmse.io.stocks.ledger import MOST_YEARS, Ledger, listed, span
from fishmse.io.stocks.schedule_files import read_schedules
from fishmse.io.stocks.series import NEEDED, read_series
from fishmse.io.stocks.units import Units
from fishmse.io.stocks.value_checks import check_values, doubt_weights, years_to_average

FORMAT = "tables at age"
_LOOKALIKES = {
    "catch_weight": r"(catch|land|fishery).*(weight|wt)|(weight|wt).*(catch|land|fishery)",
    "m_before_spawning": r"(?<![a-z])m[\W_].*(spawn|spwn)|(spawn|spwn).*(time|month|frac)",
    "f_before_spawning": r"(?<![a-z])f[\W_].*(spawn|spwn)",
    "numbers": r"^(?!.*(catch|survey|index|sampl|land|discard)).*(numbers|abundance)",
}
WEIGHTS = ("weight", "catch_weight", "landings_weight")


def read_tables(files: StockFiles, folder: Path) -> Assessment:
    """Beside the usual arrays it may have `selectivity`, and may lack numbers and F.

    The arrays' `attrs` have the `start` year, and the years to be `averaged`, if any.
    """
    named, units, ledger = files.schedules, files.units, Ledger(files)
    source = (
        {k: folder / v for k, v in named.items()} if isinstance(named, dict) else folder / named
    )
    schedules = read_schedules(source, ledger)
    require(schedules, named, ledger)
    _caution_of_lookalikes(schedules, ledger)
    for name in schedules.keys() & MEASURES.keys():
        confirm(units, name, schedules[name].label, schedules[name].source)
    series = None
    if files.series is not None:
        paths = source.values() if isinstance(source, dict) else [source]
        series = _series(folder / files.series, units, folder / files.series in paths, ledger)
    else:
        ledger.unused += ledger.series_seen
    stated = None if series is None else series.attrs["recruits"].age
    first_ages = {
        int(schedules[x].values.columns[0]) for x in (*REQUIRED, "numbers") if x in schedules
    }
    schedules = aligned(schedules, ledger, stated)
    if series is not None:
        _check_recruits_age(
            stated, schedules, len(first_ages) > 1, folder / str(files.series), ledger
        )
    years = years_to_average(schedules, files.years)
    start = start_year(schedules, series, ledger)
    check_values(schedules, years, start)
    doubt_weights(schedules, ledger)

    arrays = arrays_of(schedules, start)
    for name in schedules.keys() & WEIGHTS:
        arrays[name] = arrays[name] * units.weight_factor
    arrays.attrs.update(start=start, averaged=years)
    notes, cautions = ledger.closed()
    return Assessment(
        source=named.name if isinstance(named, Path) and named.name else folder.resolve().name,
        format=FORMAT,
        arrays=arrays,
        years=estimated_years(arrays) or (start, start),
        plus_group=files.plus_group is not False,
        units=SourceUnits(units.numbers, units.biomass, units.biomass),
        reported=pd.DataFrame() if series is None else series.set_index("year"),
        catch_is_observed=True,
        notes=notes,
        cautions=cautions,
    )


def require(schedules: Mapping[str, Schedule], named: object, ledger: Ledger) -> None:
    for name in REQUIRED:
        if name not in schedules:
            where = "them" if isinstance(named, dict) else named
            unused = (
                f" Not recognised: {listed(ledger.unused, 20)}. If it is one of those, write "
                f'read_as: {{"its name": {name}}}'
            )
            raise InputError(
                f"schedules: {name} was not found in {where}." + unused * bool(ledger.unused)
            )


def start_year(
    schedules: Mapping[str, Schedule], series: pd.DataFrame | None, ledger: Ledger
) -> int:
    """That of the numbers at age, which their recruits may show; or else the last with an SSB."""
    numbers, chosen = schedules.get("numbers"), ledger.choices.numbers_year
    if chosen is not None and numbers is None:
        raise InputError("numbers_year: the files have no numbers at age")
    if numbers and numbers.by_year:
        has = numbers.values.index[(numbers.values > 0).any(axis=1)]
        if not len(has) or (chosen is not None and chosen not in has):
            raise InputError(f"{numbers.source}: has no numbers at age in {chosen or 'any year'}")
        chosen = int(has[-1]) if chosen is None else chosen
    elif numbers and chosen is None:
        chosen = numbers.label.year
        if chosen is None and series is not None:
            same = series["year"][np.isclose(series["recruits"], numbers.values.iat[0, 0], 1e-4, 0)]
            chosen = (
                int(same.iloc[0]) if len(same) == 1 and same.index[0] >= len(series) - 5 else None
            )
    if chosen is not None:
        ledger.notes.append(f"Numbers at age are those of {chosen}.")
        return chosen
    ends = [int(each.values.index[-1]) for each in schedules.values() if each.by_year]
    if series is not None:
        ends = [int(series.dropna(subset="ssb")["year"].iloc[-1])]
    if numbers and ends:
        whose = "the schedules' last" if series is None else "the series' last with an SSB"
        ledger.notes.append(
            f"The numbers at age have no year, and are taken as those of {min(ends)}, {whose}. If "
            "they are not, give numbers_year."
        )
    return min(ends, default=1)


def arrays_of(schedules: Mapping[str, Schedule], start: int) -> xr.Dataset:
    """Aligned schedules on one run of years. Numbers with no year are put in `start`."""
    tables = {name: each.values for name, each in schedules.items()}
    dated = {name for name, each in schedules.items() if each.by_year}
    if "numbers" in tables.keys() - dated:
        tables["numbers"] = tables["numbers"].set_axis([start])
        dated.add("numbers")
    ends = [start, *(int(year) for name in dated for year in tables[name].index[[0, -1]])]
    if max(ends) - min(ends) >= MOST_YEARS:
        raise InputError(
            f"schedules: run from {span(min(ends), max(ends))}, over {MOST_YEARS:,} years"
        )
    years = np.arange(min(ends), max(ends) + 1)
    arrays = xr.Dataset(coords={"year": years, "age": tables["weight"].columns.to_numpy(int)})
    for name, table in tables.items():
        table = table.where(table >= 0)
        arrays["m" if name == "natural_mortality" else name] = (
            (("year", "age"), table.reindex(years).to_numpy(float))
            if name in dated
            else ("age", table.to_numpy(float)[0])
        )
    return arrays


def estimated_years(arrays: xr.Dataset) -> tuple[int, int] | None:
    """The first and last that have both numbers and F."""
    if "numbers" not in arrays or "f" not in arrays:
        return None
    both = (arrays["numbers"] > 0) & arrays["f"].notnull()
    years = arrays["year"].values[both.any(set(both.dims) - {"year"}).values]
    return (int(years[0]), int(years[-1])) if len(years) else None


def _caution_of_lookalikes(schedules: Mapping[str, Schedule], ledger: Ledger) -> None:
    """An optional schedule under an unknown name would give way to its default."""
    for quantity, pattern in _LOOKALIKES.items():
        for unused in ledger.unused if quantity not in schedules else ():
            name = unused.removeprefix("column ").removeprefix("sheet ")
            if re.search(pattern, name, re.I) and not ledger.told(name, name.partition(" (")[0]):
                ledger.cautions.append(
                    f"{name[:80]!r} is not used, but may be {spoken(quantity)}. Say with read_as "
                    f"whether it is {quantity} or unused."
                )


def _series(path: Path, units: Units, holds_schedules: bool, ledger: Ledger) -> pd.DataFrame:
    series = read_series(path, ledger)
    ledger.unused += [
        seen for seen in ledger.series_seen if seen != path.name and not holds_schedules
    ]
    if not holds_schedules:
        ledger.unused += [f"sheet {name}" for name in series.attrs["other_sheets"]]
    spare = ["fbar", *["landings"] * ("catch" in series)]
    ledger.unused += [f"column {series.attrs['headers'][name]}" for name in spare if name in series]
    if "fbar" in series:
        del series["fbar"]
    for name in [name for name in series if name in MEASURES]:
        try:
            confirm(units, name, series.attrs[name], str(path))
        except InputError:
            if name in NEEDED:
                raise
            del series[name]
            ledger.cautions.append(
                f"The series' {name} is not in {units.biomass}, and is not used."
            )
    return series


def _check_recruits_age(
    stated: int | None,
    schedules: Mapping[str, Schedule],
    in_doubt: bool,
    path: Path,
    ledger: Ledger,
) -> None:
    first, last = schedules["weight"].values.columns[[0, -1]]
    if stated is None and in_doubt and not ledger.choices.ages:
        ledger.cautions.append(
            f"The tables begin at different ages, and the series does not give the age of its "
            f"recruits. It is taken as {first}; give ages to confirm or change that."
        )
    if stated not in (None, first):
        fix = (
            f"Write ages: [{stated}, {last}]" if stated > first else "Add the younger ages to them"
        )
        raise InputError(
            f"{path}: has recruits of age {stated}, but the schedules begin at age {first}. {fix}"
        )
