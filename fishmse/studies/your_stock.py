"""A user's own stock: robustness scenarios, candidate procedures, objectives and a tuned rule."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from fishmse.assessment.data import Survey
from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError
from fishmse.common.noise import Noise
from fishmse.evaluation.objective import Objective
from fishmse.evaluation.objectives import check_design
from fishmse.evaluation.tuning import Tuning, tune
from fishmse.io.bundled import PARAMS
from fishmse.io.stocks.stock_files import StockData, read_stock
from fishmse.management.new_zealand import NewZealand
from fishmse.management.procedure import Procedure
from fishmse.management.simple_rules import ConstantF, IndexLevel, NoFishing
from fishmse.management.status_rules import Froese, HockeyStick, Provisional
from fishmse.simulation.loop import Run
from fishmse.simulation.scenario import Scenario, Spell
from fishmse.simulation.start import start_of
from fishmse.simulation.streams import Streams
from fishmse.stock.at_age import mapped
from fishmse.stock.recruitment import Curve, StockRecruit
from fishmse.stock.reference_points import msy_of, msy_points, reference_points
from fishmse.stock.stock import Stock, curve_of, unfished_ssb_per_recruit
from fishmse.studies.settings import ReportSettings

EXAMPLE = "example"
SHOWN_POINTS = ("f_msy", "f_crash", "msy", "ssb_msy")
BOUNDS = {"rule.lam": (0.05, 1.0), "rule.lower": (0.0, 0.8), "rule.upper": (0.5, 2.0)}


class Settings(ReportSettings):
    QUICK: ClassVar = {"replicates": 100, "rounds": 2}
    PATHS: ClassVar = ("stock",)

    stock: str | dict[str, Any] = Field(
        default=EXAMPLE, title="A stock's YAML file, or its content"
    )
    name: str = Field(default="", max_length=200, title="The stock's name, for the summary")
    folder: str = Field(default=".", title="What relative paths start from")
    replicates: int = Field(default=500, ge=8, le=1_000_000, title="Replicates")
    years: int = Field(default=30, ge=10, le=200, title="Managed years")
    depletion: float | None = Field(default=None, gt=0, le=1, title="Starting SSB / unfished SSB")
    sigma_r: float | None = Field(
        default=None, ge=0, le=2, title="σ of recruitment (default: fitted)"
    )
    phi_r: float | None = Field(
        default=None, gt=-1, lt=1, title="φ of recruitment (default: fitted)"
    )
    survey_cv: float = Field(default=0.25, ge=0, le=2, title="CV of the estimate of SSB")
    lag: int = Field(default=1, ge=0, le=5, title="Years from data to catch")
    max_change: float | None = Field(default=None, gt=0, le=1, title="Largest change in TAC")
    last_catch: float | None = Field(
        default=None, ge=0, title="The catch from which `max_change` starts"
    )
    lower_compensation: float = Field(default=0.7, gt=0, le=1, title="Scenario: lower steepness")
    higher_m: float = Field(default=1.2, ge=1, le=3, title="Scenario: multiplier of M")
    survey_bias: float = Field(default=1.25, gt=0, le=5, title="Scenario: index / true SSB")
    poor_recruitment: float = Field(
        default=0.5, ge=0, le=1, title="Scenario: multiplier in years 2-6"
    )
    objectives: tuple[Objective, ...] = Field(default=(), title="Default: see `goals`")
    rounds: int = Field(default=5, ge=1, le=100, title="Rounds of tuning")

    def check(self) -> None:
        periods = [objective.period for objective in self.goals()]
        check_design(self.scenarios(self.read()), self.procedures(), periods, Run(**self.size()))

    def read(self) -> StockData:
        if self.stock == EXAMPLE:
            return read_stock(PARAMS / "examples" / "stock.yaml")
        return read_stock(self.stock, folder=self.folder)

    def size(self) -> dict[str, Any]:
        return {"years": self.years, "replicates": self.replicates, "seed": self.seed}

    def noise(self, data: StockData) -> Noise:
        fitted = data.fit.noise if data.fit else Noise(sigma=0.6)
        given = {"sigma": self.sigma_r, "phi": self.phi_r}
        return fitted.replace({name: value for name, value in given.items() if value is not None})

    def goals(self) -> tuple[Objective, ...]:
        late = (self.years // 2 + 1, self.years)
        return self.objectives or (
            Objective(above=0.4, probability=0.95, period=late),
            Objective(above=0.8, probability=0.5, period=late),
        )

    def procedure(self, rule: Any) -> Procedure:
        limit = None if isinstance(rule, NoFishing) else self.max_change
        return Procedure(data=Survey(cv=self.survey_cv), rule=rule, lag=self.lag, max_change=limit)

    def procedures(self) -> dict[str, Procedure]:
        rules = {
            "provisional": Provisional(),
            "New Zealand": NewZealand(),
            "Froese": Froese(),
            "index level": IndexLevel(),
            "constant F": ConstantF(),
            "no fishing": NoFishing(),
        }
        return {name: self.procedure(rule) for name, rule in rules.items()}

    def scenarios(self, data: StockData) -> dict[str, Scenario]:
        """All start from the same fish, and procedures always assume the base biology."""
        base = Scenario(
            stock=data.stock,
            assumed_stock=data.stock,
            recruitment=self.noise(data),
            last_catch=self.last_catch,
            curve_draws=data.fit.draws(data.stock, seed=self.seed) if data.fit else (),
            **starting_state(data, self.depletion)[0],
        )
        higher_m = mapped(data.stock.natural_mortality, lambda m: m * self.higher_m)
        return {
            "base": base,
            "lower steepness": _changed(base, "lower_compensation", self.lower_compensation, {}),
            "higher M": _changed(base, "higher_m", 1, {"natural_mortality": higher_m}),
            "biased survey": base.replace(survey_bias=self.survey_bias),
            "poor recruitment": base.replace(
                recruitment_spell=Spell(start=2, years=5, factor=self.poor_recruitment)
            ),
        }

    def tune(self, scenarios: dict[str, Scenario]) -> Tuning:
        start = self.procedure(HockeyStick())
        return tune(
            scenarios,
            start,
            parameters=BOUNDS,
            objectives=self.goals(),
            rounds=self.rounds,
            **self.size(),
        )


def starting_state(data: StockData, depletion: float | None) -> tuple[dict[str, Any], str]:
    """A Scenario's `numbers`, `last_f` and `past`, and in words where they came from."""
    points = msy_of(data.stock)
    if depletion is None and data.numbers:
        last_f = points.f_msy.item() if data.last_f is None else data.last_f
        state = {"numbers": data.numbers, "last_f": last_f, "past": data.past}
        return state, "the numbers at age in the files"
    past = data.past if depletion is None else None  # a stated depletion is not the real start
    origin = f"an equilibrium at the stated depletion, {depletion}"
    if depletion is None and data.last_ssb:
        depletion, origin = (
            data.last_ssb / points.ssb0.item(),
            "an equilibrium at the series' last SSB",
        )
    elif depletion is None:
        depletion, origin = 0.3, "an equilibrium at an assumed depletion of 0.3 (set `depletion`)"
    start = start_of(Scenario(stock=data.stock, depletion=min(depletion, 1)), Streams(0, range(1)))
    numbers = start.numbers[:, 0] * max(depletion, 1)
    return {"numbers": tuple(numbers), "last_f": min(start.f.item(), 20), "past": past}, origin


