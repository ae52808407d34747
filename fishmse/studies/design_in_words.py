"""A procedure or a scenario in words. They are read from the object, whoever built it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fishmse.assessment.data import Survey
from fishmse.common.keywords import function_name
from fishmse.common.parameters import Parameters
from fishmse.common.paths import setting_at, settings_of
from fishmse.evaluation.labels import label
from fishmse.management.agency_rules import FortyTen, Ices
from fishmse.management.procedure import Procedure
from fishmse.management.status_rules import HockeyStick
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.stock.reference_points import msy_of
from fishmse.stock.stock import Stock, curve_of, schedule_table, unfished_ssb_per_recruit
from fishmse.studies.robustness import steepness
from fishmse.studies.words import amount, f_name, lowered, point_name, ssb_amount, years

_FURTHER = "max_increase", "smoothing", "min_tac", "max_tac", "interval", "implementation_bias"
_CHANGED = {"natural_mortality": "M"}


def point(procedure: Procedure, stock: Stock, name: str) -> float:
    """The reference point that the procedure is given: adopted, or else the stock's."""
    return float(getattr(procedure.points, name, None) or getattr(msy_of(stock), name).item())


def top_f(procedure: Procedure, stock: Stock) -> float:
    """Of a rule with a setting `f`, whose default is F_MSY."""
    f = getattr(procedure.rule, "f", None)
    return point(procedure, stock, "f_msy") if f is None else float(f)


def rule(procedure: Procedure, stock: Stock) -> str:
    """The rule, and then its limits. `stock` is the biology that the procedure assumes."""
    said = _shape(procedure, stock)
    if change := procedure.max_change:
        below = procedure.waived_below
        but = f"above an SSB of {ssb_amount(below, stock)}" if below else "even if F should be zero"
        verb = "Lower" if procedure.max_increase else "Change"
        said += f" {verb} the TAC by at most {100 * change:g}% a year, {but}."
    further = [x for x in _FURTHER if getattr(procedure, x) != Procedure.model_fields[x].default]
    if further:
        said += f" Also: {settings(procedure, {x: getattr(procedure, x) for x in further})}."
    return said


def _shape(procedure: Procedure, stock: Stock) -> str:
    rule, f = procedure.rule, f_name(stock)
    if type(rule) is Ices:
        said = (
            f"Fish at {f} = {top_f(procedure, stock):.3g} when the forecast SSB is above "
            f"{ssb_amount(rule.trigger, stock)}, and lower F in proportion to SSB below that."
        )
        if rule.limit:
            limit = ssb_amount(rule.limit, stock)
            said += f" Below {limit}, take no more than brings SSB back to it in a year."
        return said
    if type(rule) is FortyTen:
        ssb0 = point(procedure, stock, "ssb0")
        upper, lower = (ssb_amount(x * ssb0, stock) for x in (rule.upper, rule.lower))
        return (
            f"The OFL is the catch at {f} = {top_f(procedure, stock):.3g}. The ABC is "
            f"{rule.buffer:.1%} of it (P* = {rule.p_star:.2g}, σ = {rule.sigma:g}). Below an SSB "
            f"of {upper} the catch is lowered further, to none at {lower}."
        )
    if type(rule) is HockeyStick and (rule.floor, rule.curvature) == (0, 1):
        unit = 1 if rule.relative_to == "absolute" else point(procedure, stock, rule.relative_to)
        top = rule.f_at(np.array(np.inf), point(procedure, stock, "f_msy")).item()
        return (
            f"Fish at {f} = {top:.3g} when the estimated SSB is above "
            f"{ssb_amount(rule.upper * unit, stock)}. Below that, lower F in a straight line, to "
            f"no fishing at {ssb_amount(rule.lower * unit, stock)}."
        )
    known = settings_of(rule)
    usual: dict[str, Any] = type(rule).model_fields if isinstance(rule, Parameters) else {}
    values = {
        f"rule.{key}": x.value
        for key, x in known.items()
        if key not in usual or x.value != usual[key].default
    }
    parts = [settings(procedure, values)] if values else []
    if len(values) < len(known):
        parts.append("otherwise its usual settings" if values else "its usual settings")
    return f"The rule is “{function_name(rule)}”{', with ' * bool(parts)}{', and '.join(parts)}."


def settings(procedure: Procedure, values: Mapping[str, Any]) -> str:
    """Values by path, each under its title."""
    shown = {path: amount(x) if isinstance(x, float) else x for path, x in values.items()}
    return "; ".join(f"{title(procedure, path)} = {x}" for path, x in shown.items())


def title(procedure: Procedure, path: str) -> str:
    given = setting_at(procedure, path).title.partition(" (default")[0]
    return str(label(path) if not given or {"`", ";"} & set(given) else given)


