"""`fishmse refpoints`: a file to a table of reference points, and what to say beside it."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fishmse.batch.study_files import is_par
from fishmse.common.arrays import floats
from fishmse.common.errors import InputError, within
from fishmse.io.assessments.assessment import Assessment
from fishmse.io.assessments.ices import blim_evidence, ices_points
from fishmse.io.assessments.reading import naming_an_assessment, read_assessment
from fishmse.io.assessments.tables import descriptions
from fishmse.io.par import read_par
from fishmse.io.stocks.stock_files import StockData, read_stock
from fishmse.simulation.scenarios.past import Past
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.stock import examples
from fishmse.stock.equilibrium import equilibrium_at, f_where_falls_to
from fishmse.stock.recruitment import CURVES
from fishmse.stock.reference_points import f_at_spr
from fishmse.stock.stock import Stock
from fishmse.studies import mser

Options = dict[str, Any]

# What a stock's YAML may say too, beside `assessment`.
SHARED = ("biology_years", "selectivity_years", "recruitment_years", "fbar_ages", "curves")


def deterministic(
    file: Path, options: Options, spr: Sequence[float], depletion: Sequence[float]
) -> tuple[pd.DataFrame, str]:
    for name in options.keys() - {*SHARED, "years", "object"}:
        raise InputError(f"{_flag(name)}: applies only with --framework ices")
    if options and is_par(file):
        raise InputError(f"{_flag(next(iter(options)))}: does not apply to a .par file")
    if not _is_described(file) and (years := options.pop("years", None)):
        options = {"biology_years": years, "selectivity_years": years} | options
    with within(file):
        data = None if is_par(file) else read_stock(str(file), **options)
        stock = data.stock if data else mser.stock(read_par(file))
        points = mser.points(stock) | _proxies(stock, spr, depletion)
    return pd.DataFrame(points.items(), columns=["name", "value"]), repr(data) if data else ""


def given(options: Options) -> Options:
    """The options that were typed, with each FIRST-LAST as a pair."""
    typed = {name: value for name, value in options.items() if value not in (None, ())}
    for name in [name for name in typed if name.endswith(("years", "ages"))]:
        ends = re.fullmatch(r"\s*(\d{1,9})\s*(?:[-–:,]\s*(\d{1,9})\s*)?", typed[name])
        if not ends:
            raise InputError(f"{_flag(name)}: should be FIRST-LAST, got {typed[name]!r:.40}")
        typed[name] = int(ends[1]), int(ends[2] or ends[1])
    return typed


def _proxies(stock: Stock, spr: Sequence[float], depletion: Sequence[float]) -> dict[str, float]:
    """F, SSB and catch in equilibrium at each SPR, and at each share of B0."""
    b0 = equilibrium_at(stock, floats(0)).ssb
    targets = {f"SPR{100 * share:g}": floats(f_at_spr(stock, spr=share)) for share in spr}
    for share in depletion:
        f = f_where_falls_to(lambda f: equilibrium_at(stock, f).ssb, share * b0)
        targets[f"{100 * share:g}B0"] = f
    points = {"B0": b0.item()} if targets else {}
    for name, f in targets.items():
        state = equilibrium_at(stock, np.where(np.isinf(f), np.nan, f))
        points |= {f"F_{name}": f.item(), f"B_{name}": state.ssb.item()}
        points[f"Y_{name}"] = state.catch.item()
    return points


def ices(file: Path, options: Options) -> tuple[pd.DataFrame, str]:
    picture = options.pop("chart", None)
    if picture and picture.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"--chart: {picture} should end in .png or .svg")
    with within(file):
        source, defaults, said = _source(file, options.pop("object", None))
        if "years" in options:
            defaults = {k: x for k, x in defaults.items() if k not in SHARED[:2]}
        options = defaults | options
        evidence = None
        if isinstance(source, Assessment) or "curves" in options:
            evidence = blim_evidence(source, recruitment_years=options.get("recruitment_years"))
        points = ices_points(source, **options) if "blim" in options else None
    if picture and (evidence or points):
        from fishmse import charts
        from fishmse.charts.theme import grid

        parts = [charts.blim(evidence, blim=options.get("blim"))] if evidence else []
        charts.save(grid(parts + ([charts.yield_and_risk(points)] if points else []), 1), picture)
    if points is None:
        see = f"See {picture}." if picture else "--chart FILE.png draws this."
        advice = f" {evidence} {see}" if evidence else ""
        raise InputError(f"{file}: --blim is needed, and is your choice.{advice}")
    table = points.table
    if points.sensitivity is not None:
        table = table.join(points.sensitivity.set_index("choice").T.iloc[:, 1:], on="name")
    return table, "\n".join([*said, *([f"Note: {evidence}"] if evidence else []), points.remarks])


def _source(file: Path, name: str | None) -> tuple[Assessment | Scenario, Options, list[str]]:
    """The stock, the settings that its YAML has, and how it was read."""
    if is_par(file):
        raise InputError("--framework ices: needs an assessment or a stock's YAML, not a .par file")
    if not _is_described(file):
        assessment = read_assessment(file, object=name)
        return assessment, {}, [repr(replace(assessment, cautions=()))]
    data = read_stock(str(file), **{"object": name} if name else {})
    if data.assessment is None or data.choices is None:
        return _own_stock(file, data)
    chosen, said = data.choices, [repr(replace(data.assessment, cautions=()))]
    settings = {name: getattr(chosen, name) for name in SHARED}
    settings |= {"blim": chosen.limit, "btrigger": chosen.trigger}
    if chosen.recruitment in CURVES:
        settings["curves"] = [chosen.recruitment]
    elif chosen.recruitment not in (None, "best", "bootstrap"):
        said.append("Note: Its `recruitment` is not used, as ICES's curves are bootstrapped.")
    return data.assessment, {k: x for k, x in settings.items() if x is not None}, said


def _own_stock(file: Path, data: StockData) -> tuple[Assessment | Scenario, Options, list[str]]:
    """Tables with a long history of numbers and F are an assessment. Others give one stock."""
    with contextlib.suppress(InputError):
        assessment = read_assessment(file)
        blim_evidence(assessment)  # which refuses a short history
        return assessment, {}, [repr(replace(assessment, cautions=()))]
    if data.fit is None:
        return Scenario(stock=data.stock), {}, list(data.notes)
    pairs, lag = data.fit.pairs.set_index("year"), data.stock.first_age
    years = range(pairs.index[0], pairs.index[-1] + lag + 1)
    ssb, recruits = (
        tuple(None if np.isnan(x) else x for x in series)
        for series in (pairs["ssb"].reindex(years), pairs["recruits"].reindex(years).shift(lag))
    )
    past = Past(ssb=ssb, recruits=recruits)
    numbers = (1.0,) * len(data.stock.ages)  # a past needs some, and the long run forgets them
    scenario = Scenario(stock=data.stock, numbers=numbers, past=past, first_year=years.stop)
    return scenario, {"curves": CURVES}, list(data.notes)


def _is_described(file: Path) -> bool:
    if str(file) in examples.__all__:
        return True
    if file.is_dir():
        return bool(descriptions(file) or naming_an_assessment(file))
    return file.suffix.lower() in (".yaml", ".yml")


def _flag(name: str) -> str:
    return "--curve" if name == "curves" else f"--{name.replace('_', '-')}"
