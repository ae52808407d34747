"""A control for any parameter path, with a range that suits its value and limits."""

import functools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import ipywidgets as widgets

from fishmse.charts.tables import text_html
from fishmse.common.errors import InputError, within
from fishmse.common.keywords import is_number
from fishmse.common.paths import Setting, setting_at, settings_of
from fishmse.management.procedure import Procedure
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.stock.reference_points import msy_of

Sliders = Sequence[str] | Mapping[str, Sequence[float] | None] | None

MAX_SLIDERS, MAX_STEPS, USUAL_STEPS = 30, 2000, 100
NOT_SET = "not set"  # in place of None, which to a widget means that nothing is selected
# A setting that is left out has no size of its own. These take that of a reference point.
SIZED_BY = {
    **dict.fromkeys(("f", "f_reference", "floor"), "f_msy"),
    **dict.fromkeys(("catch", "min_tac", "max_tac"), "msy"),
    "waive_below": "ssb_msy",
}

# Its values are listed, so that it can start at 97,777 and still move in round steps.
_slider = functools.partial(widgets.SelectionSlider, continuous_update=False)


def is_of_scenario(path: str) -> bool:
    return path.partition(".")[0] in Scenario.model_fields


def controls_for(scenario: Scenario, procedure: Procedure, sliders: Sliders) -> dict[str, Any]:
    """By path. Each starts at exactly the value that the scenario or procedure has."""
    if sliders is None:
        sliders = [
            f"rule.{name}"
            for name, (value, *_) in settings_of(procedure.rule).items()
            if (is_number(value) and math.isfinite(value))
            or (value is None and name in ("f", "catch"))
        ]
    paths: Any = [sliders] if isinstance(sliders, str) else sliders
    if not isinstance(paths, Mapping | list | tuple) or not all(isinstance(x, str) for x in paths):
        raise InputError('sliders: should be a list of paths, or as {"rule.f": (0.1, 0.5)}')
    if len(paths) > MAX_SLIDERS:
        raise InputError(f"sliders: may be at most {MAX_SLIDERS}, got {len(paths)}")
    controls = {}
    for path, span in (paths if isinstance(paths, Mapping) else dict.fromkeys(paths)).items():
        with within(f"sliders: {path}"):
            if path in settings_of(procedure.rule) and path not in Procedure.model_fields:
                raise InputError(f"belongs to the rule; write rule.{path}")
            setting = setting_at(scenario if is_of_scenario(path) else procedure, path)
            point = SIZED_BY.get(path.rpartition(".")[2])
            size = getattr(msy_of(scenario.stock), point).item() if point else None
            controls[path] = _control(setting, span, size)
    return controls


def _control(setting: Setting, span: Any, size: float | None) -> Any:
    value, layout = setting.value, widgets.Layout(width="250px", margin="2px 2px 2px 10px")
    optional = [None] * (value is None or type(None) in setting.kinds)
    if setting.choices and span is None and not is_number(value):
        values, kind = [*optional, *setting.choices], widgets.Dropdown
    elif is_number(value) or (
        value is None and (span or {int, float} & set(setting.kinds) or size)
    ):
        values, kind = [*optional, *_steps(setting, span, size)], _slider
    elif value is None and setting.annotation is None:
        raise InputError("has no value to start from, so give a range (low, high)")
    else:
        raise InputError(f"is not a number or a choice, but {type(value).__name__}")
    options = [(spelt(x), NOT_SET if x is None else x) for x in values]
    return kind(options=options, index=values.index(value), layout=layout)


def value_of(control: Any) -> Any:
    return None if control.value == NOT_SET else control.value


def spelt(value: Any) -> str:
    if not is_number(value):
        return NOT_SET if value is None else str(value)
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.5g}"


def _steps(setting: Setting, span: Any, size: float | None) -> list[float]:
    """Round values across the range, with its ends and the present value."""
    if span is None:
        whole, (low, high) = setting.is_whole(), _usual_range(setting, size)
        step, ends = 0.0, []
    else:
        given = list(span) if isinstance(span, list | tuple) else []
        finite = all(is_number(x) and math.isfinite(x) for x in given)
        if not (
            finite and len(given) in (2, 3) and given[0] < given[1] and min(given[2:] or [1]) > 0
        ):
            raise InputError(f"should be (low, high) or (low, high, step), got {span!r:.60}")
        whole, (low, high, step) = setting.is_whole(*given), [*given, 0.0][:3]
        ends = [low, high]
        if outside := [x for x in ends if not _allowed(setting, x) and x not in _limits(setting)]:
            raise InputError(f"{outside[0]:g} is beyond what this parameter may be")
    origin = low if step else 0
    step = step or max(_round_above((high - low) / USUAL_STEPS), whole)
    if (high - low) / step > MAX_STEPS:
        raise InputError(f"may have at most {MAX_STEPS:,} steps")
    counts = range(math.floor((low - origin) / step), math.ceil((high - origin) / step) + 1)
    grid = [float(f"{origin + i * step:.12g}") for i in counts] + ends
    kept = {round(x) if whole else float(x) for x in grid if low <= x <= high}
    start = {setting.value} - {None}
    return sorted(start | {x for x in kept if _allowed(setting, x)})


def _usual_range(setting: Setting, size: float | None) -> tuple[float, float]:
    """From zero to twice the value, within the parameter's limits."""
    lowest, highest = _limits(setting)
    value = setting.value or size or 0
    if not math.isfinite(value) or (setting.value is None and not size and highest > 2):
        raise InputError("has no value to start from, so give a range (low, high)")
    reach = 2 * abs(value) or 1
    reach = max(reach, 5) if setting.is_whole() else reach
    return max(-reach if value < 0 else 0, lowest), min(reach * (value >= 0), highest)


def _bounds(setting: Setting) -> dict[str, float]:
    names = ("ge", "gt", "le", "lt")
    return {name: getattr(x, name) for x in setting.limits for name in names if hasattr(x, name)}


def _limits(setting: Setting) -> tuple[float, float]:
    bounds = _bounds(setting)
    return bounds.get("ge", bounds.get("gt", -math.inf)), bounds.get(
        "le", bounds.get("lt", math.inf)
    )


def _allowed(setting: Setting, x: float) -> bool:
    (lowest, highest), bounds = _limits(setting), _bounds(setting)
    return lowest <= x <= highest and x not in (bounds.get("gt"), bounds.get("lt"))


def _round_above(x: float) -> float:
    """The next of 1, 2, 5, 10, 20 and so on."""
    power = 10.0 ** math.floor(math.log10(x))
    return next(k * power for k in (1, 2, 5, 10) if k * power >= x * (1 - 1e-9))


def labelled(path: str, control: Any, owner: Scenario | Procedure) -> Any:
    """Under its path and meaning. A widget's own description would typeset a name such as $x$."""
    title = re.sub(r" \(default: .*\)", "", setting_at(owner, path).title)
    parent = setting_at(owner, path.rpartition(".")[0]).value if "." in path else owner
    if (unit := getattr(parent, "relative_to", "ssb_msy")) != "ssb_msy":
        title = title.replace("× SSB_MSY", "× unfished SSB" if unit == "ssb0" else "SSB")
    label = widgets.HTML(text_html(title and f"  {title}", lead=path))
    box = widgets.VBox(
        [label, control], layout=widgets.Layout(width="268px", justify_content="flex-end")
    )
    return box.add_class("fishmse-path").add_class(f"fishmse-{re.sub(r'[^A-Za-z0-9_]', '-', path)}")
