"""An advice file, and the procedure and data that it names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field, NonNegativeFloat

from fishmse.advice import tables
from fishmse.advice.real_data import RealData, indices_of
from fishmse.assessment.catch_at_age import CatchAtAge
from fishmse.assessment.length_estimator import LengthBasedSpr
from fishmse.assessment.monitoring import MEAN_LENGTH, length_sample_of
from fishmse.common.errors import InputError, within
from fishmse.common.parameters import Parameters
from fishmse.io.formats.yaml_files import read_yaml
from fishmse.io.procedure_files import procedure_from, read_procedure
from fishmse.io.stocks.stock_files import read_stock
from fishmse.management.procedure import Procedure
from fishmse.stock.stock import Stock


class Request(Parameters):
    """The keys of an advice file."""

    procedure: Any = Field(
        description="In a file only: the procedure's settings, or the path of a file from "
        "`save_procedure`"
    )
    data: Any = Field(
        description="A file or DataFrame of `year` and any of `catch`, `advice`, `index` and "
        "`mean_length`"
    )
    lengths: Any = Field(default=None, description="A file of lengths, with a sample a year")
    stock: Any = Field(
        default=None,
        description="A `Stock` or its file, for a procedure that uses reference points or biology",
    )
    ages: Any = Field(
        default=None,
        description="For `CatchAtAge`: a table of the fish aged, with `year` and a column an age",
    )
    numbers: tuple[NonNegativeFloat, ...] | None = Field(
        default=None,
        description="Numbers at age in the index's last year (default: the equilibrium at that "
        "SSB)",
    )
    last_f: float | None = Field(default=None, ge=0, le=20, title="F in the year before `numbers`")
    year: int | None = Field(
        default=None,
        ge=0,
        le=9999,
        title="The year advised for",
        description="The year advised for (default: the next that is due)",
    )
    since: int | None = Field(
        default=None,
        ge=0,
        le=9999,
        title="The procedure's first year",
        description="The first year that the procedure advised for. Its decisions since are "
        "repeated, to give it its memory (default: `year`)",
    )
    discard_rate: float | None = Field(
        default=None,
        ge=0,
        lt=1,
        title="Discards / catch",
        description="Discards / catch, to split the advice into landings and discards",
    )
    discard_survival: float = Field(default=0.0, ge=0, le=1, title="Share of discards that live")
    evaluation: Any = Field(
        default=None,
        description="The file of a stored result, or a list of them, to hold new data against",
    )
    coverage: float = Field(
        default=0.95,
        ge=0.5,
        le=1,
        title="Of the simulated range",
        description="The central share of simulated values within which new data should lie",
    )
    name: str = Field(
        default="",
        max_length=200,
        title="The stock's, for the advice sheet",
        description="The stock's name, for the advice sheet",
    )
    seed: int = Field(
        default=1, ge=0, lt=2**63, description="Fixes the random numbers of a rule that draws them"
    )


def procedure_of(given: Any, folder: Path) -> Procedure:
    if isinstance(given, Procedure):
        return given
    if isinstance(given, Mapping):
        return procedure_from(dict(given))
    if isinstance(given, str | Path) and Path(given).suffix:
        return read_procedure(folder / given)
    raise InputError("should hold settings such as `rule: rb`, or name a YAML file of them")


def real_data_of(
    request: Request, procedure: Procedure, folder: Path
) -> tuple[RealData, tables.Yearly, list[str]]:
    samples = ages = None
    with within("stock"):
        stock, life = _stock(request.stock, folder)
        rule = procedure.rule
        if lacking := {f"rule.{x}": life[x] for x in life if getattr(rule, x, 0) is None}:
            procedure = procedure.replace(lacking)
    names = [index.name for index in indices_of(procedure)]
    with within("data"):
        read = tables.yearly(request.data, folder, names)
        if names and names[0] not in read.table and "index" not in names:
            read = read._replace(table=read.table.rename(columns={"index": names[0]}))
        if (
            stock
            and read.unit
            and stock.unit in ("kg", "t", "kt", "lb")
            and stock.unit != read.unit
        ):
            raise InputError(f"its catch is in {read.unit}, and the stock's in {stock.unit}")
    notes, estimator = list(read.notes), procedure.estimator
    if stock is None and isinstance(estimator, CatchAtAge | LengthBasedSpr):
        raise InputError(f"stock: is required by the estimator {estimator.kind}")
    if stock is None and procedure.forecast_in_use:
        raise InputError("stock: is required for the procedure's forecast")
    if request.lengths is not None:
        with within("lengths"):
            if MEAN_LENGTH in read.table:
                raise InputError("give these or a column of mean lengths, not both")
            measured, sample = (
                tables.length_data(request.lengths, folder),
                length_sample_of(procedure.data),
            )
            edges = None
            if isinstance(estimator, LengthBasedSpr) and sample and stock and stock.lengths:
                edges = sample.edges(stock.lengths.linf)
            samples = tables.length_samples(measured, sample.bin_width if sample else None, edges)
            notes += [f"Lengths: {measured.description}"] * bool(measured.description)
    elif isinstance(estimator, LengthBasedSpr):
        raise InputError("lengths: are required by the estimator lbspr")
    if isinstance(estimator, CatchAtAge):
        with within("ages"):
            if request.ages is None:
                raise InputError("catch_at_age needs a table of the fish aged, by year and age")
            assert stock is not None
            ages = tables.fish_aged(request.ages, folder, stock.ages)
    elif request.ages is not None:
        raise InputError("ages: only the estimator catch_at_age reads them")
    if request.numbers and not (stock and len(request.numbers) == len(stock.ages) * stock.sexes):
        raise InputError("numbers: need a stock, and one value for each of its ages and sexes")
    read_by = {"catch", "advice", MEAN_LENGTH, *names}
    read_by |= {"discards", "advice_discards"} if request.discard_survival else set()
    read_by |= {"recruits"} if procedure.forecast_in_use else set()
    if idle := [name for name in read.table if name not in read_by]:
        notes.append(f"Not used by this procedure: {', '.join(idle)}.")
        read = read._replace(table=read.table.drop(columns=idle))
    table = _dead(read.table, request)
    return (
        RealData(procedure, table, samples, stock, ages, request.numbers, request.last_f),
        read,
        notes,
    )


def _stock(given: Any, folder: Path) -> tuple[Stock | None, dict[str, Any]]:
    """The stock, and any life history that a rule may need. That alone will do for some."""
    if isinstance(given, Stock | None):
        return given, {}
    if not isinstance(given, str | Path | Mapping):
        raise InputError("should be a stock's parameters, or name its file")
    content = given if isinstance(given, Mapping) else {}
    if not isinstance(given, Mapping) and Path(given).suffix.lower() in (".yaml", ".yml"):
        content = read_yaml(folder / given)
    if content and content.keys() <= {"linf", "k", "natural_mortality"}:
        return None, dict(content)
    growth = {name: content[name] for name in ("linf", "k") if name in content}
    return read_stock(given, folder=folder).stock, growth


def _dead(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Procedures work in the catch that dies, as the simulated ones do."""
    if not (survival := request.discard_survival):
        return table
    if request.discard_rate is None:
        raise InputError("discard_survival: needs a discard_rate")
    table = table.copy()
    for total, part in ("catch", "discards"), ("advice", "advice_discards"):
        if total in table:
            usual = request.discard_rate * table[total]
            table[total] -= survival * table.get(part, usual).fillna(usual)
            for year in table.index[table[total] < 0]:
                raise InputError(f"data: the {part} of {year} are more than its {total}")
    return table
