"""Agencies' frameworks. Each is reference points, a rule and objectives, from general parts."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fishmse.assessment.recruitment_fit import FEWEST_PAIRS
from fishmse.common.errors import InputError
from fishmse.evaluation.ices_points import IcesPoints
from fishmse.evaluation.objective import Objective
from fishmse.io.assessments.ices import ices_points
from fishmse.io.stocks.stock_files import StockData
from fishmse.management.agency_rules import FortyTen, Ices
from fishmse.management.procedure import Procedure
from fishmse.management.simple_rules import ConstantF, NoFishing
from fishmse.management.status_rules import HockeyStick
from fishmse.simulation.scenario import Scenario, Zones
from fishmse.stock.recruitment import CURVES
from fishmse.stock.reference_points import f_at_spr, msy_of
from fishmse.studies.words import amount

if TYPE_CHECKING:
    from fishmse.studies.your_stock import Settings

OTHER_CHOICES_DRAWS = 200  # enough to show how far other years and curves move F_MSY


@dataclass(frozen=True, kw_only=True)
class Framework:
    scenario: Scenario  # with the framework's zones
    procedures: dict[str, Procedure]  # its own rule first
    objectives: tuple[Objective, ...]
    to_tune: Procedure
    ranges: dict[str, tuple[float, float]]  # for tuning: F first, and the trigger last
    grid: dict[str, list[float]]  # F, and then the trigger
    titles: dict[str, str]  # of those paths, in words
    points: pd.DataFrame  # name, value, se and meaning
    f_options: dict[str, float]
    ssb_options: dict[str, float] = field(default_factory=dict)
    bounds: tuple[str, str] = ("the limit", "the upper reference")
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    ices: IcesPoints | None = None
    has_own_rule: bool = True  # otherwise the tuned rule advises


def ices(settings: "Settings", data: StockData, base: Scenario) -> Framework:
    """Precautionary is at most 5% below Blim in the worst year."""
    cautions, limit = [], settings.stated_limit(data)
    if limit is None:
        limit = min(filter(None, [*(base.past.ssb if base.past else ()), data.last_ssb]))
        cautions.append(
            f"No Blim was given, so by default it is Bloss, the lowest SSB assessed "
            f"({amount(limit)}). Blim is a judgement on the stock-recruit plot: set it as `limit`."
        )
    source, choices = _source_of_points(data, base)
    choices |= {"blim": limit, "btrigger": settings.stated_trigger(data), "seed": settings.seed}
    found = ices_points(source, draws=min(2 * max(settings.replicates, 100), 2000), **choices)
    others = None
    if source is not base or "curves" in choices:
        others = ices_points(source, draws=OTHER_CHOICES_DRAWS, sensitivity=True, **choices)
    f, trigger = settings.f_target or found.f_msy, found.btrigger
    if not np.isfinite(f):
        f = f_at_spr(base.stock, spr=settings.spr)
        cautions.append(
            f"With no F_MSY, the F at {settings.spr:.0%} SPR is the target. Set f_target."
        )
    own = settings.advising(Ices(f=f, trigger=trigger, limit=limit), waive_below="trigger")
    options = {"F_MSY": f, "F_MSY lower": found.f_lower, "F_MSY upper": found.f_upper}
    options = {name: x for name, x in options.items() if np.isfinite(x)}
    late = settings.late_years(base)
    safe = Objective(
        quantity="ssb", above=limit, probability=0.95, period=late, measure="worst_year"
    )
    return Framework(
        scenario=base.replace(zones=_zones(limit, max(trigger, 1.001 * limit))),
        procedures=_beside("ICES advice", own, f),
        objectives=(safe.replace(name=f"At most 5% below Blim in the worst year, {_span(late)}"),),
        to_tune=own,
        ranges={
            "rule.f": (0.2 * f, max(options.values())),
            "rule.trigger": (limit * 1.001, 2 * trigger),
        },
        grid={"rule.f": _steps(f), "rule.trigger": _steps(trigger, limit * 1.001)},
        titles={"rule.f": "Target F", "rule.trigger": "Trigger"},
        points=found.named_points(),
        f_options=options,
        ssb_options={"Next SSB at Blim": limit, "Next SSB at the trigger": trigger},
        bounds=("Blim", "MSY Btrigger"),
        notes=found.notes,
        cautions=(*cautions, *(x for x in found.cautions if x not in base.cautions)),
        ices=found if others is None else replace(found, sensitivity=others.sensitivity),
    )


def _source_of_points(data: StockData, base: Scenario) -> tuple[Any, dict[str, Any]]:
    """An assessment gives what `fishmse refpoints` does; any other stock, its own past."""
    if data.assessment and data.choices and data.choices.recruitment == "bootstrap":
        names = "biology_years", "selectivity_years", "recruitment_years", "curves", "fbar_ages"
        return data.assessment, {name: getattr(data.choices, name) for name in names}
    fitted = data.fit and not data.assessment and base.past
    enough = fitted and sum(map(bool, base.past.recruits)) > FEWEST_PAIRS + base.stock.first_age  # type: ignore[union-attr]
    return base, {"curves": CURVES} if enough else {}


def dfo(settings: "Settings", data: StockData, base: Scenario) -> Framework:
    """No fishing in the Critical zone, a ramp across the Cautious, and F_MSY in the Healthy."""
    f_msy, msy, ssb_msy, ssb0 = (x.item() for x in msy_of(base.stock))
    limit, upper = settings.stated_limit(data), settings.stated_trigger(data)
    notes = _defaults(limit, upper, "0.4 and 0.8 of SSB at MSY", "one is twice the other")
    limit = limit or (upper / 2 if upper else 0.4 * ssb_msy)
    upper, f = upper or 2 * limit, settings.f_target or f_msy
    rule = HockeyStick(f_reference=f, lower=limit, upper=upper, relative_to="absolute")
    own, late = settings.advising(rule, waive_below=limit), settings.late_years(base)
    points = {
        "LRP": (limit, "Limit reference point: the top of the Critical zone"),
        "USR": (upper, "Upper stock reference: the bottom of the Healthy zone"),
        "RR": (f, "Removal reference: the highest F"),
    }
    return Framework(
        scenario=base.replace(zones=_zones(limit, upper)),
        procedures=_beside("DFO", own, f),
        objectives=(
            _above(limit, 0.95, late, "Above the limit in 95% of years"),
            _above(upper, 0.5, late, "In the Healthy zone in half of the years"),
        ),
        to_tune=own,
        ranges={"rule.f_reference": (0.1 * f, f), "rule.upper": (1.1 * limit, 2 * upper)},
        grid={"rule.f_reference": _steps(f), "rule.upper": _steps(upper, 1.1 * limit)},
        titles={"rule.f_reference": "Highest F", "rule.upper": "Upper breakpoint"},
        points=_table(points, f_msy, msy, ssb_msy, ssb0),
        f_options={"Removal reference": f},
        ssb_options={"Next SSB at the limit": limit, "Next SSB at the upper reference": upper},
        cautions=notes,
    )


def us(settings: "Settings", data: StockData, base: Scenario) -> Framework:
    """The stock has an SPR proxy. Overfishing is F above it; overfished, SSB below the limit."""
    f_msy, msy, ssb_msy, ssb0 = (x.item() for x in msy_of(base.stock))
    limit, target = settings.stated_limit(data), settings.stated_trigger(data)
    notes = _defaults(limit, target, "25% and 40% of unfished SSB", "they stand as 25 to 40")
    limit = limit or (target * 0.625 if target else 0.25 * ssb0)
    target, f = target or limit / 0.625, settings.f_target or f_msy
    if not 0.1 * ssb0 < target <= ssb0:
        raise InputError(f"trigger: should be from 10% to 100% of unfished SSB, {amount(ssb0)}")
    rule = FortyTen(f=f, p_star=settings.p_star, sigma=settings.ofl_sigma, upper=target / ssb0)
    own, late = settings.advising(rule), settings.late_years(base)
    points = {
        "Fproxy": (f, f"F of the OFL; by default that at {base.stock.proxy_spr:.0%} SPR"),
        "MSST": (limit, "Minimum stock size threshold: below it the stock is overfished"),
        "Btarget": (target, "SSB below which the 40-10 rule lowers the catch"),
    }
    no_overfishing = "No overfishing in at least half of the years"
    return Framework(
        scenario=base.replace(zones=_zones(limit, target)),
        procedures=_beside("40-10", own, f),
        objectives=(
            Objective(quantity="f", below=f, probability=0.5, name=no_overfishing),
            _above(limit, 0.9, late, "Not overfished in 90% of years"),
        ),
        to_tune=own,
        ranges={"rule.p_star": (0.02, 0.5), "rule.upper": (0.2, 0.8)},
        grid={"rule.f": _steps(f), "rule.upper": [0.2, 0.3, 0.4, 0.5, 0.6]},
        titles={
            "rule.f": "F of the OFL",
            "rule.upper": "Trigger / unfished SSB",
            "rule.p_star": "P*",
        },
        points=_table(points, f_msy, msy, ssb_msy, ssb0),
        f_options={"OFL": f},
        ssb_options={"Next SSB at the limit": limit, "Next SSB at the target": target},
        bounds=("the overfished limit", "the target"),
        cautions=notes,
    )


def unnamed(settings: "Settings", data: StockData, base: Scenario) -> Framework:
    """No agency's: several known rules, and a hockey stick tuned against multiples of SSB_MSY."""
    f_msy, msy, ssb_msy, ssb0 = (x.item() for x in msy_of(base.stock))
    limit, upper = settings.stated_limit(data), settings.stated_trigger(data)
    late = settings.late_years(base)
    objectives, cautions = settings.goals(base), tuple[str, ...]()
    if limit or upper:
        cautions = _defaults(limit, upper, "", "one is twice the other")
        limit = limit or (upper or 0) / 2
        base = base.replace(zones=_zones(limit, upper or 2 * limit))
        objectives = (
            _above(limit, 0.95, late, "Above the limit in 95% of years"),
            _above(base.zones.upper, 0.5, late, "Above the upper reference in half of the years"),
        )
    return Framework(
        scenario=base,
        procedures=settings.procedures(),
        objectives=objectives,
        to_tune=settings.procedure(HockeyStick()),
        ranges={"rule.lam": (0.05, 1.0), "rule.lower": (0.0, 0.8), "rule.upper": (0.5, 2.0)},
        grid={"rule.lam": [0.2, 0.4, 0.6, 0.8, 1.0, 1.2], "rule.upper": [0.5, 0.8, 1.2, 1.6, 2.0]},
        titles={
            "rule.lam": "Highest F / F at MSY",
            "rule.lower": "Lower breakpoint / SSB at MSY",
            "rule.upper": "Upper breakpoint / SSB at MSY",
        },
        points=_table({}, f_msy, msy, ssb_msy, ssb0),
        f_options={"F_MSY": f_msy},
        notes=() if limit else ("With no `limit`, the zones are at 0.4 and 0.8 of SSB at MSY.",),
        cautions=cautions,
        has_own_rule=False,
    )


