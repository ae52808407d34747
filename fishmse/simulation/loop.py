"""The closed loop: each year, observe, advise, fish."""

import re
import warnings

import numpy as np
import xarray as xr
from pydantic import Field

from fishmse.assessment.catch_at_age import CatchAtAge
from fishmse.assessment.data import LengthSample, ShortCut, Survey
from fishmse.assessment.monitoring import Monitoring, length_sample_of
from fishmse.assessment.own_estimator import OwnEstimator
from fishmse.common.arrays import Array, floats, ratio, sum_rows
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters, function_name
from fishmse.common.progress import progress
from fishmse.management.data_limited.base import DataRule
from fishmse.management.manager import Manager
from fishmse.management.procedure import RULES, Procedure
from fishmse.simulation import doubts
from fishmse.simulation.fish_down import fishing_history
from fishmse.simulation.indices import LENGTH_YEARS, IndexMonitor, check_indices
from fishmse.simulation.observation import Monitor
from fishmse.simulation.operating_model import OperatingModel, draw
from fishmse.simulation.results import Recorder
from fishmse.simulation.scenarios.first_years import Agreed
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.streams import Streams
from fishmse.stock.dynamics import kernels

MAX_GIGABYTES = 4.0
MAX_DRAWN_AGES = 50_000_000  # each drawn curve has its own equilibrium at age
TRIAL_YEARS = 12
REAL_INDEX = (
    "A Survey has no values from before the run. Give the procedure a real index, as in "
    'data=Monitoring(indices=[assessment.index("its name")])'
)
_TOO_SHORT = re.compile(r"needs (the|\d+) index")


class Run(Parameters):
    """The size and seed of a run."""

    years: int = Field(default=50, ge=1, le=2000, title="Managed years")
    replicates: int = Field(default=1000, ge=1, le=10_000_000, title="Replicates")
    seed: int = Field(default=1, ge=0, lt=2**63, title="Random seed")


def simulate(
    scenario: Scenario,
    procedure: Procedure,
    *,
    years: int = 50,
    replicates: int = 1000,
    seed: int = 1,
) -> xr.Dataset:
    """Run one procedure against one scenario, in a closed loop.

    Returns:
        A result: an xarray Dataset of `ssb`, `catch`, `f`, `recruits` and more, by `year` and
        `replicate`. Each variable states its meaning and unit.
    """
    run = Run(years=years, replicates=replicates, seed=seed)
    check(scenario, procedure, run.years, run.replicates)
    if run.replicates > 1:
        check_own_rule(scenario, procedure, run.years)
    return closed_loop(scenario, procedure, run.years, Streams(run.seed, range(run.replicates)))


def closed_loop(
    scenario: Scenario,
    procedure: Procedure,
    years: int,
    streams: Streams,
    trial: bool = False,
    doubted: list[str] | None = None,
) -> xr.Dataset:
    """A `trial` run gives no warnings, as the real one will. They are added to `doubted`."""
    check(scenario, procedure, years, len(streams.replicates))
    calendar = calendar_of(scenario, years)
    model = OperatingModel(scenario, streams, len(calendar))
    data, setting = procedure.data, (procedure.lag, model, streams, calendar)
    monitor = (
        IndexMonitor(data, *setting) if isinstance(data, Monitoring) else Monitor(data, *setting)
    )
    monitor.for_forecast = procedure.forecast_in_use is not None
    manager = Manager(procedure, scenario.assumed_stock or scenario.stock, streams)
    recorder = Recorder(model, tracks_spr=isinstance(procedure.data, LengthSample))
    implementation = draw(procedure.implementation, streams, "implementation", len(calendar))
    exact = not procedure.implementation.varies and procedure.implementation_bias == 1
    history = fishing_history(scenario, streams) if scenario.fish_down else model.start.history_f
    population, catch, lead = model.population, model.start.catch, scenario.lead
    said = [
        *doubts.idle_settings(scenario, procedure, years),
        *doubts.capped_history(scenario, model.start.f),
    ]

    for t in progress(range(len(calendar)), "Years"):
        monitor.survey()
        if scenario.fish_down and t == scenario.history:
            said += doubts.missed_depletion(scenario, model.ssb_ahead() / model.start.points.ssb0)
        if t < scenario.history:
            f = np.minimum(model.start.f, scenario.max_f) if history is None else history[t]
        elif t < lead:
            f = _agreed_f(model, scenario.agreed[t - scenario.history])
            said += doubts.unmet_agreement(scenario, int(calendar[t]), f)
        else:
            if t == lead:
                manager.take_over(_last_tac(model, catch, procedure.tac_on), population.last_f)
            try:
                advice = manager.advise(int(calendar[t]), monitor.seen)
            except InputError as error:
                if isinstance(data, Survey) and scenario.numbers and _TOO_SHORT.search(str(error)):
                    raise InputError(f"{error}. {REAL_INDEX}") from None
                raise
            taken = advice if exact else advice * implementation[t] * procedure.implementation_bias
            f = _realised_f(model, taken, procedure)
            recorder.put(t, manager.log)
        recorder.put_state(t, ssb=model.begin_year(f))
        monitor.sample()
        catch = model.finish_year()
        monitor.report(t, catch)
        recorder.put_catch(t, catch, capped=f >= scenario.max_f)
    said += doubts.held_down(float(np.mean(manager.held_down or [0])))
    if doubted is not None:
        doubted += said
    said += manager.failures + (monitor.failures if isinstance(monitor, IndexMonitor) else [])
    for doubt in [] if trial else said:
        warnings.warn(doubt, stacklevel=3)
    return recorder.dataset(procedure, streams, calendar, monitor.recorded())


