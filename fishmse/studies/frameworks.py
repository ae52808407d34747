"""Each agency's reference points. Its rule and objectives are built from them in the notebook."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from fishmse.assessment.recruitment_fit import FEWEST_PAIRS
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters
from fishmse.evaluation.points.ices_points import IcesPoints
from fishmse.io.assessments.ices import ices_points
from fishmse.io.stocks.stock_files import StockData
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.stock.recruitment import CURVES
from fishmse.stock.reference_points import f_at_spr, msy_of
from fishmse.stock.stock import Stock
from fishmse.studies.words import amount, point_name

OTHER_CHOICES_DRAWS = 200  # enough to show how far other years and curves move F_MSY
NO_BLIM = "limit: ICES's framework needs Blim, and no past SSB can stand for it"


class Given(Parameters):
    """What the user has adopted, and how closely ICES's points are simulated."""

    limit: float | None = Field(default=None, gt=0)
    trigger: float | None = Field(default=None, gt=0)
    f_target: float | None = Field(default=None, gt=0, le=20)
    spr: float = Field(default=0.4, gt=0, lt=1)
    replicates: int = Field(default=500, ge=1)
    seed: int = Field(default=1, ge=0, lt=2**63)


@dataclass(frozen=True, kw_only=True, eq=False)
class FrameworkPoints:
    framework: str | None
    f: float
    limit: float | None
    trigger: float | None
    table: pd.DataFrame  # name, value and se
    f_options: dict[str, float]
    ssb_options: dict[str, float] = field(default_factory=dict)
    bounds: tuple[str, str] = ("the limit", "the upper reference")
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    ices: IcesPoints | None = None


def points_of(
    framework: str | None, data: StockData, base: Scenario, given: Given
) -> FrameworkPoints:
    """A limit or trigger that is not given may be in the stock's own file."""
    if data.choices:
        limit, trigger = given.limit or data.choices.limit, given.trigger or data.choices.trigger
        given = given.replace(limit=limit, trigger=trigger)
    found = FRAMEWORKS[framework](given, data, base)
    if (given.limit or 0) <= (ssb0 := msy_of(base.stock).ssb0.item()):
        return found
    doubt = (
        f"The limit is above the model's unfished SSB ({amount(ssb0)}), so no rule can "
        "keep the stock there. Check its unit, and the recruitment."
    )
    return replace(found, cautions=(doubt, *found.cautions))


def ssb_seen(data: StockData, base: Scenario) -> list[float]:
    return [x for x in [*(base.past.ssb if base.past else ()), data.last_ssb] if x]


def ices(given: Given, data: StockData, base: Scenario) -> FrameworkPoints:
    """EqSim's F_MSY and its range, Blim and MSY Btrigger."""
    cautions, limit = [], given.limit
    if limit is None:
        if not (seen := ssb_seen(data, base)):
            raise InputError(NO_BLIM)
        limit = min(seen)
        cautions.append(
            f"No Blim was given, so by default it is Bloss, the lowest SSB assessed "
            f"({amount(limit)}). Blim is a judgement on the stock-recruit plot: set it as `limit`."
        )
    source, choices = _source_of_points(data, base)
    choices |= {"blim": limit, "btrigger": given.trigger, "seed": given.seed}
    found = ices_points(source, draws=min(2 * max(given.replicates, 100), 2000), **choices)
    others = None
    if source is not base or "curves" in choices:
        others = ices_points(source, draws=OTHER_CHOICES_DRAWS, sensitivity=True, **choices)
    f, trigger = given.f_target or found.f_msy, found.btrigger
    if not np.isfinite(f):
        f = f_at_spr(base.stock, spr=given.spr)
        cautions.append(
            f"With no F_MSY, the F at {given.spr:.0%} SPR is the target. Set `f_target`."
        )
    options = {"F_MSY": f, "F_MSY lower": found.f_lower, "F_MSY upper": found.f_upper}
    return FrameworkPoints(
        framework="ices",
        f=f,
        limit=limit,
        trigger=trigger,
        table=found.table[["name", "value", "se"]],
        f_options={name: x for name, x in options.items() if np.isfinite(x)},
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


def dfo(given: Given, data: StockData, base: Scenario) -> FrameworkPoints:
    """The bounds of the Critical, Cautious and Healthy zones, and the removal reference."""
    at_msy, limit, upper = msy_of(base.stock), given.limit, given.trigger
    limit = limit or (upper / 2 if upper else 0.4 * at_msy.ssb_msy.item())
    upper, f = upper or 2 * limit, given.f_target or at_msy.f_msy.item()
    return FrameworkPoints(
        framework="dfo",
        f=f,
        limit=limit,
        trigger=upper,
        table=_table(base.stock, LRP=limit, USR=upper, RR=f),
        f_options={"Removal reference": f},
        ssb_options={"Next SSB at the limit": limit, "Next SSB at the upper reference": upper},
        cautions=_defaults(given, _usual_zones(base.stock), "one is twice the other"),
    )


def us(given: Given, data: StockData, base: Scenario) -> FrameworkPoints:
    """The stock has an SPR proxy. Overfishing is F above it; overfished, SSB below the limit."""
    at_msy, limit, target = msy_of(base.stock), given.limit, given.trigger
    ssb0 = at_msy.ssb0.item()
    limit = limit or (target * 0.625 if target else 0.25 * ssb0)
    target, f = target or limit / 0.625, given.f_target or at_msy.f_msy.item()
    if not 0.1 * ssb0 < target <= ssb0:
        raise InputError(f"trigger: should be from 10% to 100% of unfished SSB, {amount(ssb0)}")
    return FrameworkPoints(
        framework="us",
        f=f,
        limit=limit,
        trigger=target,
        table=_table(base.stock, Fproxy=f, MSST=limit, Btarget=target),
        f_options={"OFL": f},
        ssb_options={"Next SSB at the limit": limit, "Next SSB at the target": target},
        bounds=("the overfished limit", "the target"),
        cautions=_defaults(given, "25% and 40% of unfished SSB", "they stand as 25 to 40"),
    )


def unnamed(given: Given, data: StockData, base: Scenario) -> FrameworkPoints:
    """No agency's. With no limit, each future is judged against its own SSB_MSY."""
    limit = given.limit or (given.trigger / 2 if given.trigger else None)
    f = msy_of(base.stock).f_msy.item()
    return FrameworkPoints(
        framework=None,
        f=f,
        limit=limit,
        trigger=given.trigger or (2 * limit if limit else None),
        table=_table(base.stock),
        f_options={"F_MSY": f},
        notes=()
        if limit
        else (f"With no `limit`, the usual zones are {_usual_zones(base.stock)}.",),
        cautions=_defaults(given, "", "one is twice the other") if limit else (),
    )


FRAMEWORKS = {"ices": ices, "dfo": dfo, "us": us, None: unnamed}


def _usual_zones(stock: Stock) -> str:
    return f"0.4 and 0.8 of {point_name('SSB', stock)}"


def _defaults(given: Given, usual: str, apart: str) -> tuple[str, ...]:
    if given.limit and given.trigger:
        return ()
    if given.limit or given.trigger:
        return (f"Only one of `limit` and `trigger` was given, so by default {apart}.",)
    return (f"No `limit` or `trigger` was given, so by default they are {usual}.",)


def _table(stock: Stock, **own: float) -> pd.DataFrame:
    at_msy = zip(("Fmsy", "MSY", "Bmsy", "B0"), (x.item() for x in msy_of(stock)), strict=True)
    return pd.DataFrame([*own.items(), *at_msy], columns=["name", "value"]).assign(se=0.0)
