"""Each replicate's recruitment curve, reference points and starting state."""

import functools
from typing import Any, NamedTuple

import numpy as np

from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError, within
from fishmse.simulation.by_year import uniform_picks
from fishmse.simulation.scenarios.alternative import MAX_ALTERNATIVES
from fishmse.simulation.scenarios.first_years import StartError
from fishmse.simulation.scenarios.scenario import STARTS, Scenario
from fishmse.simulation.streams import Streams
from fishmse.stock.dynamics import kernels
from fishmse.stock.dynamics.sums import weighted_sum
from fishmse.stock.equilibrium import equilibrium_at, f_where_falls_to, per_recruit
from fishmse.stock.recruitment import CURVES, Curve
from fishmse.stock.reference_points import MsyPoints, msy_of, msy_points
from fishmse.stock.stock import Stock, curve_of, schedules_of, unfished_ssb_per_recruit


class Start(NamedTuple):
    curve: Curve
    points: MsyPoints
    numbers: Array  # ages × replicates
    f: Array  # in the year before
    catch: Array  # in the year before
    errors: Array | None = None  # σ and φ of recruitment × replicates, if the curves bring them
    alternative: Array | None = None  # which of the scenario's each replicate has
    history_f: Array | None = None  # years × replicates, if the alternatives bring it
    history_recruitment: Array | None = None  # likewise


def start_of(scenario: Scenario, streams: Streams) -> Start:
    options = (_start_for_each_stock if scenario.alternatives else _start_for_each_curve)(scenario)
    pick = np.zeros(len(streams.replicates), dtype=int)
    if scenario.curve_draws or scenario.alternatives:
        process = "curve" if scenario.curve_draws else "alternative"
        pick = uniform_picks(streams, process, 1, options.f.size)[0]

    def own(values: Array | None) -> Array | None:
        return None if values is None else values.take(pick, axis=1)

    numbers = options.numbers.take(pick, axis=1)
    return Start(
        options.curve.take(pick),
        MsyPoints(*(values[pick] for values in options.points)),
        _uncertain(numbers, scenario.start_error, streams) if scenario.start_error else numbers,
        options.f[pick],
        options.catch[pick],
        own(options.errors),
        pick if scenario.alternatives else None,
        own(options.history_f),
        own(options.history_recruitment),
    )


def _uncertain(numbers: Array, error: StartError, streams: Streams) -> Array:
    if error.draws:
        return floats(
            floats(error.draws)[uniform_picks(streams, "start", 1, len(error.draws))[0]].T
        )
    root = error.root(len(numbers))
    normals = streams.normals("start", root.shape[1])
    return floats(numbers * np.exp([weighted_sum(row, normals) for row in root]))


@functools.lru_cache(maxsize=64)
def _start_for_each_curve(scenario: Scenario) -> Start:
    stock = scenario.stock
    curve, points = _curves(scenario)
    if scenario.numbers is not None:
        f = np.full(curve.slope.size, scenario.last_f)
        numbers = floats(np.outer(scenario.numbers, np.ones(f.size)))
    else:
        f, numbers = _equilibrium(scenario, curve, points)
    catch = kernels.fish(schedules_of(stock), numbers.copy(), f, np.ones(f.size))
    errors = floats([draw[3:] for draw in scenario.curve_draws]).T
    return Start(curve, points, numbers, f, catch, errors if errors.size else None)


@functools.lru_cache(maxsize=16)
def _start_for_each_stock(scenario: Scenario) -> Start:
    starts, shared = [], {name: getattr(scenario, name) for name in STARTS}
    for place, each in enumerate(scenario.alternatives):
        with within(f"alternatives.{place}"):
            start = {"depletion": each.depletion} if each.depletion else shared
            starts.append(_start_alone(each.stock, **start))
    curves, points, numbers, f, catch = zip(*(start[:5] for start in starts), strict=True)
    history_f = floats([each.f for each in scenario.alternatives]).T
    recruitment = floats([each.recruitment for each in scenario.alternatives]).T
    return Start(
        Curve(*map(np.hstack, zip(*curves, strict=True))),
        MsyPoints(*map(np.hstack, zip(*points, strict=True))),
        floats(np.hstack(numbers)),
        floats(np.hstack(f)),
        floats(np.hstack(catch)),
        history_f=np.minimum(history_f, scenario.max_f) if history_f.size else None,
        history_recruitment=recruitment if recruitment.size else None,
    )


@functools.lru_cache(maxsize=MAX_ALTERNATIVES)
def _start_alone(stock: Stock, **start: Any) -> Start:
    """Kept, since scenarios that differ in their errors share their alternatives."""
    return _start_for_each_curve.__wrapped__(Scenario(stock=stock, **start))


def drawn_curves(scenario: Scenario) -> Curve:
    columns = list(zip(*scenario.curve_draws, strict=True))
    if len(columns) == 2:
        return Curve(curve_of(scenario.stock).shape, *map(floats, columns))
    return Curve(np.array([CURVES.index(name) for name in columns[0]]), *map(floats, columns[1:3]))


def _curves(scenario: Scenario) -> tuple[Curve, MsyPoints]:
    stock = scenario.stock
    if not scenario.curve_draws:
        return curve_of(stock), msy_of(stock)
    curve = drawn_curves(scenario)
    points = msy_points(stock, curve)
    unusable = ~(np.isfinite(points.f_msy) & (points.msy > 0))
    if unusable.any():
        raise InputError(
            f"curve_draws: under pair {unusable.argmax() + 1} the stock cannot replace itself, "
            "or its yield curve has no maximum"
        )
    return curve, points


def _equilibrium(scenario: Scenario, curve: Curve, points: MsyPoints) -> tuple[Array, Array]:
    stock = scenario.stock
    name = next((name for name in STARTS if getattr(scenario, name) is not None), None)
    if name is None or scenario.fish_down:
        f = np.zeros(curve.slope.size)
        return f, equilibrium_at(stock, f, curve).numbers
    value = getattr(scenario, name)
    if name == "spr":
        ssb_per_recruit = np.full(curve.slope.size, value * unfished_ssb_per_recruit(stock))
        ssb = curve.equilibrium_ssb(ssb_per_recruit)
        if not ssb.all():
            raise InputError(f"spr: at {value:g} the stock cannot replace itself")
    else:
        ssb = value * (points.ssb0 if name == "depletion" else points.ssb_msy)
        if (ssb > points.ssb0 * (1 + 1e-9)).any():
            raise InputError(f"status: {value:g} × SSB_MSY is above the unfished SSB")
        ssb_per_recruit = ssb / curve.recruits(ssb)
    f = f_where_falls_to(lambda f: per_recruit(stock, f).ssb, ssb_per_recruit)
    if np.isinf(f).any():
        raise InputError(f"{name}: no F brings the stock as low as {value:g}")
    each = per_recruit(stock, f)
    return f, each.numbers * ssb / each.ssb