def axis_title(procedure: Procedure, path: str, stock: Stock) -> str:
    """With its unit, which for a breakpoint depends on the rule."""
    rule, name = procedure.rule, path.removeprefix("rule.")
    ssb = stock.ssb_unit or stock.unit
    if isinstance(rule, Ices | FortyTen) and name == "f":
        return f"Target {f_name(stock)} (per year)"
    if isinstance(rule, Ices) and name in ("trigger", "limit"):
        return f"{name.title()} (SSB, {ssb})"
    if isinstance(rule, HockeyStick) and name in ("lower", "upper"):
        units = {"absolute": f"SSB, {ssb}", "ssb0": "× unfished SSB"}
        unit = units.get(rule.relative_to, f"× {point_name('SSB', stock)}")
        return f"{name.title()} breakpoint ({unit})"
    if isinstance(rule, HockeyStick) and name == "lam" and rule.f_reference is None:
        return f"Highest F (× {point_name('F', stock)})"
    if isinstance(rule, HockeyStick) and name == "f_reference" and rule.lam == 1:
        return f"Highest {f_name(stock)} (per year)"
    return title(procedure, path)


def estimate(procedure: Procedure) -> str:
    """What the rule is told of the stock."""
    data = procedure.data
    age = f"{years(procedure.lag)} old" if procedure.lag else "of the year that is fished"
    if isinstance(data, Survey) and isinstance(data.cv, float) and data.cv:
        return f"Each year's observation of SSB has a CV of {data.cv:g}, and is {age}."
    return f"The latest data are {age}."


def scenarios(each: Mapping[str, Scenario]) -> pd.DataFrame:
    """How each differs from the one named base."""
    rows = [
        (name, " ".join(_differences(scenario, each["base"])) or "It does not.")
        for name, scenario in each.items()
        if name != "base"
    ]
    return pd.DataFrame(rows, columns=["Scenario", "How it differs from the base"])


def _differences(scenario: Scenario, base: Scenario) -> Iterator[str]:
    yield from (biology := list(_other_biology(scenario.stock, base.stock)))
    if (lost := 1 - (len(scenario.curve_draws) or 1) / (len(base.curve_draws) or 1)) > 0.02:
        yield f"It leaves out the {lost:.0%} of curves that then have no MSY."
    differ = {name for name, value in scenario if value != getattr(base, name)}
    told = {"stock", "curve_draws"} if biology else {"stock"}
    if "survey_bias" in differ:
        told.add("survey_bias")
        yield f"The estimate of SSB is {scenario.survey_bias:g} times the truth."
    if "recruitment_spell" in differ and (spell := scenario.recruitment_spell):
        told.add("recruitment_spell")
        first = scenario.first_managed + spell.start - 1
        span = f"years {first} to {first + spell.years - 1}"
        yield f"Recruitment is {spell.factor:g} times its mean in {span}."
    added: list[Any] = [x for x in scenario.changes if x not in base.changes]
    steps = [x for x in added if isinstance(x.factor, tuple) and len(x.factor) == x.years == 1]
    if added and steps == added and not any(x.shift for x in steps):
        told.add("changes")
        for x in steps:
            what = _CHANGED.get(x.quantity, label(x.quantity))
            yield f"{what} is multiplied by {x.factor[0]:g} from year {x.start}."
    if rest := sorted(differ - told):
        yield f"It differs in: {', '.join(lowered(label(x)) for x in rest)}."


def _other_biology(stock: Stock, base: Stock) -> Iterator[str]:
    differ = {name for name, value in stock if value != getattr(base, name)}
    own, usual = (schedule_table(x)["natural_mortality"] for x in (stock, base))
    factor = own.sum() / usual.sum()
    if (
        "natural_mortality" in differ
        and own.size == usual.size
        and np.allclose(own, factor * usual)
    ):
        differ.remove("natural_mortality")
        yield f"M is multiplied by {factor:.3g}."
    curves = curve_of(stock), curve_of(base)
    gain, usual_gain = (x.slope.item() * unfished_ssb_per_recruit(base) - 1 for x in curves)
    size, usual_size = (
        x.equilibrium_ssb(np.array([unfished_ssb_per_recruit(base)])) for x in curves
    )
    if np.all(curves[0].shape == curves[1].shape) and np.allclose(size, usual_size):
        differ.discard("recruitment")  # only its slope may differ
        if not np.isclose(gain, usual_gain):
            factor = gain / usual_gain
            yield f"The recruitment curve's gain above replacement is multiplied by {factor:.3g}."
    if abs(steepness(stock) - steepness(base)) >= 0.01:
        yield f"Steepness is {steepness(stock):.2f}, against {steepness(base):.2f}."
    if base.proxy_spr and not stock.proxy_spr:
        differ.remove("proxy_spr")
        yield "It is judged by its own MSY, and not by the proxy."
    if differ:
        yield f"The stock differs in: {', '.join(lowered(label(x)) for x in sorted(differ))}."