def _realised_f(model: OperatingModel, taken: Array, procedure: Procedure) -> Array:
    if procedure.gives == "effort":
        return floats(np.minimum(taken * model.catchability[model.t], model.scenario.max_f))
    return model.population.f_for(taken, model.scenario.max_f, procedure.tac_on)


def _agreed_f(model: OperatingModel, agreed: Agreed) -> Array:
    ones, max_f = np.ones(model.start.f.size), model.scenario.max_f
    if agreed.f is not None:
        return min(agreed.f, max_f) * ones
    tac_on = "landings" if agreed.catch is None else "catch"
    return model.population.f_for(getattr(agreed, tac_on) * ones, max_f, tac_on)


def _last_tac(model: OperatingModel, catch: Array, tac_on: str) -> Array:
    """What stands in for the last TAC: the real catch, or else the simulated one."""
    scenario, population = model.scenario, model.population
    stated, past = scenario.real_last_catch, scenario.past
    last = catch * scenario.catch_bias if stated is None else np.full(catch.size, stated)
    if tac_on == "catch" or not scenario.stock.fleets:
        return last
    if model.by_fleet is not None:
        return last * ratio(sum_rows(model.by_fleet[: len(scenario.stock.fleets)]), catch)
    if past and past.landings and past.landings[-1] and past.last_catch:
        return last * past.landings[-1] / past.last_catch
    s, f = population.schedules, np.maximum(population.last_f, 1e-6)
    landings, whole = (
        kernels.fish(x, population.numbers.copy(), f, population.m_factor)
        for x in (s.counting(tac_on), s)
    )
    return last * ratio(landings, whole)


def calendar_of(scenario: Scenario, years: int) -> Array:
    return scenario.first_year + np.arange(-scenario.history, len(scenario.agreed) + years)


def check(scenario: Scenario, procedure: Procedure, years: int, replicates: int) -> None:
    """Refuse what cannot run, before anything does."""
    for name, value, kind in (
        ("scenario", scenario, Scenario),
        ("procedure", procedure, Procedure),
    ):
        if not isinstance(value, kind):
            said = f"{name}: should be a {kind.__name__}, got {type(value).__name__}"
            if value is None and kind is Procedure:
                said += ". A tuning has no procedure if no setting qualified; read its `message`"
            raise InputError(said)
    data, known_years = procedure.data, scenario.lead - procedure.lag
    if isinstance(data, Survey):
        known = calendar_of(scenario, years)[: max(known_years, 0) + 1]
        if np.isnan(data.log_sd(known)).all():
            raise InputError(
                f"data: the first advice, in year {scenario.first_managed}, needs a survey by year "
                f"{known[-1]}; start the survey earlier or lengthen the history"
            )
    elif isinstance(data, Monitoring):
        check_indices(data, scenario.stock)
    if length_sample_of(data) and scenario.stock.lengths is None:
        raise InputError("data: length samples need a stock with `lengths`")
    if isinstance(procedure.rule, DataRule):
        procedure.rule.check(data)
    procedure.estimator.check(data, scenario.assumed_stock or scenario.stock, known_years)
    if procedure.tac_from == "ssb" and (scenario.stock.ssb_unit or procedure.tac_on != "catch"):
        raise InputError('tac_from: "ssb" needs SSB in weight, and a TAC on catch')
    if procedure.gives != "effort" and scenario.creep:
        raise InputError("creep: acts only on a procedure whose advice is an effort")
    if len(scenario.curve_draws) * len(scenario.stock.ages) * scenario.stock.sexes > MAX_DRAWN_AGES:
        raise InputError(f"curve_draws: pairs × age classes may be at most {MAX_DRAWN_AGES:,}")
    needed = gigabytes(scenario, procedure, years, replicates)
    if needed > MAX_GIGABYTES:
        raise InputError(
            f"replicates: {replicates:,} replicates of {scenario.lead + years} years need about "
            f"{needed:.3g} GB of memory, and the limit is {MAX_GIGABYTES:g}. Use fewer, or "
            "`sweep`, which works in blocks"
        )


