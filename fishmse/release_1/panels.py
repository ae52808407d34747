"""A live panel for each paper."""

from collections.abc import Iterator
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd
from pydantic import Field

from fishmse.charts import theme
from fishmse.charts.rules import rule
from fishmse.charts.tables import merged, plus_minus, table_html, text_html, verdicts
from fishmse.charts.trajectories import envelope
from fishmse.charts.yield_curves import distribution, yield_curve
from fishmse.common.parameters import Parameters, as_data
from fishmse.evaluation.objectives import evaluate
from fishmse.evaluation.rebuilding import NAMES
from fishmse.io.formats.yaml_files import yaml_text
from fishmse.management.status_rules import HockeyStick, Provisional
from fishmse.panels.controls import Form, Panel
from fishmse.panels.live import Frame
from fishmse.release_1.charts import hordyk as hordyk_charts
from fishmse.release_1.studies import cadigan as cadigan_study
from fishmse.release_1.studies import decision_rules as rules_study
from fishmse.release_1.studies import hordyk as hordyk_study
from fishmse.release_1.studies import shelton as shelton_study
from fishmse.stock.recruitment import CurveName

SIGMA, PHI = (0, 0.8, 0.05), (0, 0.95, 0.05)
RULE = {"lam": (0.1, 1.5, 0.05), "lower": (0, 1, 0.05), "upper": (0.1, 1.6, 0.05)}


def shelton(**settings: Any) -> Panel:
    """Shelton's rule and errors, with his twelve statistics.

    Args:
        **settings: Any of the report's parameters, as starting values.
    """
    start = shelton_study.Settings(**settings)
    form = Form(
        start,
        {"population": None}
        | RULE
        | {"sigma_p": SIGMA, "phi_p": PHI, "sigma_m": SIGMA, "phi_m": PHI},
    )
    pinned: dict[str, Any] = {"settings": start}

    def draw(now: shelton_study.Settings) -> Iterator[Frame]:
        result, base = now.simulate(), pinned["settings"]
        ours = merged(shelton_study.statistics(result))["value"]
        if pinned.get("shown") != base:
            pinned.update(
                shown=base, table=merged(shelton_study.statistics(base.simulate()))["value"]
            )
        table = pd.DataFrame(
            {
                "": list(NAMES),
                "Statistic (± standard error)": list(NAMES.values()),
                "Now": ours,
                "Baseline": pinned["table"],
            }
        )
        rules = rule(
            {"Now": now.rule(), "Baseline": base.rule()}, shelton_study.stock(now.population)
        )
        changed = ", ".join(
            f"{name} {value}" for name, value in base if value != getattr(now, name)
        )
        note = text_html(
            f"The baseline has {changed}." if changed else "These settings are the baseline."
        )
        yield Frame(
            theme.grid([rules, envelope(result, title=f"Population {now.population}")]),
            note + table_html(table),
        )

    def pin() -> None:
        pinned["settings"] = form.value
        panel.live.refresh()

    def as_yaml() -> str:
        text.value = yaml_text({"report": "shelton"} | as_data(form.value))
        text.layout.display = None
        return "Save this as a file, such as mine.yaml, and run: fishmse report mine.yaml"

    panel = Panel(form, draw)
    text = widgets.Textarea(rows=14, layout=widgets.Layout(display="none"))
    panel.children = (*panel.children[:-1], text, panel.live)
    panel.add_button("Pin as baseline", pin)
    panel.add_button("Settings as YAML", as_yaml)
    return panel


class _Errors(Parameters):
    sigma: float = Field(default=0.5, title="σ: SD of the log error")
    phi: float = Field(default=0.9, title="φ: autocorrelation")
    error_in: cadigan_study.Where = Field(default="recruitment", title="The error acts on")
    mean_standardised: bool = Field(default=False, title="Mean-standardised")
    curve: CurveName = Field(default="beverton_holt", title="Recruitment curve")


def cadigan() -> Panel:
    """Process error against the yield curve of Cadigan's reconstructed stock."""

    def draw(now: _Errors) -> Iterator[Frame]:
        case = cadigan_study.Case(now.error_in, now.mean_standardised, now.sigma, now.phi)
        found = cadigan_study.Settings(replicates=1000, curve=now.curve).solve(case)
        charts = [
            yield_curve(found, unit="kt", title="Yield curve (reconstructed stock)"),
            distribution(found, "kt", "At stochastic F_MSY", ("ssb",), smooth=False),
        ]
        yield Frame(theme.grid(charts), table_html(found.named_points()))

    spans = {
        "sigma": (0, 1, 0.05),
        "phi": (0, 0.99, 0.01),
        "error_in": None,
        "mean_standardised": None,
        "curve": None,
    }
    return Panel(Form(_Errors(), spans), draw)


