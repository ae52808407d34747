"""Real tables, shown to a procedure as its simulated data were."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fishmse.advice.tables import as_series
from fishmse.assessment.data import Observations, Survey, log_sd_of
from fishmse.assessment.monitoring import MEAN_LENGTH, Index, Monitoring, label_of
from fishmse.assessment.series import Series, span
from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError
from fishmse.management.procedure import Procedure
from fishmse.stock.equilibrium import equilibrium_at, f_where_falls_to
from fishmse.stock.stock import Stock


def indices_of(procedure: Procedure) -> list[Index]:
    """The indices as the procedure describes them. A Survey's is known in its own year."""
    data = procedure.data
    if isinstance(data, Monitoring):
        return list(data.indices)
    return [Index(lag=0, every=_latest_design(data).every)] if isinstance(data, Survey) else []


def _latest_design(survey: Survey) -> Survey:
    return _latest_design(survey.replaced_by) if survey.replaced_by else survey


@dataclass(frozen=True)
class RealData:
    procedure: Procedure
    table: pd.DataFrame  # by year; an index is under its name in the procedure
    samples: Series | None
    stock: Stock | None
    ages: pd.DataFrame | None  # fish aged, years × ages
    numbers: tuple[float, ...] | None  # at age, in the latest survey
    last_f: float | None  # of the year before it

    def last_year(self, column: str) -> int | None:
        if column == MEAN_LENGTH and self.samples:
            return self.samples.last_year
        last = self.table[column].last_valid_index() if column in self.table else None
        return None if last is None else int(last)

    @property
    def lags(self) -> dict[str, int]:
        """For each kind of data, the years from its latest value to the advice."""
        own = {x.name: x.lag for x in indices_of(self.procedure)}
        own = {"catch": 1, MEAN_LENGTH: 1} | own
        return {name: lag + self.procedure.lag for name, lag in own.items()}

    def next_year(self) -> int:
        """The year after the last advice, if that is recent; else the first that can use all."""
        latest = {x: year for x in self.lags if (year := self.last_year(x)) is not None}
        advised = self.last_year("advice")
        if advised is not None and all(advised + 1 >= year for year in latest.values()):
            soonest = (year + self.lags[x] - self.procedure.lag for x, year in latest.items())
            return max([advised + 1, *(min(x, max(latest.values()) + 1) for x in soonest)])
        if not latest:
            raise InputError("data: has no catch, advice or index")
        return max(year + self.lags[x] for x, year in latest.items())

    def last_advice(self, year: int) -> tuple[float, str, int] | None:
        """Its value, column and year: the last advice before `year`, or else the last catch."""
        for column in ["advice"] + ["catch"] * (self.procedure.gives != "effort"):
            known = self.table.get(column, pd.Series()).loc[: year - 1].dropna()
            if len(known):
                return float(known.iloc[-1]), column, int(known.index[-1])
        return None

    def advice_before(self, year: int) -> Array:
        """The advice in force in each year that a forecast may need; NaN if there is none."""
        lasts = [self.last_advice(x) for x in range(year - self.procedure.lag, year + 1)]
        values = [last[0] for last in lasts if last]
        return floats(values or [np.nan])[:, None]

    def seen(self, year: int) -> Observations:
        """What the procedure may know as it advises for `year`."""
        data, lags = self.procedure.data, self.lags
        table = self.table.reindex(range(min(self.table.index[0], year - 50), year + 1))

        def series(name: str, **more: float) -> Series:
            column = table.get(name, pd.Series(np.nan, table.index)).loc[: year - lags[name]]
            start = column.first_valid_index()
            column = column.iloc[-1:] if start is None else column.loc[start:]
            return as_series("catch" if name == "catch" else label_of(name), column, **more)

        catches = series("catch", log_sd=log_sd_of(getattr(data, "catch_cv", 0)))
        indices = {
            x.name: series(x.name, log_sd=x.log_sd, timing=x.timing)
            for x in indices_of(self.procedure)
        }
        if MEAN_LENGTH in table:
            indices.setdefault(MEAN_LENGTH, series(MEAN_LENGTH))
        samples = self.samples and self.samples.up_to(year - lags[MEAN_LENGTH])
        catches = catches.up_to(catches.last_year if catches.known.any() else -1)
        seen = Observations.of(year - self.procedure.lag, catches, indices, samples)
        if isinstance(data, Survey) and indices["index"].known.any():
            return self._surveyed(seen, data)
        return seen

    def _surveyed(self, seen: Observations, survey: Survey) -> Observations:
        """The arrays that estimators of SSB read, from the first year of the index or the ages."""
        index = seen.indices["index"]
        first = index.first_year if self.ages is None else min(index.first_year, *self.ages.index)
        years = np.arange(first, seen.year + 1)
        values = floats(self.table["index"].reindex(years).to_numpy()[:, None])
        sd = np.where(np.isnan(values[:, 0]), np.nan, _stated_sd(survey, years))
        latest = index.last(1)
        indices = {"index": replace(index, log_sd=float(sd[np.isfinite(sd)][-1]))}
        seen = replace(seen, index=values, index_sd=sd, index_phi=survey.phi, _indices=indices)
        if self.ages is not None:
            catch = seen.catches.between(first, seen.year - 1).complete().values
            ages = floats(self.ages.reindex(years[:-1], fill_value=0).to_numpy()[:, :, None])
            seen = replace(seen, catch=catch, ages=ages)
        numbers, per_sex = (
            self._numbers_at(latest.values[0]),
            len(self.stock.ages) if self.stock else 1,
        )
        earlier = self.table.get("recruits", pd.Series()).loc[: latest.first_year - 1]
        return replace(
            seen,
            numbers=numbers,
            recruits=[numbers[::per_sex].sum(axis=0)],
            real_recruits=tuple(earlier.dropna()),
            last_f=None if self.last_f is None else floats([self.last_f]),
        )

    def _numbers_at(self, ssb: Array) -> Array:
        """As given; or else those of the equilibrium at this SSB."""
        stock = self.stock
        if stock is None:
            return ssb[None]  # no rule can use them without a stock
        if self.numbers is not None:
            return floats(self.numbers)[:, None]
        f = f_where_falls_to(lambda f: equilibrium_at(stock, f).ssb, np.maximum(ssb, 1e-9))
        state = equilibrium_at(stock, np.where(np.isfinite(f), f, 0))
        if not state.ssb.all():
            state = equilibrium_at(stock, np.zeros(1))
        return floats(state.numbers * ssb / state.ssb)

    def refuse_stale(self, year: int, needed: list[str]) -> None:
        """Data that stop short of the rest are a gap, unless the procedure expects it."""
        described = {x.name: x for x in indices_of(self.procedure)}
        last = {x: min(y, year - lag) for x, lag in self.lags.items() if (y := self.last_year(x))}
        for name in (x for x in needed if x in last):
            others = [last[x] - 1 for x in described if x in last]
            due = max(others, default=0) if name == "catch" else last.get("catch", 0)
            due, index = min(due, year - self.lags[name]), described.get(name, Index())
            due -= max(index.lag - 1, 0) if due == last.get("catch") else 0
            lacking = [
                x for x in range(last[name] + index.every, due + 1) if x not in index.missing
            ]
            if lacking:
                label = "catch" if name == "catch" else label_of(name)
                remedy = ". If there is none, list it under the index's `missing`, in `indices`"
                raise InputError(
                    f"data: needs the {label} for {span(lacking[0], lacking[-1])}, as other data "
                    f"go that far; it ends in {last[name]}" + remedy * (name in described)
                )


def _stated_sd(survey: Survey, years: Array) -> Array:
    """Of each year's design, whether or not it planned a survey then."""
    sd = np.full(len(years), Index(cv=survey.cv, sigma=survey.sigma).log_sd)
    later = survey.replaced_by
    return np.where(years >= later.start, _stated_sd(later, years), sd) if later else sd
