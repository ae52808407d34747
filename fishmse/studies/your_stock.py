"""The settings of the report on a user's stock, and a trial of its design before it starts."""

import contextlib
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field, PrivateAttr, field_validator

from fishmse.assessment.data import Survey
from fishmse.common.errors import InputError
from fishmse.common.noise import Noise
from fishmse.common.parameters import require_order
from fishmse.evaluation.objective import Objective
from fishmse.evaluation.objectives import check_design
from fishmse.evaluation.tuning import Tuning, tune
from fishmse.io.bundled import PARAMS
from fishmse.io.stocks.stock_files import StockData, described, read_stock
from fishmse.management.new_zealand import NewZealand
from fishmse.management.procedure import Procedure
from fishmse.management.simple_rules import ConstantF, IndexLevel, NoFishing
from fishmse.management.status_rules import Froese, HockeyStick, Provisional
from fishmse.simulation.loop import Run
from fishmse.simulation.scenarios.change import Change
from fishmse.simulation.scenarios.first_years import Agreed, StartError
from fishmse.simulation.scenarios.scenario import Scenario, Spell
from fishmse.simulation.start import start_of
from fishmse.simulation.streams import Streams
from fishmse.stock.reference_points import msy_of, reference_points
from fishmse.studies.frameworks import NO_BLIM, Given, points_of, ssb_seen
from fishmse.studies.proxies import away_from_crash, with_proxy
from fishmse.studies.robustness import steepness, varied
from fishmse.studies.settings import ReportSettings
from fishmse.studies.words import amount