def _changed(
    base: Scenario, setting: str, compensation: float, biology: dict[str, Any]
) -> Scenario:
    """The curve's gain above replacement is scaled, at the same unfished SSB; then the biology
    changes under that curve. Drawn curves under which there is then no MSY are left out."""
    own = curve_of(base.stock)
    slope, scale = floats(np.transpose([(own.slope[0], own.scale[0]), *base.curve_draws]))
    per_recruit = floats(unfished_ssb_per_recruit(base.stock))
    ssb0 = Curve(own.shape, slope, scale).equilibrium_ssb(per_recruit)
    slope = (1 + compensation * (slope * per_recruit - 1)) / per_recruit
    scale = ssb0 / Curve(own.shape, slope, np.ones(slope.size)).equilibrium_ssb(per_recruit)
    curve = StockRecruit(curve=base.stock.recruitment.curve, slope=slope[0], scale=scale[0])
    try:
        stock = base.stock.replace(biology, recruitment=curve)
        msy_of(stock)
    except InputError as error:
        raise InputError(f"{setting}: in this scenario, {error}") from None
    points = msy_points(stock, Curve(own.shape, slope, scale))
    usable = np.isfinite(points.f_msy) & (points.msy > 0)
    return base.replace(stock=stock, curve_draws=np.column_stack([slope, scale])[1:][usable[1:]])


def steepness(stock: Stock) -> float:
    """Recruitment at a fifth of unfished SSB, as a share of unfished recruitment."""
    recruits: Array = curve_of(stock).recruits(msy_of(stock).ssb0 * floats([0.2, 1]))
    return float(recruits[0] / recruits[1])


def scenario_table(scenarios: dict[str, Scenario]) -> pd.DataFrame:
    return pd.DataFrame(
        {"scenario": name, "steepness": steepness(each.stock)}
        | {key: getattr(reference_points(each.stock), key) for key in SHOWN_POINTS}
        | {"curves drawn": len(each.curve_draws)}
        for name, each in scenarios.items()
    )


def fit_table(data: StockData) -> pd.DataFrame:
    rows = [
        (
            name,
            fit.recruitment.slope,
            fit.recruitment.scale,
            fit.noise.sigma,
            fit.noise.phi,
            fit.aic,
            fit.note,
        )
        for name, fit in data.fits.items()
    ]
    return pd.DataFrame(rows, columns=["curve", "slope", "scale", "sigma", "phi", "aic", "caution"])
