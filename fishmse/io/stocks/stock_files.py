"""A stock from a user's files."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fishmse.assessment.recruitment_fit import RecruitmentFit
from fishmse.common.arrays import logistic
from fishmse.common.errors import InputError, unknown, within
from fishmse.common.parameters import Parameters
from fishmse.io.assessments.assessment import Assessment
from fishmse.io.assessments.model.choices import Choices
from fishmse.io.assessments.model.making import model_of
from fishmse.io.assessments.reading import naming_an_assessment, read_assessment
from fishmse.io.assessments.tables import descriptions
from fishmse.io.files import FilePath
from fishmse.io.formats.yaml_files import read_yaml
from fishmse.io.stocks import real_past
from fishmse.io.stocks.assembling import read_tables
from fishmse.io.stocks.averaging import averaged, starting_numbers
from fishmse.io.stocks.description import Ogive, StockFiles
from fishmse.io.stocks.fitted_stock import CHECK_UNITS, Fitted, fitted_to
from fishmse.io.stocks.labels import spoken
from fishmse.io.stocks.ledger import Ledger
from fishmse.simulation.scenarios.past import Past, StartingNumbers
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.stock import examples
from fishmse.stock.cautions import about_msy
from fishmse.stock.life_history import LifeHistory
from fishmse.stock.recruitment import StockRecruit
from fishmse.stock.stock import Stock, schedule_table


@dataclass(frozen=True, kw_only=True)
class StockData:
    """A stock, and what was read to make it.

    Attributes:
        stock: The `Stock`.
        table: Its schedules at age, in the files' own units.
        notes: How it was read.
        cautions: Reasons to doubt its reference points.
        numbers: Starting numbers at age, for a Scenario's `numbers`, to which they bring `past`.
            This and those below are None if the files do not give them.
        last_f: F in the year before the start.
        last_ssb: The latest SSB of the series.
        last_catch: The catch in the year before the start.
        past: The years before those of `numbers`, or else of `last_ssb`, as a `Past`.
        fit: The `RecruitmentFit` that the stock uses.
        fits: The fit of each curve, by its name; empty if none was fitted.
        assessment: The `Assessment`, if the source names one.
        scenario: And then the `Scenario` that was made from it.
    """

    stock: Stock
    table: pd.DataFrame
    notes: tuple[str, ...]
    cautions: tuple[str, ...] = ()
    numbers: tuple[float, ...] | None = None
    last_f: float | None = None
    last_ssb: float | None = None
    fits: dict[str, RecruitmentFit] = field(default_factory=dict)
    past: Past | None = None
    assessment: Assessment | None = None
    scenario: Scenario | None = None
    choices: Choices | None = None  # and how
    residuals: dict[str, float | None] = field(default_factory=dict)  # the start's, under each fit
    year: int | None = None  # of the start, if the files tell it

    @property
    def last_catch(self) -> float | None:
        """The catch in the year before the start, if the series has it."""
        return self.past.last_catch if self.past else None

    @property
    def fit(self) -> RecruitmentFit | None:
        """The fit that the stock uses, if its curve was fitted."""
        return self.fits.get(self.stock.recruitment.curve)

    def __repr__(self) -> str:
        table = self.table.to_string(index=False, float_format="{:.6g}".format)
        cautions = [f"Caution: {text}" for text in self.cautions]
        return "\n".join([*self.notes, table, *cautions])


def read_stock(
    source: FilePath | Mapping[str, Any], *, folder: FilePath = ".", **choices: Any
) -> StockData:
    """Read a stock from your own tables, its life history, or an assessment.

    Args:
        source: A stock's YAML file, or a mapping of the same keys; an assessment's file or folder;
            or an example's name. The keys give life-history parameters, or schedules as lists, or
            name files of `schedules`, or an `assessment`.
        folder: The folder that `source`, or the paths in a mapping, start from.
        choices: More keys, such as `object` or any argument of `Assessment.scenario`.
    """
    content, folder, named_in = described(source, Path(folder))
    with within(named_in) if named_in else contextlib.nullcontext():
        if isinstance(content, str):
            return _given(getattr(examples, content)(), f"The simulated example stock {content!r}.")
        return _from_mapping(content | choices, folder)


def described(
    source: FilePath | Mapping[str, Any], folder: Path, depth: int = 0
) -> tuple[dict[str, Any] | str, Path, Path | None]:
    """A stock's keys or an example's name, what its paths start from, and any YAML that held it."""
    if isinstance(source, Mapping) or source in examples.__all__:
        return dict(source) if isinstance(source, Mapping) else str(source), folder, None
    path = Path(folder, source)
    if path.is_dir() and len(files := descriptions(path) or naming_an_assessment(path)) == 1:
        path = files[0]
    if not (path.suffix or path.exists()):
        raise InputError(unknown("stock", str(source), examples.__all__) + " Or name a file")
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: a stock is a YAML file, which can name this one under schedules")
    if path.suffix.lower() not in (".yaml", ".yml"):
        return {"assessment": source}, folder, None
    content = read_yaml(path)
    with within(path):
        inner = content.get("stock", content)  # a study or a report may hold the stock
        if inner == path.name or depth > 10 or not isinstance(inner, str | dict):
            raise InputError("stock: should be a stock's parameters, or the name of another file")
        found, folder, named_in = described(inner, path.parent, depth + 1)
    return found, folder, named_in or path


def _from_mapping(content: dict[str, Any], folder: Path) -> StockData:
    if "assessment" in content:
        return _imported(content, folder)
    kinds: tuple[type[Parameters], ...] = StockFiles, LifeHistory, Stock
    kind = max(kinds, key=lambda kind: len(content.keys() & kind.model_fields.keys()))
    if kind is StockFiles:
        files = StockFiles(**content)
        return _from_tables(read_tables(files, folder), files, folder)
    stock = LifeHistory(**content).stock() if kind is LifeHistory else Stock(**content)
    return _given(stock, "A stock given by its parameters.")


class _Named(Choices):
    assessment: Path
    object: str | None = None


def _imported(content: dict[str, Any], folder: Path) -> StockData:
    named = _Named(**content)
    assessment = read_assessment(path := folder / named.assessment, object=named.object)
    with within(path):
        scenario, fits = model_of(assessment, named)
    assert scenario.numbers is not None
    return StockData(
        stock=scenario.stock,
        table=schedule_table(scenario.stock),
        notes=(*repr(replace(assessment, cautions=())).splitlines(), *scenario.notes),
        cautions=scenario.cautions,
        numbers=StartingNumbers(scenario.numbers, scenario.past),
        last_f=scenario.last_f,
        last_ssb=float(assessment.history()["ssb"].iloc[-1]),
        fits=fits,
        past=scenario.past,
        assessment=assessment,
        scenario=scenario,
        choices=named,
        year=scenario.first_year,
    )


def _given(stock: Stock, note: str) -> StockData:
    table = schedule_table(stock)
    notes = note, f"Biomass is in {stock.unit}."
    return StockData(stock=stock, table=table, notes=notes, cautions=tuple(about_msy(stock)))


def _from_tables(assessment: Assessment, files: StockFiles, folder: Path) -> StockData:
    arrays, units, ledger = assessment.arrays, files.units, Ledger()
    start, series = arrays.attrs["start"], assessment.reported
    table = averaged(arrays, arrays.attrs["averaged"], ledger)
    if "numbers" in arrays:
        table["numbers"] = starting_numbers(
            arrays["numbers"], start, series.get("recruits"), ledger
        )
    table = table[list(arrays)].rename(columns={"m": "natural_mortality"}).reset_index()
    table["selectivity"] = _selectivity(files.selectivity, table, ledger.notes)
    ledger.cautions += _odd_weights(table)
    ledger.notes += [
        f"Ages {table['age'].iloc[0]} to {table['age'].iloc[-1]}, "
        f"{'the last a' if assessment.plus_group else 'with no'} plus group.",
        f"Weights are in {units.weight}, numbers in {units.numbers}, and biomass in "
        f"{units.biomass}.",
        *assessment.notes,
    ]
    biology = Stock(
        **{name: table[name].to_numpy() for name in table if name in Stock.model_fields},
        first_age=int(table["age"].iloc[0]),
        plus_group=assessment.plus_group,
        unit=units.biomass,
        recruitment=files.recruitment or StockRecruit(steepness=0.7, ssb0=1),  # until it is fitted
    )
    table[table.columns.intersection(["weight", "catch_weight"])] /= units.weight_factor
    numbers = tuple(table["numbers"]) if "numbers" in table else None
    last_f = real_past.last_f(assessment, ledger)
    fitted = Fitted(biology, {}, None, [], [])
    if files.series is not None:
        with within(folder / files.series):
            fitted = fitted_to(series.reset_index(), biology, files.curve)
            if numbers:
                real_past.compare(assessment, biology, numbers, last_f or 0, ledger)
    ledger.notes += fitted.notes
    past = real_past.past_of(assessment, fitted.fits.get(fitted.stock.recruitment.curve), ledger)
    return StockData(
        stock=fitted.stock,
        table=table,
        notes=tuple(ledger.notes),
        cautions=(
            *fitted.cautions,
            *about_msy(fitted.stock, series["ssb"].max() if files.series else np.inf),
            *assessment.cautions,
            *ledger.cautions,
        ),
        numbers=numbers and StartingNumbers(numbers, past),
        last_f=last_f,
        last_ssb=fitted.last_ssb,
        fits=fitted.fits,
        residuals={name: real_past.residual(x, assessment) for name, x in fitted.fits.items()},
        year=int(start) if start and start > 1000 else None,
        past=past,
    )


def _odd_weights(table: pd.DataFrame) -> list[str]:
    """Fish do not lose half their weight in a year, but decimal marks do slip."""
    ratio = (table.get("catch_weight", table["weight"]) / table["weight"]).median()
    if not 1 / 30 < ratio < 30:
        raise InputError(f"units: catch weights are {ratio:.3g} times stock weights. {CHECK_UNITS}")
    return [
        f"The {name.replace('_', ' ')} falls by more than half from age {age - 1} to {age}. "
        "Check it for a typing slip."
        for name in table.columns.intersection(["weight", "catch_weight"])
        for age in table["age"][table[name] < table[name].shift() / 2]
    ]


def _selectivity(given: Any, table: pd.DataFrame, notes: list[str]) -> Any:
    in_files = [name for name in ("selectivity", "f") if name in table]
    if len(in_files) > (given is None):
        whose = "the files' own" if given is None else "as given"
        notes.append(
            f"Selectivity is {whose}, not the pattern of the files' {spoken(in_files[-1])}."
        )
    if isinstance(given, dict):
        with within("selectivity"):
            ogive = Ogive(**given)
        given = logistic(table["age"], ogive.a50, ogive.a95)
    elif given is None:
        if not in_files:
            raise InputError(
                "selectivity: the files hold neither selectivity nor F at age (Lowestoft files "
                f"never do, unless an assessment wrote them). Give {len(table)} values, one an "
                f"age, or {{a50: …, a95: …}}"
            )
        given = table[in_files[0]]
    values = np.asarray(given)
    if values.dtype.kind not in "iuf" or values.shape != (len(table),) or not values.max() > 0:
        raise InputError(f"selectivity: needs {len(table)} numbers, one an age, not all zero")
    if abs(values.max() - 1) > 1e-3:
        notes.append(
            "Selectivity is scaled to a highest value of 1, so F is that of the most selected age."
        )
    return values / values.max()
