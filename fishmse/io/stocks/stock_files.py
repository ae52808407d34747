"""A stock from a user's files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from fishmse.assessment.recruitment_fit import RecruitmentFit
from fishmse.common.arrays import logistic
from fishmse.common.errors import InputError, unknown, within
from fishmse.common.parameters import Parameters, require_order
from fishmse.io.files import FilePath
from fishmse.io.formats.yaml_files import read_yaml
from fishmse.io.stocks.age_tables import read_schedules
from fishmse.io.stocks.averaging import averaged
from fishmse.io.stocks.fitted_stock import Fitted, fitted_to
from fishmse.io.stocks.series import read_series
from fishmse.io.stocks.units import Units
from fishmse.stock import examples
from fishmse.stock.equilibrium import equilibrium_at
from fishmse.stock.life_history import LifeHistory
from fishmse.stock.recruitment import CurveName, StockRecruit
from fishmse.stock.reference_points import msy_points
from fishmse.stock.stock import Stock, curve_of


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
        if self.recruitment and self.curve not in ("best", self.recruitment.curve):
            raise InputError("curve: applies to a series; name this curve inside recruitment")
        return self


@dataclass(frozen=True, kw_only=True)
class StockData:
    """A stock, and what was read to make it."""

    stock: Stock
    table: pd.DataFrame  # the schedules at age, in the files' own units
    notes: tuple[str, ...]
    cautions: tuple[str, ...] = ()  # reasons to doubt the reference points
    numbers: tuple[float, ...] | None = None
    last_f: float | None = None
    last_ssb: float | None = None
    fits: dict[str, RecruitmentFit] = field(default_factory=dict)  # by curve

    @property
    def fit(self) -> RecruitmentFit | None:
        """The fit that the stock uses, if its curve was fitted."""
        return self.fits.get(self.stock.recruitment.curve)

    def __repr__(self) -> str:
        table = self.table.to_string(index=False, float_format="{:.6g}".format)
        cautions = [f"Caution: {text}" for text in self.cautions]
        return "\n".join([*self.notes, table, *cautions])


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
    notes = note, f"Biomass is in {stock.unit}."
    return StockData(stock=stock, table=table, notes=notes, cautions=_cautions(stock))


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
    for name, quantity in ("weight", "weight"), ("catch_weight", "weight"), ("numbers", "numbers"):
        if name in schedules:
            units.confirm(quantity, schedules[name].header, schedules[name].source)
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
    numbers = tuple(table["numbers"]) if "numbers" in table else None
    fitted = Fitted(biology, {}, None, [], [])
    if files.series is not None:
        series = read_series(path := folder / files.series, files.decimal)
        units.confirm("biomass", series.attrs["ssb"], path)
        units.confirm("numbers", series.attrs["recruits"], path)
        with within(path):
            fitted = fitted_to(series, biology, files.curve, numbers)
    return StockData(
        stock=fitted.stock,
        table=table,
        notes=(*notes, *fitted.notes),
        cautions=(*fitted.cautions, *_cautions(fitted.stock), *_odd_weights(table)),
        numbers=numbers,
        last_f=last_f,
        last_ssb=fitted.last_ssb,
        fits=fitted.fits,
    )


def _cautions(stock: Stock) -> tuple[str, ...]:
    points = msy_points(stock, curve_of(stock))
    if np.isinf(points.f_msy).any() or equilibrium_at(stock, 1.02 * points.f_msy).ssb.all():
        return ()
    return (
        f"F_MSY ({points.f_msy.item():.3g}) is the F at which the stock just fails to replace "
        "itself, so it is a limit and no target. Rely on the stochastic F_MSY, or try another "
        "recruitment curve.",
    )


def _odd_weights(table: pd.DataFrame) -> list[str]:
    """Fish do not lose half their weight in a year, but decimal marks do slip."""
    return [
        f"The {name.replace('_', ' ')} falls by more than half from age {age - 1} to {age}. "
        "Check it for a typing slip."
        for name in table.columns.intersection(["weight", "catch_weight"])
        for age in table["age"][table[name] < table[name].shift() / 2]
    ]


def _selectivity(given: Any, table: pd.DataFrame, notes: list[str]) -> Any:
    if isinstance(given, dict):
        with within("selectivity"):
            ogive = Ogive(**given)
        given = logistic(table["age"], ogive.a50, ogive.a95)
    elif given is None:
        column = next((name for name in ("selectivity", "f") if name in table), None)
        if column is None:
            raise InputError(
                "selectivity: the files hold neither selectivity nor F at age (Lowestoft files "
                f"never do). Give {len(table)} values, one an age, or {{a50: …, a95: …}}"
            )
        given = table[column]
    values = np.asarray(given)
    if values.dtype.kind not in "iuf" or values.shape != (len(table),) or not values.max() > 0:
        raise InputError(f"selectivity: needs {len(table)} numbers, one an age, not all zero")
    if abs(values.max() - 1) > 1e-3:
        notes.append(
            "Selectivity is scaled to a highest value of 1, so F is that of the most selected age."
        )
    return values / values.max()
