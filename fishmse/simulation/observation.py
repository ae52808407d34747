"""Simulated monitoring: the only way from the true state to a procedure."""

import math

import numpy as np

from fishmse.assessment.data import LengthSample, Observations, ShortCut, Survey, log_sd_of
from fishmse.assessment.series import Series
from fishmse.common.arrays import Array, floats, logistic, ratio, read_only, sum_rows
from fishmse.common.compiled import compiled, own
from fishmse.common.noise import Noise, autocorrelated, lognormal
from fishmse.common.vector_math import exp
from fishmse.simulation.operating_model import OperatingModel, draw
from fishmse.simulation.scenarios.past import Past
from fishmse.simulation.streams import Streams
from fishmse.stock.dynamics import kernels
from fishmse.stock.lengths import age_length_key, mid_points
from fishmse.stock.schedules import Schedules, by_step
from fishmse.stock.stock import Stock


class Monitor:
    """Call `survey` at the start of each year and `sample` once its F is fixed."""

    for_forecast = False  # recruits and the last F are then kept too

    def __init__(
        self,
        data: Survey | LengthSample,
        lag: int,
        model: OperatingModel,
        streams: Streams,
        years: Array,
    ) -> None:
        self.data, self.lag, self.model, self.years = data, lag, model, years
        shape = len(years), len(streams.replicates)
        stock = model.scenario.stock
        past = model.scenario.past or Past()
        self._past, self._real_catch = past, past.unbroken_catch
        # The real years go in front, so that no year's catches need joining to them.
        self._catches = np.zeros((len(self._real_catch) + len(years), shape[1]))
        self._catches[: len(self._real_catch)] = floats(self._real_catch)[:, None]
        self.index, self.catch = np.full(shape, np.nan), self._catches[len(self._real_catch) :]
        self._shown = read_only(self.index), read_only(self.catch)
        self.index_sd = np.full(len(years), np.nan)
        self.catch_sd = log_sd_of(data.catch_cv) if isinstance(data, Survey) else 0.0
        self._catch_error = draw(Noise(sigma=self.catch_sd), streams, "catch", len(years))
        self._catch_bias = model.scenario.catch_bias
        self._misreported = self.catch_sd or self._catch_bias != 1
        self._numbers: dict[int, Array] = {}
        self._last_f: dict[int, Array] = {}
        self._recruits: list[Array] = []  # by survey
        self._age_errors: Array | None = None
        self._lengths: dict[int, Array] = {}
        self.ages: Array | None = None
        self.edges: Array | None = None
        if isinstance(data, Survey):
            self.index_sd = data.log_sd(years)
            self._error = np.full(shape, model.scenario.survey_bias)
            if (sd := np.nan_to_num(self.index_sd)).any():
                z = autocorrelated(streams.normals("survey", len(years)), data.phi)
                self._error *= lognormal(z, sd)
            if isinstance(data, ShortCut):
                self._error *= data.bias
                rows = len(model.population.numbers)
                if data.age_sigma:
                    normals = streams.normals("numbers", len(years) * rows).reshape(len(years), -1)
                    errors = Noise(sigma=data.age_sigma, phi=data.phi).multipliers(normals)
                    self._age_errors = errors.reshape(len(years), rows, -1)
            if data.fish_aged:
                self.ages = np.zeros((len(years), *model.population.numbers.shape))
                self._samplers = streams.generators("ages")
        else:
            assert stock.lengths is not None
            self.edges = data.edges(stock.lengths.linf)
            stocks = [each.stock for each in model.scenario.alternatives] or [stock]
            picks = model.start.alternative
            drawn, self._own_key = np.unique(
                np.zeros(shape[1], dtype=int) if picks is None else picks, return_inverse=True
            )
            self._keys = floats([_key_of_catch(stocks[i], self.edges) for i in drawn])
            self._samplers = streams.generators("lengths")

    def survey(self) -> None:
        t = self.model.t
        if math.isfinite(self.index_sd[t]):
            true, error = self.model.population, self._error[t]
            numbers = self._numbers[t] = kernels.scaled(true.numbers, error)
            if self._age_errors is None:
                self.index[t] = self.model.ssb_ahead() * error
            else:
                numbers *= self._age_errors[t]
                self.index[t] = kernels.spawning_biomass(
                    true.schedules, numbers, true.last_f, true.m_factor
                )
            _forget_before(self._numbers, t - self.lag)
            if self.for_forecast:
                # The catch is known, so a stock that looks larger looks less heavily fished.
                self._last_f[t] = true.last_f / error
                self._recruits.append(true.youngest_of(numbers))
                _forget_before(self._last_f, t - self.lag)

    def sample(self) -> None:
        t, data = self.model.t, self.data
        if isinstance(data, LengthSample):
            if t + self.lag + 1 >= self.model.scenario.lead:
                self._lengths[t + 1] = self.measured()
                _forget_before(self._lengths, t + 1 - self.lag)
        elif self.ages is not None:
            self.ages[t] = self._multinomial(data.fish_aged, floats(sum_rows(self._caught()).T)).T

    def measured(self) -> Array:
        """A sample of this year's catch, replicates × length bins."""
        assert isinstance(self.data, LengthSample)
        caught = self._caught().reshape(self._keys.shape[1], -1)
        expected = _at_length(caught, self._keys, self._own_key)
        return self._multinomial(self.data.fish, expected)

    def report(self, t: int, catch: Array) -> None:
        self.catch[t] = (
            catch * self._catch_bias * self._catch_error[t] if self._misreported else catch
        )

    def recorded(self) -> dict[str, Array]:
        return {"index": self.index} | ({"reported_catch": self.catch} if self._misreported else {})

    def seen(self) -> Observations:
        """What is known now. A lag that reaches back before the first year gets the first's."""
        t = max(self.model.t - self.lag, 0)
        year, unseen = int(self.years[t]), max(self.lag - self.model.t, 0)
        real = self._real_catch[: max(len(self._real_catch) - unseen, 0)]
        (index, catch), index_sd = self._shown, self.index_sd[: t + 1]
        surveys = np.count_nonzero(np.isfinite(index_sd)) if self._recruits else 0
        return Observations(
            index=index[: t + 1],
            index_sd=index_sd,
            catch=catch[:t],
            catch_sd=self.catch_sd,
            numbers=_latest(self._numbers, t),
            ages=None if self.ages is None else self.ages[:t],
            lengths=_latest(self._lengths, t),
            edges=self.edges,
            index_phi=self.data.phi if isinstance(self.data, Survey) else 0.0,
            real_catch=real,
            recruits=self._recruits[:surveys],
            last_f=_latest(self._last_f, t),
            real_recruits=self._past.recruits,
            real_ssb=self._past.ssb,
            year=year,
            lag=self.model.t - t,
            _catches=self._catches_before(year, len(real) + t) if real else None,
        )

    def _catches_before(self, year: int, count: int) -> Series:
        values, known = read_only(self._catches[:count]), np.ones(count, dtype=bool)
        return Series("catch", year - count, values, known, self.catch_sd)

    def _caught(self) -> Array:
        now = self.model.population
        return _catch_by_step(now.schedules, now.numbers, now.last_f, now.m_factor)

    def _multinomial(self, fish: int, expected: Array) -> Array:
        """Replicates × classes. No catch gives no sample."""
        total = expected.sum(axis=1, keepdims=True)
        shares = ratio(expected, total)
        sizes = np.where(total[:, 0] > 1e-200, fish, 0).tolist()
        return floats(
            [
                sampler.multinomial(size, share)
                for sampler, size, share in zip(self._samplers, sizes, shares, strict=True)
            ]
        )


