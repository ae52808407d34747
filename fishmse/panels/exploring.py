"""Sliders for any procedure in any scenario."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import ipywidgets as widgets
import numpy as np
import xarray as xr

from fishmse.charts.tables import text_html
from fishmse.common.errors import InputError
from fishmse.evaluation.objective import Objective
from fishmse.evaluation.objectives import try_statistics
from fishmse.evaluation.own_statistics import Statistics, by_name
from fishmse.evaluation.performance import STATISTICS
from fishmse.evaluation.quantities import array, zone_ssb
from fishmse.evaluation.rule_curve import rule_curve
from fishmse.evaluation.verdicts import judge, without_cap
from fishmse.io.procedure_files import as_code, as_yaml
from fishmse.management.procedure import Procedure
from fishmse.panels.controls import button, wrapping
from fishmse.panels.explore_view import Outcome, frame
from fishmse.panels.live import Frame, Live
from fishmse.panels.sliders import (
    NOT_SET,
    Sliders,
    controls_for,
    is_of_scenario,
    labelled,
    value_of,
)
from fishmse.simulation.loop import Run, calendar_of, check, check_own_rule, closed_loop
from fishmse.simulation.results import period_rows
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.streams import Streams

CURVE_POINTS = 101


def explore(
    scenario: Scenario,
    procedure: Procedure,
    *,
    sliders: Sliders = None,
    objectives: Sequence[Objective] = (),
    statistics: Statistics = (),
    years: int = 50,
    replicates: int = 1000,
    seed: int = 1,
) -> "Exploration":
    """Move a procedure's parameters, and see the rule, the futures and each objective's verdict.

    The numbers are those of `evaluate` with the same size and seed.

    Args:
        sliders: A list of paths into the procedure or the scenario, such as "rule.f"; or a mapping
            of each to (low, high) or (low, high, step) (default: the rule's own numbers).
    """
    run = Run(years=years, replicates=replicates, seed=seed)
    check(scenario, procedure, run.years, run.replicates)
    goals: Any = [objectives] if isinstance(objectives, Objective) else objectives
    if not isinstance(goals, list | tuple) or not all(isinstance(x, Objective) for x in goals):
        raise InputError("objectives: should be a list of Objective")
    for goal in goals:
        period_rows(calendar_of(scenario, run.years), scenario.first_managed, goal.period)
    controls, own = controls_for(scenario, procedure, sliders), by_name(statistics, STATISTICS)
    tried: list[Any] = [(x.quantity, x.period) for x in goals if callable(x.quantity)]
    try_statistics(scenario, procedure, tried + [(x, None) for x in own.values()], run)
    return Exploration(scenario, procedure, controls, goals, own, run)


class Exploration(widgets.VBox):  # type: ignore[misc]
    """A panel of sliders. End a JupyterLab cell with it to show it.

    Attributes:
        procedure: The `Procedure`, as the sliders have it.
        scenario: The `Scenario`, as the sliders have it.
    """

    def __init__(
        self,
        scenario: Scenario,
        procedure: Procedure,
        controls: dict[str, Any],
        objectives: Sequence[Objective],
        statistics: dict[str, Any],
        run: Run,
    ) -> None:
        self._scenario, self._procedure, self.controls = scenario, procedure, controls
        self._objectives, self._statistics, self._run = objectives, statistics, run
        self._start = self._values()
        self._pinned: dict[str, Any] | None = None
        self._kept: list[Outcome] = []  # of the last frame, so that a pinned run is made once
        self._ssb: Any = None  # the rule's axis, which keeps still as sliders move
        self.status, self.live = widgets.HTML(), Live(self._draw)
        self.text = widgets.Textarea(layout=widgets.Layout(display="none", width="95%"))
        actions = {
            "Pin to compare": self.pin,
            "Unpin": self.unpin,
            "Reset": self._reset,
            "As code": lambda: self._show_text(self.code()),
            "As YAML": lambda: self._show_text(self.yaml()),
        }
        boxes = [
            labelled(path, control, scenario if is_of_scenario(path) else procedure)
            for path, control in controls.items()
        ]
        none = text_html("The rule has no numbers to move. Name other paths as `sliders`.")
        super().__init__(
            [
                wrapping(boxes or [widgets.HTML(none)]),
                wrapping([button(name, x, self.status) for name, x in actions.items()]),
                self.status,
                self.text.add_class("fishmse-text"),
                self.live,
                widgets.HTML("".join(text_html(x, warning=True) for x in scenario.cautions)),
            ]
        )
        for control in controls.values():
            control.observe(self._moved, "value")
        self.live.refresh()

    @property
    def procedure(self) -> Procedure:
        """As the sliders have it."""
        return self._design(self._values())[1]

    @property
    def scenario(self) -> Scenario:
        """As the sliders have it."""
        return self._design(self._values())[0]

    def code(self) -> str:
        """Python that makes the procedure, and any change to the scenario."""
        of_scenario, of_procedure = self._changes(self._values())
        made = as_code(self.procedure) or f"procedure.replace({of_procedure!r})"
        lines = ["import functools\n"] * ("functools.partial(" in made) + [f"procedure = {made}"]
        if of_scenario:
            untold = ", assumed_stock=scenario.stock" * self._is_untold(of_scenario)
            lines.append(f"scenario = scenario.replace({of_scenario!r}{untold})")
        return "\n".join(lines) + "\n"

    def yaml(self) -> str:
        """The procedure, as `save_procedure` writes it."""
        return as_yaml(self.procedure)

    def pin(self) -> None:
        """Keep the present setting, to compare others with."""
        values = self._values()
        self._design(values)  # a setting that is refused cannot be pinned
        self._pinned = values
        self.live.refresh()

    def unpin(self) -> None:
        """Drop the pinned setting."""
        self._pinned = None
        self.live.refresh()

    def _reset(self) -> None:
        for path, value in self._start.items():
            self.controls[path].value = NOT_SET if value is None else value

    def _show_text(self, text: str) -> str:
        self.text.value, self.text.rows = text, min(text.count("\n") + 2, 16)
        self.text.layout.display = None
        return "Copy it from here:"

    def _moved(self, _: object) -> None:
        self.text.layout.display, self.status.value = "none", ""  # it is of the setting before
        self.live.refresh()

    def _values(self) -> dict[str, Any]:
        return {path: value_of(control) for path, control in self.controls.items()}

    def _changes(self, values: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """To the scenario, and to the procedure."""
        moved = {path: x for path, x in values.items() if x != self._start[path]}
        of_scenario = {path: x for path, x in moved.items() if is_of_scenario(path)}
        return of_scenario, {path: x for path, x in moved.items() if path not in of_scenario}

    def _is_untold(self, changes: dict[str, Any]) -> bool:
        """As in a sweep, a change to the stock is a change to the truth alone."""
        of_stock = any(path.startswith("stock.") for path in changes)
        return of_stock and "assumed_stock" not in self._scenario.model_fields_set

    def _design(self, values: dict[str, Any]) -> tuple[Scenario, Procedure]:
        scenario, (of_scenario, of_procedure) = self._scenario, self._changes(values)
        if self._is_untold(of_scenario):
            of_scenario["assumed_stock"] = scenario.stock
        return (
            scenario.replace(of_scenario) if of_scenario else scenario,
            self._procedure.replace(of_procedure),
        )

    def _draw(self) -> Iterator[Frame]:
        values, pin = self._values(), self._pinned
        pinned = None if pin is None else self._outcome(pin)
        now = pinned if pinned and pin == values else self._outcome(values)
        self._kept = [x for x in (now, pinned) if x]
        yield frame(now, pinned, self._statistics)

    def _outcome(self, values: dict[str, Any]) -> Outcome:
        for kept in self._kept:
            if kept.values == values:
                return kept
        (scenario, procedure), run, doubts = self._design(values), self._run, list[str]()
        if run.replicates > 1:
            check_own_rule(scenario, procedure, run.years)

        def simulated(truth: Scenario, doubted: list[str] | None = None) -> xr.Dataset:
            streams = Streams(run.seed, range(run.replicates))
            return closed_loop(truth, procedure, run.years, streams, True, doubted)

        result = simulated(scenario, doubts)
        uncapped = functools.cache(lambda: simulated(without_cap(scenario)))
        verdicts = judge(result, self._objectives, uncapped)
        self._ssb = _ssb_axis(result) if self._ssb is None else self._ssb
        curve = rule_curve(scenario, procedure, self._ssb, run.seed)
        return Outcome(values, result, procedure.gives, curve, verdicts, doubts)


def _ssb_axis(result: xr.Dataset) -> Any:
    """Past the upper reference, and as far as most futures go."""
    reached = np.quantile(array(result, "ssb"), 0.75)
    right = max(2.5 * np.median(zone_ssb(result)[1]), reached)
    return right * np.maximum(np.linspace(0, 1, CURVE_POINTS), 1e-6)
