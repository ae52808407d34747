"""The panels of the teaching notebooks."""

from collections.abc import Iterator
from typing import Any

import ipywidgets as widgets
import pandas as pd
from pydantic import Field

from fishmse.assessment.data import Survey
from fishmse.charts import theme
from fishmse.charts.comparison import intervals
from fishmse.charts.rules import rule
from fishmse.charts.stock import equilibrium
from fishmse.charts.tables import table_html, text_html
from fishmse.charts.trajectories import envelope
from fishmse.common.arrays import logistic
from fishmse.common.errors import InputError
from fishmse.common.noise import Noise
from fishmse.common.parameters import Parameters
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.performance import STATISTICS, by_replicate, performance
from fishmse.io.formats.numbers import number
from fishmse.management.procedure import Procedure
from fishmse.management.simple_rules import ConstantCatch
from fishmse.management.status_rules import HockeyStick
from fishmse.panels.controls import Form, Panel, sized
from fishmse.panels.live import Frame
from fishmse.simulation.loop import simulate
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.stock import examples
from fishmse.stock.reference_points import reference_points
from fishmse.studies import mser
from fishmse.studies.game import YEARS, Game


class _Biology(Parameters):
    steepness: float = Field(default=0.7, title="Steepness")
    m: float = Field(default=0.2, title="Natural mortality (per year)")
    caught_at: float = Field(default=4, title="Age at 50% selectivity (years)")


def yield_curves() -> Panel:
    """Equilibrium curves and reference points, as biology and selectivity change."""

    def draw(now: _Biology) -> Iterator[Frame]:
        stock = examples.groundfish()
        selectivity = logistic(stock.ages, now.caught_at, now.caught_at + 2)
        stock = stock.replace(
            {"recruitment.steepness": now.steepness},
            natural_mortality=now.m,
            selectivity=selectivity,
        )
        yield Frame(equilibrium(stock), table_html(pd.DataFrame([mser.points(stock)])))

    return Panel(
        Form(
            _Biology(),
            {"steepness": (0.3, 0.95, 0.05), "m": (0.1, 0.35, 0.01), "caught_at": (1, 7, 0.5)},
        ),
        draw,
    )


class _Feedback(Parameters):
    catch: float = Field(default=0.9, title="Constant catch (× MSY)")
    lam: float = Field(default=1.0, title="λ: highest F (× F at MSY)")
    lower: float = Field(default=0.4, title="Lower breakpoint (× SSB at MSY)")
    upper: float = Field(default=0.8, title="Upper breakpoint (× SSB at MSY)")
    cv: float = Field(default=0.2, title="Survey CV")
    lag: int = Field(default=0, title="Age of the data (years)")


def _groundfish(status: float) -> Scenario:
    return Scenario(
        stock=examples.groundfish(), status=status, recruitment=Noise(sigma=0.6, phi=0.5)
    )


def feedback() -> Panel:
    """A constant catch against a rule with feedback, on the same futures."""

    def draw(now: _Feedback) -> Iterator[Frame]:
        scenario, own = _groundfish(1), HockeyStick(lam=now.lam, lower=now.lower, upper=now.upper)
        procedures = {
            "Constant catch": Procedure(
                rule=ConstantCatch(catch=now.catch * reference_points(scenario.stock).msy)
            ),
            "Feedback": Procedure(data=Survey(cv=now.cv), rule=own, lag=now.lag),
        }
        results = {
            name: simulate(scenario, each, replicates=500) for name, each in procedures.items()
        }
        shown = ["catch_ratio", "aav", "p_critical", "risk_once"]
        table = pd.DataFrame({"Statistic (± standard error)": [STATISTICS[name] for name in shown]})
        for name, result in results.items():
            table[[name, f"{name}_se"]] = (
                performance(result).set_index("statistic").loc[shown].to_numpy()
            )
        charts = [
            envelope(result, title=name, top=2.5, traces=2) for name, result in results.items()
        ]
        yield Frame(
            theme.grid([*charts, rule(own, scenario.stock)], shared=True), table_html(table)
        )

    spans = {
        "catch": (0.3, 1.2, 0.05),
        "lam": (0.3, 1.5, 0.05),
        "lower": (0, 1, 0.05),
        "upper": (0.1, 1.6, 0.05),
        "cv": (0, 0.8, 0.05),
        "lag": (0, 5, 1),
    }
    return Panel(Form(_Feedback(), spans), draw)


class _Replicates(Parameters):
    replicates: int = Field(default=20, title="Replicates in each study")
    lam: float = Field(default=1.4, title="λ: highest F (× F at MSY)")