def _latest(records: dict[int, Array], t: int) -> Array | None:
    for when in reversed(records):
        if when <= t:
            return records[when]
    return None


def _forget_before(records: dict[int, Array], t: int) -> None:
    for when in [when for when in records if when <= t][:-1]:
        del records[when]


def _key_of_catch(stock: Stock, edges: Array) -> Array:
    """P(length bin | caught at this step and age), (steps · ages) × bins."""
    lengths = stock.lengths
    assert lengths is not None
    key = age_length_key(lengths.mean(by_step(stock, stock.ages).ravel()), lengths.cv, edges)
    key *= logistic(mid_points(edges), lengths.sl50, lengths.sl95)
    return ratio(key, key.sum(axis=1, keepdims=True))


@compiled
def _catch_by_step(s: Schedules, numbers: Array, f: Array, m_factor: Array) -> Array:
    """Baranov's catch in numbers, steps × rows × replicates."""
    caught, buffers = np.empty((len(s.m), len(numbers), f.size)), np.empty((3, f.size))
    for age in range(len(numbers)):
        alive = numbers[age].copy()
        for step in range(len(s.m)):
            m, selectivity, _ = kernels.rates(s, step, age, s.pick, buffers)
            for r in range(f.size):
                fishing = own(selectivity, None, r) * f[r]
                z = own(m, None, r) * m_factor[r] + fishing + kernels.TINY
                survivors = alive[r] * exp(-z)
                caught[step, age, r] = fishing / z * (alive[r] - survivors)
                alive[r] = survivors
    return caught


@compiled
def _at_length(caught: Array, keys: Array, own_key: Array) -> Array:
    """caughtᵀ · key, by plain loops: a linear algebra library's sums vary with the batch. Four
    ages go at a time, since storing a sum takes longer than adding to it."""
    ages, bins = keys.shape[1:]
    expected = np.zeros((own_key.size, bins))
    for r in range(own_key.size):
        row, key = expected[r], keys[own_key[r]]
        for age in range(ages % 4):
            number = caught[age, r]
            for i in range(bins):
                row[i] += number * key[age, i]
        for age in range(ages % 4, ages, 4):
            a, b, c, d = caught[age, r], caught[age + 1, r], caught[age + 2, r], caught[age + 3, r]
            for i in range(bins):
                half = row[i] + a * key[age, i] + b * key[age + 1, i]
                row[i] = half + c * key[age + 2, i] + d * key[age + 3, i]
    return expected
