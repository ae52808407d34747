"""The catch-options table: what each choice for the advice year would give."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import NonNegativeFloat

from fishmse.assessment.data import Survey
from fishmse.assessment.index_filters import MovingAverage
from fishmse.assessment.production.estimator import SurplusProduction
from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError
from fishmse.common.noise import Noise
from fishmse.common.parameters import Parameters
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.quantities import array, zone_ssb
from fishmse.management.forecast import Forecast, geometric_mean
from fishmse.management.procedure import Procedure
from fishmse.management.simple_rules import ConstantF
from fishmse.simulation.loop import Run, check, closed_loop
from fishmse.simulation.scenarios.first_years import Agreed
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.streams import Streams
from fishmse.stock.recruitment import StockRecruit
from fishmse.stock.reference_points import msy_of

RULE = "The rule"


class Options(Parameters):
    f: Mapping[str, NonNegativeFloat] | None
    tac: tuple[NonNegativeFloat, ...]
    ssb: Mapping[str, NonNegativeFloat]


def catch_options(
    scenario: Scenario,
    procedure: Procedure,
    *,
    f: Mapping[str, float] | None = None,
    tac: Sequence[float] = (),
    ssb: Mapping[str, float] | None = None,
    replicates: int = 1000,
    seed: int = 1,
) -> pd.DataFrame:
    """The table of catch options for the first managed year.

    It has a row for the procedure's rule, zero catch, the last F, and each option below. Catches, F
    and SSB come from one forecast without error, with the procedure's assumption on recruitment. An
    option out of reach, with F at most the scenario's `max_f`, gives a row of NaN.

    Args:
        f: Values of F per year, by name, as in {"Fpa": 0.4} (default: the deterministic F_MSY).
        tac: A list of TACs.
        ssb: By name, values of SSB to leave a year later.

    Returns:
        By `option`: `year`, `catch`, `landings`, `discards`, `fbar`, `ssb`, `next_ssb` (a year
        later), `tac_change` (0.1 is a rise of 10%), `risk` and `risk_se`. `risk` is the chance,
        over the scenario's futures, that the option's TAC leaves the next year's SSB below the
        limit.
    """
    run = Run(years=1, replicates=replicates, seed=seed)
    check(scenario, procedure, run.years, run.replicates)
    asked = Options(f=f, tac=np.atleast_1d(tac).tolist(), ssb=ssb or {})
    central, tac_on = _central(scenario, procedure), procedure.tac_on
    year = scenario.first_managed
    advised = _one(central, _without_error(procedure))
    last_f = advised["f"].sel(year=year - 1).item() if scenario.lead else scenario.last_f
    named = {"F at MSY": msy_of(scenario.stock).f_msy.item()} if asked.f is None else asked.f
    named = {name: x if x <= scenario.max_f else np.nan for name, x in named.items()}
    fs = {RULE: advised["f"].sel(year=year).item(), "Zero catch": 0, "The last F": last_f} | named
    for each in asked.tac:
        fixed = _one(_after(central, _taking(each, tac_on)), _effort(0)).sel(year=year)
        fs[f"TAC of {each:,.10g}"] = np.nan if fixed["capped"].item() else fixed["f"].item()
    fs |= {name: _f_that_leaves(central, target) for name, target in asked.ssb.items()}

    rows = []
    for name, value in fs.items():
        row: dict[str, Any] = {"option": name, "year": year}
        if np.isfinite(value):
            result = _two_years(central, floats(value))
            row |= _outcome(result, year, _last_tac(scenario, result, tac_on), tac_on)
            row |= _risk(scenario, _taking(row[tac_on], tac_on), value, run)
        rows.append(row)
    return pd.DataFrame(rows)


def _central(scenario: Scenario, procedure: Procedure) -> Scenario:
    """With no error of any kind, and the biology that procedures assume."""
    assumed, forecast = scenario.assumed_stock or scenario.stock, procedure.forecast or Forecast()
    stock, past = assumed, scenario.past
    if forecast.recruitment == "recent" and scenario.numbers and past and any(past.recruits):
        known = [*filter(None, past.recruits), sum(scenario.numbers[:: len(stock.ages)])]
        mean = geometric_mean([floats(x) for x in known[-forecast.recent_years :]]).item()
        # Its own reference points are never used, but some must exist.
        stock = stock.replace(recruitment=StockRecruit(mean=mean), proxy_spr=0.9)
    start = "depletion", "status", "spr", "numbers", "last_f", "last_catch", "history", "fish_down"
    kept = {name: getattr(scenario, name) for name in (*start, "first_year", "agreed", "max_f")}
    return Scenario(stock=stock, assumed_stock=assumed, past=past, **kept)


def _without_error(procedure: Procedure) -> Procedure:
    """The forecast itself stands for the estimate, already carried to the advice year."""
    if not isinstance(procedure.data, Survey) or isinstance(procedure.estimator, SurplusProduction):
        raise InputError("procedure: catch options need a rule on an estimate of SSB; see `advise`")
    exact = {"data": Survey(), "estimator": MovingAverage(), "lag": 0, "reference_error": 0}
    return procedure.replace(exact, implementation=Noise(), implementation_bias=1)


def _effort(f: float) -> Procedure:
    return Procedure(rule=ConstantF(f=min(f, 20)), advice="effort")


def _taking(tac: float, tac_on: str) -> Agreed:
    return Agreed(catch=tac) if tac_on == "catch" else Agreed(landings=tac)


def _after(scenario: Scenario, year: Agreed) -> Scenario:
    return scenario.replace(agreed=(*scenario.agreed, year), last_catch=None)


def _one(scenario: Scenario, procedure: Procedure) -> xr.Dataset:
    return closed_loop(scenario, procedure, 1, Streams(0, range(1)), trial=True)


def _two_years(central: Scenario, f: Array) -> xr.Dataset:
    """A replicate for each F. It goes on into the next year, whose spawning it may precede."""
    each = Procedure(rule=lambda evidence: f, advice="effort")
    return closed_loop(central, each, 2, Streams(0, range(f.size)), trial=True)


def _f_that_leaves(central: Scenario, ssb: float) -> float:
    low, high = 0.0, central.max_f
    for _ in range(3):  # each pass narrows it a hundredfold
        f = np.linspace(low, high, 101)
        left = array(_two_years(central, f), "ssb")[-1]
        if not left[-1] <= ssb <= left[0]:
            return np.nan
        at = min(int(np.count_nonzero(left > ssb)), 100)
        low, high = f[max(at - 1, 0)], f[at]
    return float(np.interp(ssb, left[::-1], f[::-1]))


def _last_tac(scenario: Scenario, result: xr.Dataset, tac_on: str) -> float:
    """The real catch of the year before, or else the forecast one."""
    year = result.isel(year=max(scenario.lead - 1, 0), replicate=0)
    catch, counted = year["catch"].item(), year.get(tac_on, year["catch"]).item()
    if scenario.real_last_catch is None:
        return float(counted) if scenario.lead else np.nan
    return scenario.real_last_catch * (counted / catch if catch > 0 else 1)


def _outcome(result: xr.Dataset, year: int, last_tac: float, tac_on: str) -> dict[str, float]:
    now = {str(name): x.item() for name, x in result.sel(year=year).items() if x.size == 1}
    now = {"landings": now["catch"], "discards": 0.0} | now
    return {name: now[name] for name in ("catch", "landings", "discards")} | {
        "fbar": now["f"],
        "ssb": now["ssb"],
        "next_ssb": result["ssb"].sel(year=year + 1).item(),
        "tac_change": now[tac_on] / last_tac - 1 if last_tac > 0 else np.nan,
    }


def _risk(scenario: Scenario, taken: Agreed, f: float, run: Run) -> dict[str, float]:
    streams = Streams(run.seed, range(run.replicates))
    result = closed_loop(_after(scenario, taken), _effort(f), 1, streams, trial=True)
    risk, se = monte_carlo.mean(array(result, "ssb")[-1] < zone_ssb(result)[0])
    return {"risk": risk, "risk_se": se}