def replicates() -> Panel:
    """Ten studies of one rule that differ only in their random numbers."""

    def draw(now: _Replicates) -> Iterator[Frame]:
        procedure = Procedure(data=Survey(cv=0.3), rule=HockeyStick(lam=now.lam))
        result = simulate(_groundfish(0.8), procedure, years=30, replicates=10 * now.replicates)
        rows = []
        for study, fell in enumerate(by_replicate(result, None)["risk_once"].reshape(10, -1), 1):
            risk = monte_carlo.mean(fell)
            rows.append(
                (f"Study {study}", risk.value, *monte_carlo.probability_interval(risk, len(fell)))
            )
        table = pd.DataFrame(rows, columns=["study", "value", "low", "high"]).assign(
            panel="With 95% intervals"
        )
        chart = intervals(
            table,
            "study",
            "Chance of being Critical at least once",
            panel="panel",
            line=0.05,
            width=520,
        )
        passed = int((table["value"] <= 0.05).sum())
        yield Frame(
            chart,
            text_html(
                f"{passed} of the 10 studies would say that the risk is at most 5%. All together "
                f"put it at {table['value'].mean():.1%}."
            ),
        )

    return Panel(Form(_Replicates(), {"replicates": (10, 1000, 10), "lam": (0.5, 1.5, 0.05)}), draw)


class _Future(Parameters):
    future: int = Field(default=1, ge=0, le=10**9, title="Future (a class can share one)")


def game() -> Panel:
    """Set each year's TAC from a noisy survey; then see the truth, and the provisional rule."""
    games: dict[int, Game] = {}

    def current(now: _Future) -> Game:
        return games.setdefault(now.future, Game(now.future))

    def draw(now: _Future) -> Iterator[Frame]:
        played = current(now)
        yield _reveal(played) if played.over else _turn(played)

    def play(years: int) -> None:
        if (value := number(tac.value.strip().replace(",", "."))) is None:
            raise InputError(f"TAC: {tac.value!r} is not a number")
        played = current(panel.form.value)
        for _ in range(max(min(years, YEARS - len(played.tacs)), 1)):
            played.play(value)
        panel.live.refresh()

    def restart() -> None:
        games.clear()
        panel.live.refresh()

    panel = Panel(Form(_Future(), {"future": None}), draw)
    tac = widgets.Text("2.0", description="This year's TAC (kt)", **sized(260, 140)).add_class(
        "fishmse-tac"
    )
    panel.buttons.children = (tac,)
    panel.add_button("Fish this year", lambda: play(1), primary=True)
    panel.add_button("Keep it for 5 years", lambda: play(5))
    panel.add_button("Start again", restart)
    return panel


_YEAR = ("year", "Year")


def _turn(played: Game) -> Frame:
    seen, points = played.seen(), reference_points(played.scenario.stock)
    marks: list[Any] = [
        *theme.reference("y", 0.4 * points.ssb_msy, "Limit", (2, 2)),
        *theme.reference("y", points.ssb_msy, "SSB at MSY"),
    ]
    charts = [
        theme.lines(
            seen,
            _YEAR,
            ("index", "Survey of SSB (kt)"),
            points=True,
            extra=marks,
            title="What the survey says",
        ),
        theme.lines(
            seen,
            _YEAR,
            ("catch", "Catch (kt)"),
            points=True,
            extra=theme.reference("y", points.msy, "MSY"),
            title="Catches so far",
        ),
    ]
    return Frame(
        theme.grid(charts),
        text_html(
            f"Year {len(played.tacs) + 1} of {YEARS}. The survey says "
            f"{seen['index'].iloc[-1]:.1f} kt, with a CV of 0.3."
        ),
    )


def _reveal(played: Game) -> Frame:
    paths = pd.concat(
        run[["ssb", "catch"]].to_dataframe().reset_index().assign(manager=name)
        for name, run in played.revealed().items()
    )
    points = reference_points(played.scenario.stock)
    zones = theme.zones(
        "y",
        0.4 * points.ssb_msy,
        0.8 * points.ssb_msy,
        1.05 * max(paths["ssb"].max(), points.ssb_msy),
    )
    charts = [
        theme.lines(
            paths,
            _YEAR,
            ("ssb", "True SSB (kt)"),
            by="manager",
            extra=[zones],
            title="The true stock",
        ),
        theme.lines(paths, _YEAR, ("catch", "Catch (kt)"), by="manager", title="Catches"),
    ]
    return Frame(theme.grid(charts, shared=True), table_html(played.scores()))
