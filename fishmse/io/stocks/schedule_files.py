"""Which file or sheet holds which schedule."""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from fishmse.common.errors import InputError, unknown, within
from fishmse.io.formats.tables import read_sheets
from fishmse.io.stocks import lowestoft
from fishmse.io.stocks.age_tables import Schedule, schedules_in
from fishmse.io.stocks.labels import REQUIRED, SCHEDULES, Label, named, title_of
from fishmse.io.stocks.ledger import UNUSED, Ledger, listed
from fishmse.io.stocks.series import has_series, is_series

MOST_FILES = 2000

# Lock files of Office and LibreOffice, macOS's shadows, and what is never a table.
_NO_TABLE = re.compile(
    r"(~\$|\.).*|.*(~|\.(bak|tmp|png|jpe?g|svg|pdf|docx?|html?|md|py|ipynb|r|rmd|rds|rdata|ya?ml))",
    re.I,
)


def read_schedules(source: Path | Mapping[str, Path], ledger: Ledger) -> dict[str, Schedule]:
    """From one file, a folder of files with the usual names, or a file for each quantity."""
    files: dict[Path, list[str]] = {}
    if isinstance(source, Mapping):
        for name, path in source.items():
            if name not in SCHEDULES:
                raise InputError(unknown("schedule", name, SCHEDULES))
            is_rate = name == "f" and ledger.told(path.name, path.stem) == "harvest_rate"
            files.setdefault(path, []).append("harvest_rate" if is_rate else name)
    else:
        files = files_in(source, ledger) if source.is_dir() else {source: []}
    schedules: dict[str, Schedule] = {}
    for path, wanted in files.items():
        for name, schedule in in_file(path, wanted, ledger):
            if name in schedules:
                raise InputError(
                    f"{schedule.source}: {name} is also given by {schedules[name].source}. Set one "
                    'aside with read_as: {"its name": unused}'
                )
            schedules[name] = schedule
    return schedules


def tables_in(folder: Path) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror})") from None
    if len(paths) > MOST_FILES:
        raise InputError(f"{folder}: has more than {MOST_FILES:,} files")
    return [path for path in paths if path.is_file() and not _NO_TABLE.fullmatch(path.name)]


def files_in(folder: Path, ledger: Ledger) -> dict[Path, list[str]]:
    """The files with the usual names; or else the folder's one table that is not a series."""
    paths = tables_in(folder)
    told = {path: name for path in paths if (name := ledger.told(path.name, path.stem))}
    names = _by_name([path for path in paths if path not in told], told.values(), folder) | told
    files = {
        path: [names[path]] for path in paths if names.get(path) in (*SCHEDULES, "harvest_rate")
    }
    rest = [path for path in paths if path not in files and not is_series(path, ledger)]
    ledger.series_seen += [path.name for path in paths if path not in [*files, *rest]]
    if not files and len(rest) == 1:
        return {rest[0]: []}
    others = [path for path in sorted(folder.iterdir()) if path in rest or path not in paths]
    ledger.unused += [path.name for path in others if path.suffix.lower() not in (".yaml", ".yml")]
    return files


def _by_name(paths: list[Path], known: Collection[str], folder: Path) -> dict[Path, str]:
    """Names may all start with the stock's, as in ple4-WEST.txt, if each required file's does."""

    def after(prefix: str) -> dict[Path, str]:
        stems = {x: x.stem[len(prefix) :] for x in paths if x.stem.lower().startswith(prefix)}
        return {path: name for path, stem in stems.items() if (name := named(stem, SCHEDULES))}

    def lacks(found: dict[Path, str]) -> int:
        return len(set(REQUIRED) - {*found.values(), *known})

    bare = after("")
    if not lacks(bare):
        return bare
    endings = re.compile(rf"(.+?)[\W_]*(?:{SCHEDULES['maturity']}|{SCHEDULES['weight']})")
    prefixes = {
        stem[:end].rstrip(" ._-")
        for stem in (path.stem.lower() for path in paths)
        if endings.fullmatch(stem)
        for end in range(max(1, len(stem) - 20), len(stem))
    }
    sets = {prefix: found for prefix in sorted(prefixes) if (found := after(prefix))}
    whole = {prefix: found for prefix, found in sets.items() if not lacks(found)}
    if len(whole) > 1:
        raise InputError(
            f"{folder}: holds the files of several stocks ({listed(list(whole))}). Name a file for "
            "each quantity, as in schedules: {weight: a.dat, maturity: b.dat, …}"
        )
    # With no whole set, the nearest shows best what is missing.
    return min([bare, *(found for found in sets.values() if lacks(found) < 2)], key=lacks)


def in_file(path: Path, wanted: list[str], ledger: Ledger) -> Iterator[tuple[str, Schedule]]:
    if path.suffix.lower() == ".dat" or lowestoft.is_lowestoft(path):
        if not wanted:
            lowestoft.read_lowestoft(path)
            raise InputError(
                f"{path}: a Lowestoft file holds one schedule; give its folder instead"
            )
        yield from ((name, _from_lowestoft(path, name, ledger)) for name in wanted)
        return
    sheets, given = read_sheets(path, ledger.choices.decimal), set()
    for sheet, grid in sheets.items():
        several = len(sheets) > 1
        name = ledger.named(sheet, SCHEDULES)
        source = f"{path}, sheet {sheet}" if several else path
        skipped = several and (
            ledger.told(sheet) == UNUSED or (wanted and name not in [*wanted, None])
        )
        found = {}
        with within(source):
            if several and not skipped:
                found = schedules_in(grid, path, sheet, [], ledger, name)
            elif not skipped:
                found = schedules_in(grid, path, None, wanted, ledger, name)
            if not found and not skipped and (name or not several):
                raise InputError(
                    "should have a column named age beside its values, or be a table of years and "
                    "ages"
                    if wanted or name
                    else "has no column named age beside one such as weight or maturity"
                )
        if not found:
            (ledger.series_seen if has_series(grid, ledger) else ledger.unused).append(
                f"sheet {sheet}"
            )
        for key, schedule in found.items():
            if key in (wanted or [key]):
                given.add(key)
                yield key, schedule
    for name in set(wanted) - given:
        raise InputError(f"{path}: no sheet or column is named for {name}")


def _from_lowestoft(path: Path, name: str, ledger: Ledger) -> Schedule:
    table, lines = lowestoft.read_lowestoft(path)
    if surplus := table.attrs["surplus"]:
        ledger.notes.append(f"{path.name} has more than its header promises. Not used: {surplus}.")
    if surplus and table.attrs["doubt"]:
        ledger.cautions.append(
            f"{path.name} holds values that its header has no place for ({surplus}). Check its "
            "years, ages and layout code."
        )
    texts = [] if ledger.told(path.name, path.stem) else [table.attrs["title"], path.stem]
    with within(path):
        label = Label(tuple(said for text in texts for said in title_of(text, name, path.name)))
    line = dict(zip(table.index, lines, strict=True))
    return Schedule(table, str(path), lambda year, _: f"line {line[year]}", label=label)
