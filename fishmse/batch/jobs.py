"""From the command line's names, files and -p options to checked report jobs."""

import contextlib
import importlib
import itertools
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_origin

from fishmse.common.errors import InputError, unknown, within
from fishmse.io.bundled import PARAMS
from fishmse.io.files import safe_name
from fishmse.io.formats.yaml_files import parse_yaml, read_yaml
from fishmse.studies.settings import ReportSettings

PAPERS = {
    "shelton": "Shelton (2017)",
    "cadigan": "Cadigan (2012)",
    "hordyk": "Hordyk, Loneragan and Prince (2015)",
    "mser": "Kronlund, Cox and Cleary (2012): mseR",
    "decision_rules": "Kronlund, Holt, Shelton and Rice (2014)",
}
REPORTS = PAPERS | {
    "your_stock": "Your stock",
    "length_assessment": "Length assessment",
    "data_limited": "A data-limited stock",
}
MAX_JOBS = 500


class Job(NamedTuple):
    report: str
    folder: str
    settings: ReportSettings
    quick: bool


def settings_of(report: str) -> type[ReportSettings]:
    package = "papers" if report in PAPERS else "studies"
    module = importlib.import_module(f"fishmse.{package}.{report}")
    return module.Settings  # type: ignore[no-any-return]


def plan(sources: Sequence[str], options: Sequence[str], quick: bool) -> list[Job]:
    """Every job, checked in full, so that no long work starts before a mistake is found."""
    given = dict(map(_split_option, options))
    requests = [_request(source) for source in dict.fromkeys(sources or PAPERS)]
    known = {name for report, *_ in requests for name in settings_of(report).model_fields}
    for key in given:
        if key.partition(".")[0] not in known:
            raise InputError(f"-p: {unknown('parameter', key, sorted(known))}")
    jobs: list[Job] = []
    for report, path, content in requests:
        alone = sum(other == report for other, *_ in requests) == 1
        with within(report if path.parent == PARAMS else path):
            for suffix, settings in _variants(settings_of(report), path, content, given, quick):
                folder = (report if alone else safe_name(path.stem)) + suffix
                if folder.casefold() in (job.folder.casefold() for job in jobs):
                    raise InputError(f"two reports would both be written to {folder}")
                jobs.append(Job(report, folder, settings, quick))
    return jobs


def _split_option(option: str) -> tuple[str, str]:
    key, equals, value = option.partition("=")
    if not (equals and key.strip() and value.strip()):
        raise InputError(f"-p: should be KEY=VALUE, got {option!r}")
    return key.strip(), value.strip()


def _request(source: str) -> tuple[str, Path, dict[str, Any]]:
    if source.lower() in REPORTS:
        path = PARAMS / f"{source.lower()}.yaml"
    elif (path := Path(source)).suffix.lower() not in (".yaml", ".yml"):
        raise InputError(unknown("report", source, REPORTS))
    content = read_yaml(path)
    report = content.pop("report", path.stem if path.stem in REPORTS else None)
    if report is None:
        raise InputError(
            f"{path}: report: is required; add a line such as `report: shelton`. "
            f"If this file is a stock, run: fishmse report your_stock -p stock={path}"
        )
    if not isinstance(report, str) or report not in REPORTS:
        raise InputError(f"{path}: {unknown('report', report, REPORTS)}")
    return report, path, content


def _variants(
    model: type[ReportSettings],
    path: Path,
    content: dict[str, Any],
    given: dict[str, str],
    quick: bool,
) -> list[tuple[str, ReportSettings]]:
    """Later wins: the file, its sweep, --quick, then -p."""
    sweep = content.pop("sweep", None) or {}
    if not isinstance(sweep, dict) or not all(isinstance(x, list) and x for x in sweep.values()):
        raise InputError("sweep: should give a list for each parameter, as in `lam: [0.6, 0.8]`")
    options = {key: [_located(model, key, value, path.parent)] for key, value in content.items()}
    if "folder" in model.model_fields and isinstance(content.get("stock"), dict):
        options["folder"] = [str(path.parent.resolve() / str(content.get("folder", ".")))]
    options |= {
        key: [_located(model, key, x, path.parent) for x in values] for key, values in sweep.items()
    }
    if quick:
        options |= {key: [value] for key, value in model.QUICK.items() if key not in sweep}
    for key, text in given.items():
        if key.partition(".")[0] in model.model_fields:
            options[key] = [_located(model, key, x, Path()) for x in _values(model, key, text)]
    if math.prod(map(len, options.values())) > MAX_JOBS:
        raise InputError(
            f"sweep: makes more than {MAX_JOBS} reports; use fishmse run for large grids"
        )
    variants = []
    for values in itertools.product(*options.values()):
        chosen = dict(zip(options, values, strict=True))
        settings = model(**chosen)
        settings.check()
        swept = {
            k: Path(str(x)).stem if k in model.PATHS else x
            for k, x in chosen.items()
            if options[k][1:]
        }
        variants.append(
            ("".join(f"_{safe_name(f'{key}={value}')}" for key, value in swept.items()), settings)
        )
    return variants


def _located(model: type[ReportSettings], key: str, value: Any, folder: Path) -> Any:
    names_file = key in model.PATHS and isinstance(value, str) and Path(value).suffix
    return str((folder / value).resolve()) if names_file else value


def _values(model: type[ReportSettings], key: str, text: str) -> list[Any]:
    """Commas make a sweep, except within brackets or the name of a file that exists."""
    kind = model.model_fields[key.partition(".")[0]].annotation
    with within(f"-p {key}"):
        if text[0] in "[{":
            return [parse_yaml(text)]
        if kind in (str, str | None) or key in model.PATHS:
            with contextlib.suppress(OSError):  # too long to be a file's name, or has ? or *
                if Path(text).exists():
                    return [text]
            return [part.strip() for part in text.split(",")]
        if float in (kind, *get_args(kind)) and re.fullmatch(r"-?\d+,\d+", text):
            first, second = text.split(",")
            raise InputError(
                f"is {text} one number or two? Write {first}.{second} for one, or "
                f"{first}.0,{second}.0 for a sweep"
            )
        values = [parse_yaml(part) for part in (text.split(",") if text != "," else ['","'])]
    return [values] if get_origin(kind) is tuple else values
