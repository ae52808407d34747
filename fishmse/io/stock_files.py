"""A stock from a user's files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from fishmse.assessment.recruitment_fit import RecruitmentFit, fit_recruitment
from fishmse.common.arrays import logistic
from fishmse.common.errors import InputError, unknown, within
from fishmse.common.parameters import Parameters, require_order
from fishmse.io.age_tables import read_schedules
from fishmse.io.averaging import averaged
from fishmse.io.files import FilePath
from fishmse.io.series import read_series
from fishmse.io.yaml_files import read_yaml
from fishmse.stock import examples
from fishmse.stock.life_history import LifeHistory
from fishmse.stock.recruitment import CURVES, CurveName, StockRecruit
from fishmse.stock.stock import Stock, unfished_ssb_per_recruit

KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t": 1e3, "kt": 1e6}
FISH = {"fish": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}


class Units(Parameters):
    weight: Literal["g", "kg", "t"] = Field(title="Of one fish")
    numbers: Literal["fish", "thousands", "millions", "billions"]
    biomass: Literal["kg", "t", "kt"] = Field(title="Of SSB and catch")

    @property
    def weight_factor(self) -> float:
        """Turns a weight into biomass per unit of numbers."""
        return KILOGRAMS[self.weight] * FISH[self.numbers] / KILOGRAMS[self.biomass]


class Ogive(Parameters):
    a50: float
    a95: float

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order(self, "a50", "a95")
        return self


class StockFiles(Parameters):
    """A stock whose schedules are in files. Paths are relative to the file that names them."""

    schedules: Path | dict[str, Path]
    units: Units
    years: tuple[int, int] | None = Field(default=None, title="Averaged (default: the last five)")
    selectivity: Any = Field(default=None, title="A value an age, or {a50: …, a95: …}")
    plus_group: bool | None = None
    recruitment: StockRecruit | None = None
    series: Path | None = Field(default=None, title="Of year, SSB and recruitment")
    curve: CurveName | Literal["best"] = Field(default="best", title="best: the lowest AIC")
    decimal: Literal[".", ","] | None = None

    @model_validator(mode="after")
    def _one_recruitment(self) -> Self:
        if (self.recruitment is None) == (self.series is None):
            raise InputError("give either series (to fit a curve to) or recruitment")
        return self


@dataclass(frozen=True, kw_only=True)
class StockData:
    """A stock, and what was read to make it."""

    stock: Stock
    table: pd.DataFrame  # the schedules at age, in the files' own units
    notes: tuple[str, ...]
    numbers: tuple[float, ...] | None = None
    last_f: float | None = None
    last_ssb: float | None = None
    fits: dict[str, RecruitmentFit] = field(default_factory=dict)  # by curve

    @property
    def fit(self) -> RecruitmentFit | None:
        """The fit that the stock uses, if its curve was fitted."""
        return self.fits.get(self.stock.recruitment.curve)

    def __repr__(self) -> str:
        return "\n".join([*self.notes, self.table.to_string(index=False)])


def read_stock(source: FilePath | Mapping[str, Any], *, folder: FilePath = ".") -> StockData:
    """From a YAML file, an example's name, or a mapping with paths relative to `folder`.

    It gives life-history parameters, or schedules as lists, or names files of `schedules`.
    """
    if isinstance(source, Mapping):
        return _from_mapping(dict(source), Path(folder))
    if source in examples.__all__:
        return _given(getattr(examples, str(source))(), f"The simulated example stock {source!r}.")
    path = Path(folder, source)
    if not path.suffix:
        raise InputError(unknown("stock", str(source), examples.__all__) + " Or name a YAML file")
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{path}: a stock is a YAML file, which can name this one under schedules")
    content = read_yaml(path)
    with within(path):
        inner = content.get("stock", content)  # a study or a report may hold the stock
        if inner == path.name or not isinstance(inner, str | dict):
            raise InputError("stock: should be a stock's parameters, or the name of another file")
        return read_stock(inner, folder=path.parent)


def _from_mapping(content: dict[str, Any], folder: Path) -> StockData:
    kinds: tuple[type[Parameters], ...] = StockFiles, LifeHistory, Stock
    kind = max(kinds, key=lambda kind: len(content.keys() & kind.model_fields.keys()))
    if kind is StockFiles:
        return _from_files(StockFiles(**content), folder)
    stock = LifeHistory(**content).stock() if kind is LifeHistory else Stock(**content)
    return _given(stock, "A stock given by its parameters.")


def _given(stock: Stock, note: str) -> StockData:
    names = "weight", "maturity", "selectivity", "natural_mortality"
    columns = {name: np.broadcast_to(getattr(stock, name), len(stock.weight)) for name in names}
    table = pd.DataFrame({"age": stock.ages} | columns)
    return StockData(stock=stock, table=table, notes=(note, f"Biomass is in {stock.unit}."))


def _from_files(files: StockFiles, folder: Path) -> StockData:
    named, units = files.schedules, files.units
    source = (
        {k: folder / v for k, v in named.items()} if isinstance(named, dict) else folder / named
    )
    schedules, ignored = read_schedules(source, files.decimal)
    for name in ("weight", "maturity", "natural_mortality"):
        if name not in schedules:
            unused = f" Not recognised: {', '.join(ignored)}." if ignored else ""
            raise InputError(f"schedules: {name} was not found in {named}.{unused}")
    for schedule in schedules.values():
        if schedule.unit not in ("", units.weight):
            raise InputError(
                f"units: weight is {units.weight}, but {schedule.source} says {schedule.unit}"
            )
    table, notes = averaged(schedules, files.years)
    last_f = float(table["f"].max()) if "f" in table else None
    table["selectivity"] = _selectivity(files.selectivity, table, notes)

    marked = any(schedule.plus_group for schedule in schedules.values())
    if marked and files.plus_group is False:
        raise InputError("plus_group: is false, but the last age is marked with +")
    plus_group = files.plus_group is not False
    first_age = int(table["age"].iloc[0])
    notes += [
        f"Ages {first_age} to {table['age'].iloc[-1]}, "
        f"{'the last a' if plus_group else 'with no'} plus group.",
        f"Weights are in {units.weight}, numbers in {units.numbers}, and biomass in "
        f"{units.biomass}.",
        *([f"Not used: {', '.join(ignored)}."] if ignored else []),
    ]
    fields: dict[str, Any] = {
        name: table[name].to_numpy() for name in table if name in Stock.model_fields
    }
    for name in fields.keys() & {"weight", "catch_weight"}:
        fields[name] = fields[name] * units.weight_factor
    biology = Stock(
        **fields,
        first_age=first_age,
        plus_group=plus_group,
        unit=units.biomass,
        recruitment=files.recruitment or StockRecruit(steepness=0.7, ssb0=1),  # until it is fitted
    )
    fits, last_ssb = {}, None
    if files.series is not None:
        series = read_series(folder / files.series, files.decimal)
        with within(folder / files.series):
            fits = {
                name: fit_recruitment(series, first_age=first_age, curve=name) for name in CURVES
            }
            biology = _with_fitted_curve(biology, fits, files.curve, notes)
        last_ssb = float(series["ssb"].dropna().iloc[-1])
    return StockData(
        stock=biology,
        table=table,
        notes=tuple(notes),
        numbers=tuple(table["numbers"]) if "numbers" in table else None,
        last_f=last_f,
        last_ssb=last_ssb,
        fits={str(name): fit for name, fit in fits.items()},
    )


def _selectivity(given: Any, table: pd.DataFrame, notes: list[str]) -> Any:
    if isinstance(given, dict):
        with within("selectivity"):
            ogive = Ogive(**given)
        return logistic(table["age"], ogive.a50, ogive.a95)
    if given is None:
        column = next((name for name in ("selectivity", "f") if name in table), None)
        if column is None:
            raise InputError(
                "selectivity: the files hold neither selectivity nor F at age (Lowestoft files "
                "never "
                f"do). Give {len(table)} values, one an age, or {{a50: …, a95: …}}"
            )
        given = table[column]
    values = np.asarray(given)
    if values.dtype.kind not in "iuf" or values.shape != (len(table),) or not values.max() > 0:
        raise InputError(f"selectivity: needs {len(table)} numbers, one an age, not all zero")
    if values.max() != 1:
        notes.append(
            "Selectivity is scaled to a highest value of 1, so F is that of the most selected age."
        )
    return values / values.max()


def _with_fitted_curve(
    biology: Stock, fits: Mapping[CurveName, RecruitmentFit], curve: str, notes: list[str]
) -> Stock:
    pairs = fits["ricker"].pairs
    seen, unfished = (pairs["ssb"] / pairs["recruits"]).median(), unfished_ssb_per_recruit(biology)
    if not 0.005 < seen / unfished < 5:
        raise InputError(
            f"units: the series has {seen:.3g} of SSB per recruit, but these weights give "
            f"{unfished:.3g} with no fishing. Check the units of weight, numbers and biomass"
        )
    determined = [fit for fit in fits.values() if not fit.note] or list(fits.values())
    best = min(determined, key=lambda fit: fit.aic)
    fit = next((fit for name, fit in fits.items() if name == curve), best)
    why = "the lowest AIC of the curves that the data determine" if curve == "best" else "as asked"
    notes.append(
        f"Recruitment is {fit.recruitment.curve} ({why}), fitted to {len(pairs)} year classes, "
        f"{pairs['year'].min()} to {pairs['year'].max()}, lagged by {biology.first_age} year(s)."
    )
    if fit.note:
        notes.append(f"Caution: {fit.note}.")
    return biology.replace(recruitment=fit.recruitment)
