"""A meeting's work on North Sea cod: a grid, a slider, and how the cost grows with the size."""

import sys

import numpy as np

import fishmse as fm
from tests.benchmarks.measure import Row, medians, one_thread, r_eqsim, run, spelt
from tests.benchmarks.sliding import median_moves
from tests.support import SHARED

COD = SHARED / "assessments" / "sam" / "ns_cod_2021" / "fit.rds"

# As text, since new processes and notebooks run it too.
DESIGN = f"""
import numpy as np
import fishmse as fm
scenario = fm.read_assessment({str(COD)!r}).scenario(
    biology_years=(2016, 2020), recruitment_years=(1998, 2020), limit=69_841
)
procedure = fm.Procedure(
    data=fm.ShortCut(cv=0.2, phi=0.5),
    rule=fm.Ices(f=0.28, trigger=97_777, limit=69_841),
    lag=1,
    max_change=0.25,
)
"""
GRID = """
fs, triggers = np.linspace(0.12, 0.5, 20), np.linspace(70_000, 160_000, 10)
grid = {"rule.f": fs, "rule.trigger": triggers}
table = fm.sweep(scenario, procedure, grid=grid, years=20, replicates=1000, workers=2)
assert len(table.groupby(list(grid))) == 200
"""
PANEL = """
safe = fm.Objective(quantity="ssb", above=69_841, probability=0.95, measure="worst_year")
sliders = ["rule.f", "rule.trigger", "max_change"]
fm.panels.explore(scenario, procedure, sliders=sliders, objectives=[safe], replicates=1000)
"""
# What is left is to make the charts and tables, send them, and paint them.
REMEMBERED = """
from fishmse.panels import explore_view, exploring
def once(function):
    kept = []
    def remembered(*arguments):
        kept[:] = kept or [function(*arguments)]
        return kept[0]
    return remembered
exploring.Exploration._outcome = once(exploring.Exploration._outcome)
explore_view._statistics = once(explore_view._statistics)
"""


def cod_grid():
    work = "North Sea cod, from its file to a 20 × 10 grid of 1000 × 20 years, two workers"
    if not COD.exists():
        yield Row(f"{work} (needs ../shared)", "", "", None, "×", at_most=0.5)
        return
    run(sys.executable, "-c", DESIGN + "fm.simulate(scenario, procedure)")  # so that it is compiled
    seconds, peak = run(sys.executable, "-c", DESIGN + GRID)
    peer = r_eqsim().get("whole")
    against = peer and f"EqSim's saithe example, {spelt(peer)}"
    yield Row(work, spelt(seconds), against, peer and seconds / peer, "×", at_most=0.5)
    yield Row("Memory: that grid", spelt(seconds), "", peak, " GB", at_most=1.5)


def cod_slider():
    work = "`explore` on North Sea cod, 1000 × 50 years: slider to repainted chart"
    if not COD.exists():
        yield Row(f"{work} (needs ../shared)", "", "", None, "×", at_most=1.5)
        return
    times = median_moves("rule-f", DESIGN + PANEL, DESIGN + REMEMBERED + PANEL)
    ours, base = times or (None, None)
    against = base and f"with no simulation, rule's curve, verdict or statistics, {spelt(base)}"
    yield Row(work, spelt(ours) if ours else "", against, ours and ours / base, "×", at_most=1.5)


def cod_scale():
    if not COD.exists():
        yield Row("North Sea cod, ten times the size (needs ../shared)", "", "", None, "×", 11)
        return
    exec(DESIGN, design := {})
    scenario, procedure = design["scenario"], design["procedure"]

    def sweep(replicates=4000, years=50, fleets=2, cells=2):
        truth, grid = in_fleets(scenario, fleets), {"rule.f": np.linspace(0.2, 0.3, cells)}
        size = {"years": years, "replicates": replicates}
        return lambda: fm.sweep(truth, procedure, grid=grid, workers=1, **size)

    larger = {"replicates": 40_000, "years": 500, "fleets": 20, "cells": 20}
    with one_thread():
        base, *times = medians(sweep(), *(sweep(**{k: x}) for k, x in larger.items()), repeats=3)
    against = f"2 cells of 4000 × 50 years with 2 fleets, {spelt(base)}"
    for name, seconds in zip(larger, times, strict=True):
        work = f"Sweep of North Sea cod, ten times the {name}"
        yield Row(work, spelt(seconds), against, seconds / base, "×", at_most=11)
    code = DESIGN + "fm.sweep(scenario, procedure, replicates=100_000, workers=1)"
    seconds, peak = run(sys.executable, "-c", code)
    work = "Memory: sweep of North Sea cod, 100,000 × 50 years, one worker"
    yield Row(work, spelt(seconds), "", peak, " GB", at_most=1)


def in_fleets(scenario, count):
    """The same fishing, shared between that many fleets."""

    def shared(stock):
        (fleet,) = stock.fleets
        return stock.replace(fleets=[fleet.replace(name=str(place)) for place in range(count)])

    agreed = [year.replace(stock=shared(year.stock)) for year in scenario.agreed]
    return scenario.replace(stock=shared(scenario.stock), agreed=agreed)
