"""An operating model from life history alone, with a range for each thing that is unknown."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, model_validator
from scipy.special import ndtr

from fishmse.assessment.monitoring import Index
from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError
from fishmse.common.noise import Noise
from fishmse.common.parameters import Parameters
from fishmse.simulation.scenarios.alternative import MAX_ALTERNATIVES, Alternative
from fishmse.simulation.scenarios.reduction import MAX_F, Reduction, reduce
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.streams import Streams
from fishmse.stock.lengths import Lengths
from fishmse.stock.recruitment import CurveName, StockRecruit
from fishmse.stock.reference_points import msy_of
from fishmse.stock.stock import Stock

# name: (plain name, the least and most allowed)
UNKNOWNS = {
    "natural_mortality": ("M (per year)", 0.01, 3.0),
    "linf": ("L∞", 1e-3, 1e5),
    "k": ("k (per year)", 0.01, 5.0),
    "l50": ("Length at 50% maturity", 1e-3, 1e5),
    "sl50": ("Length at 50% selectivity", 1e-3, 1e5),
    "steepness": ("Steepness", 0.21, 0.99),
    "initial_depletion": ("SSB / unfished SSB as the catches begin", 0.01, 1.0),
    "depletion": ("SSB / unfished SSB now", 0.01, 1.0),
}
TRIES = 10  # candidates for each draw, if there are indices to choose by; otherwise SPARE
SPARE = 3
NOMINAL_SSB0, NOMINAL_HISTORY = 1000.0, 20  # when there are no catches
MAX_YEARS = 300


def _range(value: Any) -> Any:
    ends = [value] if isinstance(value, int | float) and not isinstance(value, bool) else value
    return (*ends, *ends) if isinstance(ends, list | tuple) and len(ends) == 1 else ends


Range = Annotated[tuple[float, float], BeforeValidator(_range)]


@dataclass(frozen=True, kw_only=True)
class Drawn:
    """Stocks drawn from the ranges.

    Attributes:
        scenario: The `Scenario`, with the stocks as its `alternatives`.
        table: A row for each of them: the values drawn, `ssb0`, `msy`, `f_msy` and `ssb_msy`.
        indices: The real indices, each an `Index` that goes on with the error that it has shown.
    """

    scenario: Scenario
    table: pd.DataFrame
    indices: tuple[Index, ...]


class LifeHistoryRanges(Parameters):
    """What is known of a stock that has no assessment, as a range for each unknown.

    Each is a number, or a (low, high) range within which all values are as likely. L = linf · (1 −
    exp(−k · age)), weight goes as L^weight_b, and maturity and selectivity are logistic in length.
    Fish recruit at age 1.
    """

    natural_mortality: Range = Field(title="Natural mortality (per year)")
    linf: Range = Field(title="Asymptotic length")
    k: Range = Field(title="Growth rate (per year)")
    l50: Range = Field(title="Length at 50% maturity")
    sl50: Range = Field(title="Length at 50% selectivity")
    steepness: Range = Field(default=(0.5, 0.9), title="Steepness")
    depletion: Range = Field(
        default=(0.1, 0.6), title="SSB / unfished SSB now", description="SSB / unfished SSB now"
    )
    initial_depletion: Range = Field(
        default=(1, 1),
        title="The same, as the catches begin",
        description="SSB / unfished SSB as the catches begin",
    )
    ogive_width: float = Field(
        default=0.2,
        ge=0.01,
        le=2,
        title="Length at 95% / at 50%, less 1",
        description="Width of both ogives: length at 95% / length at 50%, less 1",
    )
    length_cv: float = Field(default=0.1, ge=0.01, le=0.3, title="CV of length at age")
    weight_b: float = Field(default=3.0, gt=0, le=5, title="Exponent of weight on length")
    curve: CurveName = Field(default="beverton_holt", title="Recruitment curve")
    recruitment: Noise = Field(
        default=Noise(sigma=0.5, phi=0.4),
        description="Error in recruitment, past and future, as a `Noise`",
    )
    unit: str = Field(default="t", max_length=40, title="Unit of biomass and catch")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for name, (_, least, most) in UNKNOWNS.items():
            low, high = getattr(self, name)
            if not least <= low <= high <= most:
                raise InputError(
                    f"{name}: should be a number, or a low and a high one, from {least:g} to "
                    f"{most:g}; got {low:g} and {high:g}"
                )
        for name in ("l50", "sl50"):
            low, high = getattr(self, name)
            if high >= self.linf[0] or high < 0.11 * self.linf[0]:
                raise InputError(
                    f"{name}: {high:g} should be below the lowest linf ({self.linf[0]:g}), and "
                    "well above a tenth of it. Are they in the same unit?"
                )
        return self

    def draw(
        self,
        *,
        catch: Any = None,
        indices: Any = None,
        draws: int = 200,
        seed: int = 1,
    ) -> Drawn:
        """A scenario of stocks drawn from the ranges.

        Without `catch`, each is at equilibrium at its depletion, with an unfished SSB of 1000. With
        it, each has its own past recruitment, and the size at which those catches lead to its
        depletion. With `indices` too, ten times as many are tried, and those kept whose exploitable
        biomass follows the indices best.

        Args:
            catch: The catch of every year, as a mapping or pandas Series by year.
            indices: Such series by name, as in {"survey": values}. They may have gaps.
            draws: The number of stocks to keep.
        """
        size = _Size(draws=draws, seed=seed)
        catches, real = checked_series(catch, indices)
        if catches is None and self.initial_depletion != (1, 1):
            raise InputError("initial_depletion: applies only with a catch")
        streams = Streams(size.seed, range(draws * (TRIES if real else SPARE)))
        table = pd.DataFrame({name: self._uniform(name, streams) for name in UNKNOWNS})
        if catches is None:
            return self._at_equilibrium(table, draws)
        return self._after_catches(table, draws, catches, real, streams)

    def _uniform(self, name: str, streams: Streams) -> Array:
        low, high = getattr(self, name)
        return floats(low + (high - low) * ndtr(streams.normals(f"range {name}", 1)[0]))

    def _stock(self, drawn: Mapping[Any, Any], ssb0: float) -> Stock:
        # Old enough that a plus group hides little growth, or few fish.
        oldest = 4.6 / max(self.natural_mortality[0], self.k[0])
        ages = np.arange(1.0, min(max(math.ceil(oldest), 6), 100) + 1)
        wider = 1 + self.ogive_width
        given = {name: drawn[name] for name in ("linf", "k", "l50", "sl50")}
        lengths = Lengths(
            **given, cv=self.length_cv, l95=wider * drawn["l50"], sl95=wider * drawn["sl50"]
        )
        selectivity = lengths.ogive_at_age(ages, lengths.sl50, lengths.sl95)
        return Stock(
            weight=tuple((lengths.mean(ages) / lengths.linf) ** self.weight_b),
            maturity=tuple(lengths.ogive_at_age(ages, lengths.l50, lengths.l95).clip(0, 1)),
            selectivity=tuple(selectivity / selectivity.max()),
            natural_mortality=(drawn["natural_mortality"],),
            recruitment=StockRecruit(curve=self.curve, steepness=drawn["steepness"], ssb0=ssb0),
            lengths=lengths,
            unit=self.unit,
        )

    def _at_equilibrium(self, table: pd.DataFrame, draws: int) -> Drawn:
        def alternative(row: int) -> Alternative:
            stock = self._stock(table.loc[row], NOMINAL_SSB0)
            return Alternative(stock=stock, depletion=table.at[row, "depletion"])

        kept, notes = _usable(table.index, alternative, draws, len(table))
        table = table.drop(columns="initial_depletion").assign(ssb0=NOMINAL_SSB0)
        notes.append(f"With no catches to give it a size, unfished SSB is {NOMINAL_SSB0:g}.")
        return self._drawn(table, kept, (), history=NOMINAL_HISTORY, notes=notes)

    def _after_catches(
        self,
        table: pd.DataFrame,
        draws: int,
        catch: "pd.Series[float]",
        indices: dict[str, "pd.Series[float]"],
        streams: Streams,
    ) -> Drawn:
        deviations = self.recruitment.multipliers(streams.normals("past recruitment", len(catch)))
        stocks = [self._stock(row, 1.0) for row in table.to_dict("records")]
        depletions = (floats(table[name]) for name in ("initial_depletion", "depletion"))
        past = reduce(stocks, floats(catch), deviations, *depletions)
        table["ssb0"] = past.ssb0
        rows = np.flatnonzero(past.possible)
        if len(rows) < draws:
            raise InputError(
                f"depletion: only {len(rows)} of {len(table)} stocks tried can give these catches, "
                f"at F below {MAX_F:g}, and end in its range; {draws} are needed. Change the ranges"
            )
        notes = [f"Of {len(table)} stocks tried, {len(rows)} can give the catches."]
        residuals = {name: _residuals(x, past, catch.index[0]) for name, x in indices.items()}
        if residuals:
            each = [len(x) * np.log(x.var(axis=0) + 1e-12) for x in residuals.values()]
            misfit = np.sum(each, axis=0)
            rows = rows[np.argsort(misfit[rows], kind="stable")]
            notes.append(f"The {draws} that follow the indices best are kept.")

        def alternative(row: int) -> Alternative:
            return Alternative(
                stock=stocks[row].replace({"recruitment.ssb0": past.ssb0[row]}),
                depletion=table.at[row, "initial_depletion"],
                f=tuple(past.f[:, row].tolist()),
                recruitment=tuple(deviations[:, row].tolist()),
            )

        kept, more = _usable(rows, alternative, draws, len(table))
        going_on = [_index(name, indices[name], x[:, list(kept)]) for name, x in residuals.items()]
        years = {"history": len(catch), "first_year": int(catch.index[-1]) + 1}
        return self._drawn(table, kept, tuple(going_on), **years, notes=notes + more)

    def _drawn(
        self,
        table: pd.DataFrame,
        kept: dict[int, Alternative],
        indices: tuple[Index, ...],
        **settings: Any,
    ) -> Drawn:
        table = table.loc[list(kept)].reset_index(drop=True).rename_axis("alternative")
        points = [msy_of(each.stock) for each in kept.values()]
        for name in ("msy", "f_msy", "ssb_msy"):
            table[name] = [getattr(each, name).item() for each in points]
        middle = table.median()
        scenario = Scenario(
            stock=self._stock(middle, middle["ssb0"]),
            alternatives=tuple(kept.values()),
            recruitment=self.recruitment,
            **settings,
        )
        return Drawn(scenario=scenario, table=table, indices=indices)


class _Size(Parameters):
    draws: int = Field(ge=1, le=MAX_ALTERNATIVES)
    seed: int = Field(ge=0, lt=2**63)


def _usable(
    rows: Any, alternative: Any, draws: int, tried: int
) -> tuple[dict[int, Alternative], list[str]]:
    """The first that have an F_MSY to be judged against, and a note of any others."""
    kept = {}
    for count, row in enumerate(rows, 1):
        candidate = alternative(row)
        try:
            msy_of(candidate.stock)
        except InputError:
            continue
        kept[int(row)] = candidate
        if len(kept) == draws:
            passed = count - draws
            return kept, [f"{passed} with no F_MSY are left out."] * bool(passed)
    raise InputError(
        f"sl50: only {len(kept)} of {tried} stocks tried are usable, and {draws} are needed. Fish "
        "are caught so long after they mature that yield rises at any F, and F_MSY does not exist"
    )


def checked_series(
    catch: Any, indices: Any
) -> "tuple[pd.Series[float] | None, dict[str, pd.Series[float]]]":
    catches = None if catch is None else _catches(catch)
    return catches, _indices(indices, catches)


def _by_year(name: str, values: Any) -> "pd.Series[float]":
    """Without blank years."""
    try:
        series = pd.Series(values, dtype=float).dropna().sort_index()
    except (TypeError, ValueError):
        raise InputError(f"{name}: should give a number for each year") from None
    years = series.index
    by_year = hasattr(values, "items") and years.dtype.kind in "iu" and len(years) and years[0] > 0
    if not (by_year and years.is_unique and years[-1] < 9999):
        raise InputError(
            f'{name}: should be by year, each once, as in table.set_index("year")[{name!r}]'
        )
    if (bad := ~np.isfinite(series) | (series < 0)).any():
        raise InputError(f"{name}: is {series[bad].iloc[0]:g} in {years[bad][0]}")
    return series


def _catches(values: Any) -> "pd.Series[float]":
    catch = _by_year("catch", values)
    if gaps := sorted(set(range(catch.index[0], catch.index[-1])) - set(catch.index)):
        raise InputError(f"catch: is needed for every year, and {gaps[0]} has none")
    if not (5 <= len(catch) <= MAX_YEARS and catch.any()):
        raise InputError(f"catch: needs 5 to {MAX_YEARS} years, not all zero; got {len(catch)}")
    return catch


def _indices(given: Any, catch: "pd.Series[float] | None") -> dict[str, "pd.Series[float]"]:
    if given is None:
        return {}
    if not isinstance(given, Mapping | pd.DataFrame):
        raise InputError('indices: should be by name, as in {"survey": values by year}')
    found = {str(name): _by_year(str(name), values) for name, values in given.items()}
    for name, index in found.items():
        if catch is None:
            raise InputError("indices: can be used only with a catch")
        first, last = catch.index[0], catch.index[-1] + 1
        if len(index) < 3 or index.index[0] < first or index.index[-1] > last:
            raise InputError(f"{name}: needs 3 or more values, all from {first} to {last}")
        if not index.all():
            raise InputError(f"{name}: is 0 in {index.idxmin()}, and its logarithm is needed")
    return found


def _residuals(index: "pd.Series[float]", past: Reduction, first_year: int) -> Array:
    """Years with a value × stocks, each at its best catchability."""
    biomass = np.maximum(past.exploitable[index.index - first_year], 1e-300)
    gaps = np.log(floats(index))[:, None] - np.log(biomass)
    return floats(gaps - gaps.mean(axis=0))


def _index(name: str, real: "pd.Series[float]", residuals: Array) -> Index:
    running = np.diff(real.index) == 1
    variance = (residuals**2).mean(axis=0) + 1e-12
    lagged = (residuals[1:] * residuals[:-1])[running].sum(axis=0) / (running.sum() + 1)
    return Index(
        name=name,
        real=real,
        catchability="fitted",
        sigma=float(np.median(residuals.std(axis=0, ddof=1))),
        phi=float(np.clip(np.median(lagged / variance), 0, 0.9)),
    )
