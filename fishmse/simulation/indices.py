"""Simulated Monitoring: each index, the catch and the lengths, joined to their real years."""

from dataclasses import dataclass, replace

import numpy as np

from fishmse.assessment.data import Observations, log_sd_of
from fishmse.assessment.monitoring import MEAN_LENGTH, Index, Monitoring, label_of
from fishmse.assessment.series import Series
from fishmse.common.arrays import Array, floats, read_only, sum_rows
from fishmse.common.errors import InputError
from fishmse.common.noise import Noise, autocorrelated, lognormal
from fishmse.common.own_functions import Failures, answer_of, as_values, is_one_at_a_time
from fishmse.common.parameters import function_name
from fishmse.simulation.observation import Monitor
from fishmse.simulation.operating_model import OperatingModel, carried_on, draw
from fishmse.simulation.streams import Streams
from fishmse.stock.at_age import by_sex
from fishmse.stock.dynamics.sums import weighted_sum
from fishmse.stock.equilibrium import catch_at_age
from fishmse.stock.lengths import mid_points
from fishmse.stock.schedules import by_step
from fishmse.stock.stock import Stock

LENGTH_YEARS = 20  # sampled before the first advice


@dataclass(frozen=True)
class Truth:
    """What an Index's own `measure` function is given.

    Arrays are ages × replicates; males follow females.

    Attributes:
        year: The year that is measured.
        numbers: The true numbers, once the index's `timing` of the year has passed.
        caught: The numbers killed by fishing over the whole year.
        weight: The weight of one fish.
        stock: The `Stock`.
    """

    year: int
    numbers: Array
    caught: Array
    weight: Array
    stock: Stock

    def _of_replicate(self, r: int) -> "Truth":
        numbers, caught, weight = (
            x[:, r : r + 1] for x in (self.numbers, self.caught, self.weight)
        )
        return Truth(self.year, numbers, caught, weight, self.stock)


class IndexMonitor:
    """As Monitor: call `survey` at the start of each year and `sample` once its F is fixed."""

    for_forecast = False  # as a Monitor has, though indices give a forecast nothing more

    def __init__(
        self, data: Monitoring, lag: int, model: OperatingModel, streams: Streams, years: Array
    ) -> None:
        self.data, self.lag, self.model, self.years = data, lag, model, years
        scenario, count = model.scenario, len(streams.replicates)
        catches = scenario.past.catch if scenario.past else ()
        real = {int(years[0]) - len(catches) + i: x for i, x in enumerate(catches) if x is not None}
        self.catch = _series("catch", real, years, np.ones(len(years), dtype=bool), count)
        self.catch = replace(self.catch, log_sd=log_sd_of(data.catch_cv))
        self._catch_error = draw(Noise(sigma=self.catch.log_sd), streams, "catch", len(years))
        self.series, self._taken, self._error = {}, {}, {}
        self._fitting: dict[str, _Fitting] = {}
        for index in data.indices:
            taken = self._taken[index.name] = index.taken(years)
            series = _series(label_of(index.name), dict(index.real), years, taken, count)
            self.series[index.name] = replace(series, log_sd=index.log_sd, timing=index.timing)
            bias = 1 if index.name == MEAN_LENGTH else scenario.survey_bias
            drifted = (1 + index.drift) ** (years - scenario.first_year)
            errors = _errors(index, streams, years)
            if isinstance(index.catchability, str):
                self._fitting[index.name] = _Fitting(index, years, errors, drifted, bias)
            else:
                self._error[index.name] = (bias * index.catchability * drifted)[:, None] * errors
        self._failures = Failures()
        self._sampler, self.samples = None, None
        if data.lengths:
            self._sampler = Monitor(data.lengths, lag, model, streams, years)
            assert self._sampler.edges is not None
            classes = mid_points(self._sampler.edges)
            sampled = years[max(scenario.lead - lag - LENGTH_YEARS, 0) :]
            counts = np.zeros((len(sampled), len(classes), count), dtype=np.int32)
            known = np.ones(len(sampled), dtype=bool)
            self.samples = Series("length sample", int(sampled[0]), counts, known, classes=classes)

    def survey(self) -> None:
        self._measure([index for index in self.data.indices if not index.lag])

    def sample(self) -> None:
        self._measure([index for index in self.data.indices if index.lag])
        if self._sampler and self.samples:
            row = self.years[self.model.t] - self.samples.first_year
            if row >= 0:
                self.samples.values[row] = self._sampler.measured().T

    def report(self, t: int, catch: Array) -> None:
        bias = self.model.scenario.catch_bias
        self.catch.values[t - len(self.years)] = catch * bias * self._catch_error[t]

    def seen(self) -> Observations:
        year = int(self.years[self.model.t]) - self.lag
        indices = {x.name: _known(self.series[x.name], year - x.lag) for x in self.data.indices}
        samples = _known(self.samples, year - 1) if self.samples else None
        return Observations.of(year, _known(self.catch, year - 1), indices, samples)

    def _measure(self, indices: list[Index]) -> None:
        t = self.model.t
        for index in indices:
            fitting = self._fitting.get(index.name)
            if self._taken[index.name][t] or (fitting and t in fitting.real):
                amount = self._amount(index)
                if index.hyperstability != 1:
                    amount = amount**index.hyperstability
                if fitting and t in fitting.real:
                    self._error[index.name] = fitting.after(t, amount)
                else:
                    values = self.series[index.name].values
                    values[t - len(self.years)] = amount * self._error[index.name][t]

    def _amount(self, index: Index) -> Array:
        population, stock = self.model.population, self.model.scenario.stock
        s, numbers = population.schedules, population.numbers
        if index.timing or callable(index.measure):
            m = s.m[..., s.pick] * population.m_factor
            f = s.selectivity[..., s.pick] * population.last_f
        if index.timing:
            numbers = numbers * np.exp(-index.timing * (m[0] + f[0]))
        if callable(index.measure):
            year = int(self.years[self.model.t])
            caught = sum_rows(catch_at_age(m, f, population.numbers))
            weight = np.broadcast_to(s.weight[..., s.pick], numbers.shape)
            truth = Truth(year, read_only(numbers), caught, weight, stock)
            who = f"measure {function_name(index.measure)}, year {year}"
            if is_one_at_a_time(index.measure):
                truths = map(truth._of_replicate, range(numbers.shape[1]))
                return self._failures.values(who, index.measure, truths, "a measure")
            answer = answer_of(who, index.measure, truth)
            return as_values(who, answer, numbers.shape[1], "a measure", gaps=True)
        if index.selectivity == "fishery":
            share = sum_rows(s.selectivity)
            share = share / share.max(axis=0)
        elif isinstance(index.selectivity, str):
            share = s.maturity if index.selectivity == "maturity" else np.ones(s.weight.shape)
        else:
            share = by_step(stock, index.selectivity)[0].reshape(-1, *[1] * (s.weight.ndim - 1))
        each = share * (s.weight if index.measure == "biomass" else np.ones(s.weight.shape))
        return weighted_sum(floats(each), numbers, s.pick)

    @property
    def failures(self) -> list[str]:
        return self._failures.said()

    def recorded(self) -> dict[str, Array]:
        """By simulated year: the first index as `index`, and each by its name if there are more."""
        rows = slice(-len(self.years), None)
        named = {name: x.values[rows] for name, x in self.series.items()}
        found = {MEAN_LENGTH: named.pop(MEAN_LENGTH)} if MEAN_LENGTH in named else {}
        found["reported_catch"] = catch = self.catch.values[rows]
        found["index"] = next(iter(named.values()), np.full(catch.shape, np.nan))
        return found | {f"index_{i}": x for i, x in enumerate(named.values(), 1) if i > 1}