EXAMPLE = "example"
SHOWN_POINTS = ("f_msy", "f_crash", "msy", "ssb_msy")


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
        default=None, ge=0, title="The catch from which the limit on change starts"
    )
    lower_compensation: float = Field(default=0.7, gt=0, le=1, title="Scenario: lower steepness")
    higher_m: float = Field(default=1.2, ge=1, le=3, title="Scenario: multiplier of M")
    survey_bias: float = Field(default=1.25, gt=0, le=5, title="Scenario: index / true SSB")
    poor_recruitment: float = Field(
        default=0.5, ge=0, le=1, title="Scenario: multiplier for five years"
    )
    objectives: tuple[Objective, ...] = Field(default=(), title="Default: the framework's")
    rounds: int = Field(default=5, ge=1, le=100, title="Rounds of tuning")

    framework: Literal["ices", "dfo", "us"] | None = Field(default=None, title="Whose advice")
    limit: float | None = Field(default=None, gt=0, title="Blim, or the limit reference, as SSB")
    trigger: float | None = Field(default=None, gt=0, title="MSY Btrigger, or the upper reference")
    f_target: float | None = Field(default=None, gt=0, le=20, title="An adopted F_MSY or proxy")
    spr: float = Field(default=0.4, gt=0, lt=1, title="The SPR of a proxy for F_MSY")
    p_star: float = Field(default=0.45, gt=0, le=0.5, title="us: P*")
    ofl_sigma: float = Field(default=0.5, ge=0, le=3, title="us: SD of the log OFL")
    assessment_phi: float = Field(
        default=0.5, gt=-1, lt=1, title="With a framework: autocorrelation of the estimate's error"
    )
    object: str | None = Field(default=None, title="The stock, in a file with several")
    biology_years: str | None = Field(default=None, title="Of an assessment, such as 2016-2020")
    recruitment_years: str | None = Field(default=None, title="Of an assessment")
    catches: dict[str, float] = Field(default={}, title="Already agreed, by year")

    _data: StockData | None = PrivateAttr(default=None)

    @field_validator("biology_years", "recruitment_years", mode="before")
    @classmethod
    def _as_text(cls, years: Any) -> Any:
        return (
            "{}-{}".format(*years) if isinstance(years, list | tuple) and len(years) == 2 else years
        )

    @field_validator("catches", mode="before")
    @classmethod
    def _years_as_text(cls, catches: Any) -> Any:
        """As JSON has them, on their way to the notebook."""
        return {str(k): x for k, x in catches.items()} if isinstance(catches, dict) else catches

    def check(self) -> None:
        if self.limit and self.trigger:
            require_order(self, "limit", "trigger")
        if self.f_target and not self.framework:
            raise InputError("f_target: needs a framework")
        scenarios = self.scenarios(data := self.read())
        base = scenarios["base"]
        seen, stated = ssb_seen(data, base), self.limit or (data.choices and data.choices.limit)
        if self.framework == "ices" and not (seen or stated):
            raise InputError(NO_BLIM)
        seen = seen or [msy_of(data.stock).ssb0.item()]
        for name in ("limit", "trigger"):
            if (value := getattr(self, name)) and not min(seen) / 50 < value < max(seen) * 50:
                raise InputError(
                    f"{name}: {value:,.10g} is far from this stock's SSB, which reaches "
                    f"{amount(max(seen))}. Give it in the same unit"
                )
        if self.framework != "ices":  # whose points take long to find
            points_of(self.framework, data, base, Given(limit=self.limit, trigger=self.trigger))
        periods = [objective.period for objective in self.goals(base)]
        check_design(scenarios, self.procedures(), periods, Run(**self.size()))

    def read(self) -> StockData:
        if self._data is None:
            data = self._read()
            proxy = self.spr if self.framework == "us" and not data.stock.proxy_spr else None
            guarded = self.framework in (None, "dfo") and not self.f_target
            self._data = (
                with_proxy(data, proxy) if proxy else away_from_crash(data) if guarded else data
            )
        return self._data

    def _read(self) -> StockData:
        source = PARAMS / "examples" / "stock.yaml" if self.stock == EXAMPLE else self.stock
        content = described(source, Path(self.folder))[0]
        names = "object", "biology_years", "recruitment_years", "catches"
        choices: dict[str, Any] = {name: x for name in names if (x := getattr(self, name))}
        if isinstance(content, str) or "assessment" not in content:
            for name in choices:
                raise InputError(f"{name}: applies to an assessment's file")
            return read_stock(source, folder=self.folder)
        if self.depletion:
            raise InputError("depletion: an assessment starts from its own numbers at age")
        usual: dict[str, Any] = {"intermediate_years": self.lag, "seed": self.seed}
        usual |= {"proxy_spr": self.spr} if self.framework == "us" else {}
        choices |= {name: x for name, x in usual.items() if name not in content}
        if self.framework == "ices":
            eqsim = {"resample": True} | (
                {} if content.get("residuals") else {"recruitment": "bootstrap"}
            )
            eqsim = {name: x for name, x in eqsim.items() if name not in content}
            # A series too short to bootstrap keeps the usual recruitment, as its notes then say.
            with contextlib.suppress(InputError):
                return read_stock(source, folder=self.folder, **eqsim, **choices)
        return read_stock(source, folder=self.folder, **choices)

    def size(self) -> dict[str, Any]:
        return {"years": self.years, "replicates": self.replicates, "seed": self.seed}

    def noise(self, data: StockData) -> Noise:
        fitted = data.fit.noise if data.fit else Noise(sigma=0.6)
        fitted = data.scenario.recruitment if data.scenario else fitted
        given = {"sigma": self.sigma_r, "phi": self.phi_r}
        return fitted.replace({name: value for name, value in given.items() if value is not None})

    def late_years(self, base: Scenario | None = None) -> tuple[int, int]:
        """The second half of the run."""
        before = base.first_managed - 1 if base else 0
        return before + self.years // 2 + 1, before + self.years

    def goals(self, base: Scenario | None = None) -> tuple[Objective, ...]:
        """A period that ends before the first managed year is counted from it."""
        late, before = self.late_years(base), base.first_managed - 1 if base else 0
        return tuple(
            x.replace(period=np.add(x.period, before))
            if x.period and x.period[1] <= min(before, 200)
            else x
            for x in self.objectives
        ) or (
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

    def base(self, data: StockData) -> Scenario:
        """As the notebook builds it, before the framework's zones."""
        if data.scenario:
            error = data.scenario.start_error or StartError(cv=self.survey_cv)
            base = data.scenario.replace(start_error=error)
        else:
            base = Scenario(
                stock=data.stock,
                recruitment=self.noise(data),
                curve_draws=data.fit.draws(data.stock, seed=self.seed) if data.fit else (),
                **starting_state(data, self.depletion)[0],
            )
            if self.framework:
                base = dated(base, data).replace(agreed=[Agreed(f=base.last_f)] * self.lag)
        base = varied(base, sigma=self.sigma_r, phi=self.phi_r)
        return base.replace(assumed_stock=base.stock, last_catch=self.last_catch)

    def scenarios(self, data: StockData) -> dict[str, Scenario]:
        """As the notebook builds them. All start from the same fish."""
        base = self.base(data)
        if data.scenario:  # whose years have schedules of their own
            step = Change(
                quantity="natural_mortality", factor=(self.higher_m,), start=base.first_managed
            )
            higher_m = base.replace(changes=[*base.changes, step])
        else:
            higher_m = varied(base, m_factor=self.higher_m, setting="higher_m")
        start = self.years // 2 if self.framework or data.scenario else 2
        weaker = varied(base, compensation=self.lower_compensation, setting="lower_compensation")
        return {
            "base": base,
            "lower steepness": weaker,
            "higher M": higher_m,
            "biased survey": base.replace(survey_bias=self.survey_bias),
            "poor recruitment": base.replace(
                recruitment_spell=Spell(start=start, years=5, factor=self.poor_recruitment)
            ),
        }

    def tune(self, scenarios: dict[str, Scenario]) -> Tuning:
        """For release 1's notebook."""
        return tune(
            scenarios,
            self.procedure(HockeyStick()),
            parameters={
                "rule.lam": (0.05, 1.0),
                "rule.lower": (0.0, 0.8),
                "rule.upper": (0.5, 2.0),
            },
            objectives=self.goals(next(iter(scenarios.values()))),
            rounds=self.rounds,
            **self.size(),
        )


def dated(scenario: Scenario, data: StockData) -> Scenario:
    """In calendar years, and with its past on show, if the tables tell them."""
    if data.scenario or not (data.year and scenario.past):
        return scenario
    return scenario.replace({"past.f": [scenario.last_f]}, first_year=data.year)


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