FRAMEWORKS = {"ices": ices, "dfo": dfo, "us": us, None: unnamed}


def _beside(name: str, own: Procedure, f: float) -> dict[str, Procedure]:
    constant = own.replace(rule=ConstantF(f=f), forecast=own.forecast_in_use, waive_below=None)
    return {name: own, "constant F": constant, "no fishing": Procedure(rule=NoFishing())}


def _zones(limit: float, upper: float) -> Zones:
    return Zones(limit=limit, upper=upper, relative_to="absolute")


def _above(ssb: float, probability: float, years: tuple[int, int], name: str) -> Objective:
    name = f"{name}, {_span(years)}"
    return Objective(quantity="ssb", above=ssb, probability=probability, period=years, name=name)


def _span(years: tuple[int, int]) -> str:
    return "{}–{}".format(*years)


def _steps(middle: float, lowest: float = 0.0) -> list[float]:
    """About a value, which is among them."""
    return [
        middle * x for x in (0.5, 0.75, 1, 1.25, 1.5, 1.75, 2) if middle * x >= lowest or x == 1
    ]


def _defaults(limit: float | None, upper: float | None, usual: str, apart: str) -> tuple[str, ...]:
    if limit and upper:
        return ()
    if limit or upper:
        return (f"Only one of `limit` and `trigger` was given, so by default {apart}.",)
    return (f"No `limit` or `trigger` was given, so by default they are {usual}.",)


def _table(own: dict[str, tuple[float, str]], *at_msy: float) -> pd.DataFrame:
    names = {
        "Fmsy": "F at MSY or its proxy, with no variation in recruitment",
        "MSY": "Catch at that F",
        "Bmsy": "SSB at that F",
        "B0": "Unfished SSB",
    }
    rows = [(name, *x) for name, x in own.items()]
    rows += zip(names, at_msy, names.values(), strict=True)
    return pd.DataFrame(rows, columns=["name", "value", "meaning"]).assign(se=0.0)
