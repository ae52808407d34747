"""The mseR workbench: simulate, view and compare, over one tracker."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import pandas as pd
import xarray as xr

from fishmse.charts import mser as plots
from fishmse.charts.rules import rule
from fishmse.charts.stock import equilibrium, schedules
from fishmse.charts.tables import plus_minus, table_html, text_html, wide
from fishmse.common.errors import InputError
from fishmse.io import files
from fishmse.io.formats.workbook import write_workbook
from fishmse.io.par import MserParameters, read_par, write_par
from fishmse.io.tracker import Label, Tracker
from fishmse.panels.controls import Form, button, sized, wrapping
from fishmse.panels.live import Frame, Live
from fishmse.studies import mser as study
from fishmse.studies.mser_statistics import MEANINGS, Reporting, labelled_statistics, workbook

GROUPS = {
    "Run": "scenarioLabel mpLabel nReps rseed",
    "Survey, assessment and rule": (
        "t1Survey k1Survey nStations1 t2Survey k2Survey nStations2 assessMethod kfGain avgPoints "
        "limitRefMult upperRefMult remRate lam1"
    ),
    "Population and scenario": (
        "B0 rSteepness gammaR sigmaR qSurvey tau nT tMP initDepTarg limitBoundMult upperBoundMult"
    ),
    "Life history": "nAges M aMat50 aMat95 aSel50 aSel95 c1 c2 Linf L1 vonK sigmaL",
}
SIZE = {"width": 195, "label": 120}


def mser(*, folder: files.FilePath = "simulations") -> Any:
    """mseR's three controls as tabs: simulate, view and compare.

    Args:
        folder: Where simulations are stored, so that they outlive the kernel.
    """
    return Workbench(Tracker(folder))


class Workbench(widgets.VBox):  # type: ignore[misc]
    def __init__(self, tracker: Tracker) -> None:
        self.tracker, self.problems = tracker, widgets.HTML()
        self.simulate, self.viewer, self.compare = (
            _Simulate(tracker, self.reload),
            _View(),
            _Compare(tracker.folder),
        )
        self.tabs = widgets.Tab(
            [self.simulate, self.viewer, self.compare], titles=["Simulate", "View", "Compare"]
        )
        super().__init__([self.problems, self.tabs])
        self.reload()

    def reload(self) -> None:
        stored, problems = self.tracker.read()
        results = {label: result for label, result in stored.items() if "mser" in result.attrs}
        self.problems.value = "".join(text_html(problem, warning=True) for problem in problems)
        self.simulate.listing.value = text_html(
            f"Stored: {', '.join(map(_name, results)) or 'nothing yet'}."
        )
        self.viewer.offer(results)
        self.compare.offer(results)


def _name(label: Label) -> str:
    return " / ".join(label)


def _text(value: str, description: str, width: int = 340, label: int = 90) -> Any:
    return widgets.Text(value, description=description, **sized(width, label))


class _Simulate(widgets.VBox):  # type: ignore[misc]
    def __init__(self, tracker: Tracker, stored: Callable[[], None]) -> None:
        self.tracker, self.stored = tracker, stored
        self.form = Form(MserParameters(), dict.fromkeys(MserParameters.model_fields), **SIZE)
        self.plot = widgets.ToggleButtons(options=["Harvest rule", "Life history", "Equilibrium"])
        self.status, self.listing, self.question = widgets.HTML(), widgets.HTML(), wrapping([])
        self.path, self.live = _text("inputParameters.par", ".par file"), Live(self.draw)
        actions = [
            button("Run", self.run, self.status, primary=True),
            button("Start afresh", self.start_afresh, self.status),
            self.path,
            button("Load", self.load, self.status),
            button("Save", self.save, self.status),
        ]
        fields = [
            part
            for title, names in GROUPS.items()
            for part in (widgets.HTML(f"<b>{title}</b>"), self.form.box(names.split()))
        ]
        super().__init__(
            [
                *fields,
                self.live.message,
                wrapping(actions),
                self.status,
                self.question,
                self.listing,
                self.plot,
                self.live.view,
            ]
        )
        self.live.watch([*self.form.controls.values(), self.plot])
        self.live.refresh()

    def draw(self) -> Iterator[Frame]:
        p = self.form.value
        scenario = study.scenario(p)
        if self.plot.value == "Harvest rule":
            chart = rule(study.rule(p), scenario.stock, zones=scenario.zones)
        else:
            chart = (schedules if self.plot.value == "Life history" else equilibrium)(
                scenario.stock
            )
        yield Frame(chart, table_html(pd.DataFrame([study.points(scenario.stock)])))

    def ask(self, question: str, action: Callable[[], str]) -> str:
        def answer(yes: bool) -> str:
            self.question.children = ()
            return action() if yes else "Nothing was changed."

        self.question.children = (
            button("Overwrite", lambda: answer(True), self.status),
            button("Cancel", lambda: answer(False), self.status),
        )
        return question

    def run(self) -> str:
        p = self.form.value
        label = p.scenarioLabel, p.mpLabel

        def go() -> str:
            self.status.value = text_html("Running…")
            self.tracker.save(label, study.simulate(p), overwrite=True)
            self.stored()
            return f"Ran and stored {_name(label)}."

        self.question.children = ()
        return (
            self.ask(f"{_name(label)} is already stored. Overwrite it?", go)
            if label in self.tracker
            else go()
        )

    def start_afresh(self) -> str:
        backup = self.tracker.start_afresh()
        self.stored()
        return f"The earlier simulations are now in {backup}." if backup else "Nothing was stored."

    def load(self) -> str:
        self.form.show(read_par(self.path.value))
        return f"Loaded {self.path.value}."

    def save(self) -> str:
        p, path = self.form.value, self.path.value

        def go() -> str:
            write_par(p, path)
            return f"Saved {path}."

        return self.ask(f"{path} exists. Overwrite it?", go) if Path(path).exists() else go()


class _View(widgets.VBox):  # type: ignore[misc]
    def __init__(self) -> None:
        self.results: dict[Label, xr.Dataset] = {}
        self.choice = widgets.Dropdown(description="Simulation", **sized(300, 80))
        self.replicate = widgets.BoundedIntText(
            1, min=1, max=1, description="Replicate", **sized(170, 80)
        ).add_class("fishmse-replicate")
        self.year = widgets.IntSlider(
            1, min=1, max=1, description="Up to year", continuous_update=False, **sized(320, 80)
        )
        self.play = widgets.Play(1, min=1, max=1, interval=350, show_repeat=False)
        self.status, self.live = widgets.HTML(), Live(self.draw)
        steps = [
            button("Previous", lambda: self.step(-1), self.status),
            button("Next", lambda: self.step(1), self.status),
        ]
        super().__init__(
            [
                wrapping([self.choice, self.replicate, *steps]),
                wrapping([self.play, self.year]),
                self.status,
                self.live,
            ]
        )
        widgets.link((self.play, "value"), (self.year, "value"))
        self.play.observe(self.playing, "playing")
        self.choice.observe(self.fit_ranges, "value")
        self.live.watch([self.choice, self.replicate, self.year])

    def offer(self, results: dict[Label, xr.Dataset]) -> None:
        self.results, chosen = results, self.choice.value
        self.choice.options = [(_name(label), label) for label in results]
        self.choice.value = chosen if chosen in results else next(iter(results), None)
        self.fit_ranges()
        self.live.refresh()

    def fit_ranges(self, _: object = None) -> None:
        if (result := self.results.get(self.choice.value)) is not None:
            self.replicate.max = result.sizes["replicate"]
            self.year.max = self.play.max = result.sizes["year"]
            self.year.value = self.year.max

    def step(self, by: int) -> None:
        self.replicate.value += by

    def playing(self, change: Any) -> None:
        self.live.keep_late_frames = change["new"]
        if change["new"] and self.year.value == self.year.max and self.choice.value:
            self.year.value = int(self.results[self.choice.value].attrs["first_year"])

    def draw(self) -> Iterator[Frame]:
        if self.choice.value is None:
            yield Frame(None, text_html("Run a simulation first."))
        else:
            yield Frame(
                plots.replicate(
                    self.results[self.choice.value], self.replicate.value - 1, self.year.value
                )
            )


class _Compare(widgets.VBox):  # type: ignore[misc]
    ENVELOPES = (("Depletion", "depletion"), ("Catch", "catch"), ("Fishing mortality", "f"))

    def __init__(self, folder: Path) -> None:
        self.folder, self.years = folder, (50, 100)
        self.results: dict[Label, xr.Dataset] = {}
        self.choice = widgets.SelectMultiple(description="Simulations", rows=4, **sized(300, 80))
        others = [
            (name, name) for name in ("Bars by period", "F against SSB", "Depletion boxplots")
        ]
        self.plot = widgets.Dropdown(
            options=[*self.ENVELOPES, *others], description="Plot", **sized(260, 80)
        ).add_class("fishmse-plot")
        self.period = widgets.Dropdown(
            options=["short", "medium", "long"],
            value="long",
            description="Period",
            **sized(180, 60),
        )
        self.traces = widgets.BoundedIntText(
            3, min=0, max=20, description="Traces", **sized(140, 60)
        )
        goal = Reporting.for_years(*self.years)
        self.form = Form(
            goal, dict.fromkeys(("depletion", "year", "certainty", "q1", "q2")), **SIZE
        )
        self.spans = {
            name: widgets.IntRangeSlider(
                value=years,
                min=50,
                max=100,
                description=f"{name.capitalize()} period",
                continuous_update=False,
                **sized(265, 100),
            )
            for name, years in goal.periods.items()
        }
        self.status, self.live = widgets.HTML(), Live(self.draw)
        exports = [
            button("Export workbook", self.export_workbook, self.status, primary=True),
            button("Export trajectories", self.export_paths, self.status),
        ]
        menus = [self.choice, self.plot, self.period, self.traces]
        super().__init__(
            [
                wrapping(menus),
                wrapping(list(self.spans.values())),
                self.form.box(),
                wrapping(exports),
                self.status,
                self.live,
            ]
        )
        self.live.watch([*menus, *self.spans.values(), *self.form.controls.values()])

    def offer(self, results: dict[Label, xr.Dataset]) -> None:
        self.results = results
        self.choice.options = [(_name(label), label) for label in results]
        self.choice.value = tuple(results)
        spans = [
            (int(result.attrs["first_year"]), int(result["year"][-1]))
            for result in results.values()
        ]
        years = (
            (max(first for first, _ in spans), min(last for _, last in spans))
            if spans
            else self.years
        )
        if years != self.years and years[0] <= years[1]:  # the years that all of them have
            self.years, goal = years, Reporting.for_years(*years)
            self.form.controls["year"].value = str(goal.year)
            for name, slider in self.spans.items():
                slider.min, slider.max, slider.min = 0, years[1], years[0]
                slider.value = goal.periods[name]
        self.live.refresh()

    def chosen(self) -> tuple[dict[Label, xr.Dataset], Reporting]:
        if not self.choice.value:
            raise InputError("run a simulation, and select it, first")
        goal = self.form.value.replace({name: slider.value for name, slider in self.spans.items()})
        return {label: self.results[label] for label in self.choice.value}, goal

    def draw(self) -> Iterator[Frame]:
        if not self.results:
            yield Frame(None, text_html("Run a simulation first."))
            return
        results, goal = self.chosen()
        named, table = (
            {_name(label): result for label, result in results.items()},
            labelled_statistics(results, goal),
        )
        table["simulation"] = table["scenario"] + " / " + table["procedure"]
        match self.plot.value:
            case "Bars by period":
                chart = plots.bars(table)
            case "F against SSB":
                chart = plots.f_against_ssb(named, goal.periods[self.period.value])
            case "Depletion boxplots":
                chart = plots.depletion_boxes(named, goal)
            case quantity:
                chart = plots.envelopes(named, quantity, goal, self.traces.value)
        rows = table[table["period"] == self.period.value]
        rows = rows.assign(meaning=rows["statistic"].map(MEANINGS))
        cells = list(map(plus_minus, rows["value"], rows["se"]))
        yield Frame(chart, table_html(wide(rows, ["statistic", "meaning"], "simulation", cells)))

    def export_workbook(self) -> str:
        path = files.unused(self.folder / "mseRStatistics.xlsx")
        write_workbook(workbook(*self.chosen()), path)
        return f"Wrote {path}."

    def export_paths(self) -> str:
        paths = []
        for label, result in self.chosen()[0].items():
            paths.append(files.unused(self.folder / f"{files.safe_name('-'.join(label))}.csv"))
            files.write(paths[-1], files.csv_text(study.trajectories(result)))
        return f"Wrote {', '.join(map(str, paths))}."