def check_own_rule(scenario: Scenario, procedure: Procedure, years: int) -> None:
    """A user's functions must give a replicate the same advice whichever others run beside it."""
    data, estimator = procedure.data, procedure.estimator
    own = [] if type(procedure.rule) in RULES else [f"rule {function_name(procedure.rule)}"]
    if isinstance(estimator, OwnEstimator):
        own.append(f"estimator {function_name(estimator.function)}")
    if isinstance(data, Monitoring):
        own += [f"measure {function_name(x.measure)}" for x in data.indices if callable(x.measure)]
    if not own:
        return
    try:
        few, more = (
            closed_loop(
                scenario, procedure, min(years, TRIAL_YEARS), Streams(0, range(count)), True
            )
            for count in (2, 5)
        )
    except InputError:
        return  # the run itself will say what is wrong, in its own terms
    if not np.allclose(few["f"].values, more["f"].values[:, :2], rtol=1e-6, atol=0):
        raise InputError(
            f"{' or '.join(own)}: a replicate's advice depends on the other "
            "replicates, or on random numbers. Take means and sums over years alone, as in "
            "evidence.index[-3:].mean(axis=0)"
        )


def gigabytes(scenario: Scenario, procedure: Procedure, years: int, replicates: int) -> float:
    """An upper bound on a run's memory, high enough to leave room for Python itself."""
    stock, span, data = scenario.stock, scenario.lead + years, procedure.data
    ages = len(stock.ages) * stock.sexes
    by_step = ages * (stock.seasons.steps if stock.seasons else 1)
    points = [getattr(part, "points", 1) for part in (procedure.rule, procedure.estimator)]
    surveys = min(max(x if isinstance(x, int) else 1 for x in points), span)
    values = max(23 * span, 21 * span + 4.5 * surveys) + (8 + procedure.lag) * ages
    values += (3.5 * len(stock.fleets) + 3 * bool(stock.fleets)) * span
    values += len(scenario.past.catch) if scenario.past else 0
    if isinstance(data, ShortCut) and data.age_sigma:
        values += 3 * span * ages
    if isinstance(data, LengthSample):
        bins = len(data.edges(stock.lengths.linf)) if stock.lengths else 0
        fitting = 5 * span + (7 + 1.3 * procedure.lag) * bins + 10 * by_step
        values += max(2000 * (4 + procedure.lag), fitting)
    elif isinstance(data, Monitoring):
        real = [
            len(scenario.past.catch) if scenario.past else 0,
            *(len(x.real) for x in data.indices),
        ]
        values += 3 * span * len(real) + sum(real)
        if data.lengths and stock.lengths:
            sampled = min(span, years + LENGTH_YEARS + procedure.lag)
            values += (sampled // 2 + 8) * len(data.lengths.edges(stock.lengths.linf))
    elif data.fish_aged:
        posterior = 2 * (ages + 12) ** 2 + 600 if isinstance(procedure.estimator, CatchAtAge) else 0
        values += ages * span + max(2 * (ages + 12) ** 2, 10 * by_step) + max(8 * span, posterior)
    if scenario.fish_down:
        search = 42 * scenario.history + 19 * ages + 11 * span + 200
        values = max(values + 40 * scenario.history, search)
    return 8e-9 * values * replicates