class _Fitting:
    """Each replicate's own catchability, from the real values that fall in simulated years."""

    def __init__(self, index: Index, years: Array, errors: Array, drifted: Array, bias: float):
        self.real = {year - int(years[0]): x for year, x in index.real if year >= years[0] and x}
        if not self.real:
            raise InputError(
                f"data: {index.name}: a fitted catchability needs real values above zero in the "
                f"simulated years, from {years[0]}; give the scenario a history that covers them"
            )
        self.index, self.errors, self.drifted, self.bias = index, errors, drifted, bias
        self.gaps: list[Array] = []

    def after(self, t: int, amount: Array) -> Array:
        """q · error for each year, which is used only once the last real value has been met."""
        self.gaps.append(np.log(self.real[t] / (self.drifted[t] * np.maximum(amount, 1e-300))))
        if t < max(self.real):
            return self.errors
        log_q = sum_rows(np.array(self.gaps)) / len(self.gaps)
        to_mean = self.index.log_sd**2 / 2  # the fit gives a median, and errors have a mean of 1
        last = np.exp(self.gaps[-1] - log_q - to_mean)
        errors = np.ones((len(self.errors), amount.size))
        errors[t:] = carried_on(self.errors[t:], last, self.index.phi)
        return floats(self.bias * np.exp(log_q + to_mean) * self.drifted[:, None] * errors)


def _series(name: str, real: dict[int, float], years: Array, due: Array, count: int) -> Series:
    """Room for the simulated years, with the real values in place."""
    first = min([int(years[0]), *real])
    values = np.full((years[-1] - first + 1, count), np.nan)
    known = np.concatenate([np.zeros(years[0] - first, dtype=bool), due])
    for year, value in real.items():
        if year <= years[-1]:
            values[year - first], known[year - first] = value, True
    return Series(name, first, values, known)


def _known(series: Series, year: int) -> Series:
    known = series.up_to(year)
    return replace(known, values=read_only(known.values))


def _errors(index: Index, streams: Streams, years: Array) -> Array:
    """An autocorrelated error goes on from that of the last real year."""
    if not (sd := index.log_sd):
        return np.ones((len(years), 1))
    z = autocorrelated(streams.normals(f"index {index.name}", len(years)), index.phi)
    if index.residual is not None and (later := years > (last := max(index.real)[0])).any():
        first = int(later.argmax())
        normals = streams.normals(f"index {index.name}", len(years))[first:]
        kept = index.phi ** (years[first] - last)
        normals[0] = kept * index.residual / sd + np.sqrt(1 - kept**2) * normals[0]
        z[first:] = autocorrelated(normals, index.phi)
    return lognormal(z, np.full(len(years), sd))


def check_indices(data: Monitoring, stock: Stock) -> None:
    for index in data.indices:
        if index.timing and stock.seasons:
            raise InputError(f"data: {index.name}: timing needs an annual stock")
        if isinstance(index.selectivity, str):
            continue
        each = by_sex(index.selectivity)
        if len(each) > stock.sexes or any(len(x) != len(stock.ages) for x in each):
            raise InputError(
                f"data: {index.name}: selectivity should have one value for each of the stock's "
                f"{len(stock.ages)} ages, and no more sexes"
            )
        if not any(map(any, each)):
            raise InputError(f"data: {index.name}: selectivity is zero at every age")