class _Strategy(hordyk_study.Settings):
    species: int = Field(default=1, title="Species")
    situation: int = Field(default=1, title="Scenario")


def hordyk() -> Panel:
    """The effort rule steered by LB-SPR: a few replicates at once, then more."""

    def draw(now: _Strategy) -> Iterator[Frame]:
        case = hordyk_study.Case(now.species, now.situation, "", now.phi1, now.phi2)
        spr = np.linspace(0, 1, 51)
        curve = pd.DataFrame({"spr": spr, "change": now.rule(now.phi1, now.phi2).change_at(spr)})
        marks = [
            *theme.reference("x", now.spr_target, "Target"),
            *theme.reference("y", 0, dash=(1, 0)),
        ]
        shape = theme.lines(
            curve, hordyk_charts.ESTIMATED, hordyk_charts.CHANGE, extra=marks, title="Effort rule"
        )
        title = (
            f"{hordyk_study.SPECIES[now.species][0]}: "
            f"{hordyk_study.SCENARIOS[now.situation][0].lower()}"
        )
        for count in (8, 100):
            found = hordyk_study.run(now.replace(replicates=count), [case])
            paths = theme.lines(
                hordyk_charts.true_and_estimated(found.trajectories),
                hordyk_charts.YEAR,
                hordyk_charts.SPR,
                by="series",
                band=("low", "high"),
                extra=theme.reference("y", now.spr_target, "Target"),
                title=title,
                note=f"Median and 90% of {count} replicates",
            )
            table = found.measures[["statistic", "value", "se"]].replace(hordyk_study.MEASURES)
            failed = text_html(f"{found.failed} of {found.fits:,} fits failed.")
            yield Frame(theme.grid([shape, paths]), table_html(table) + failed)

    spans = {
        "species": None, "situation": None, "phi1": (0, 0.5, 0.01), "phi2": (0, 0.4, 0.01),
        "spr_target": (0.2, 0.7, 0.05), "cap": (0.05, 0.6, 0.05), "linf_error": (0.85, 1.15, 0.01),
        "mk_error": (0.5, 1.5, 0.05),
    }  # fmt: skip
    form = Form(_Strategy(), spans)
    for name, table in ("species", hordyk_study.SPECIES), ("situation", hordyk_study.SCENARIOS):
        form.menu(name, {f"{number}. {row[0]}": number for number, row in table.items()})
    return Panel(form, draw)


class _Candidate(rules_study.Settings):
    lam: float = Field(default=1.0, title="λ: highest F (× F at MSY)")
    lower: float = Field(default=0.4, title="Lower bound (× SSB at MSY)")
    upper: float = Field(default=0.8, title="Upper bound (× SSB at MSY)")


def decision_rules() -> Panel:
    """Objectives and a rule's bounds, the satisficing table, and a button that tunes."""

    def draw(now: _Candidate) -> Iterator[Frame]:
        own = HockeyStick(lam=now.lam, lower=now.lower, upper=now.upper)
        procedures = {"your rule": now.surveyed(own), "provisional": now.surveyed(Provisional())}
        runs = evaluate(now.scenario(), procedures, **now.size())
        table = verdicts(runs.satisficing(now.objectives()))
        catch = runs.performance().query("statistic == 'catch_ratio'")
        table["Catch / MSY"] = list(map(plus_minus, catch["value"], catch["se"]))
        charts = [
            rule(own, now.scenario().stock, title="Your rule"),
            envelope(runs.results["scenario", "your rule"]),
        ]
        yield Frame(theme.grid(charts, shared=True), table_html(table))

    def tune() -> str:
        panel.status.value = text_html("Tuning…")
        found = form.value.tune()
        if found.procedure is not None:
            for path, value in found.values.items():
                form.controls[path.removeprefix("rule.")].value = value
        return str(found.message)

    spans = {
        "limit": (0.1, 1, 0.05),
        "p_limit": (0.5, 0.99, 0.01),
        "target": (0.5, 2, 0.05),
        "p_target": (0.05, 0.95, 0.05),
        "p_f": (0.05, 0.95, 0.05),
    }
    bounds = {
        path.removeprefix("rule."): (*span, 0.01) for path, span in rules_study.BOUNDS.items()
    }
    form = Form(_Candidate(), spans | bounds)
    panel = Panel(form, draw)
    panel.add_button("Tune", tune, primary=True)
    return panel
