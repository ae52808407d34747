"""A management procedure: data → estimator → rule → limits."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from fishmse.assessment.catch_at_age import CatchAtAge
from fishmse.assessment.data import LengthSample, ShortCut, Survey
from fishmse.assessment.estimator import Estimator
from fishmse.assessment.index_filters import KalmanFilter, MovingAverage
from fishmse.assessment.length_estimator import LengthBasedSpr
from fishmse.assessment.monitoring import Monitored, Monitoring
from fishmse.assessment.own_estimator import OwnEstimator
from fishmse.assessment.production.estimator import SurplusProduction
from fishmse.common.errors import InputError
from fishmse.common.noise import Noise
from fishmse.common.parameters import Parameters, choose
from fishmse.common.paths import settings_of
from fishmse.management.acceptable_risk import AcceptableRisk
from fishmse.management.agency_rules import FortyTen, Ices
from fishmse.management.data_limited.dcac import Dcac
from fishmse.management.data_limited.geromont import GbSlope, Islope, Itarget, Lstep, Ltarget
from fishmse.management.data_limited.ices import Chr, Rb, Rfb, TwoOverThree
from fishmse.management.data_limited.ismooth import Ismooth
from fishmse.management.evidence import Advice, Evidence, Rule
from fishmse.management.forecast import Forecast
from fishmse.management.new_zealand import NewZealand
from fishmse.management.simple_rules import (
    ConstantCatch,
    ConstantF,
    IndexLevel,
    IndexTrend,
    NoFishing,
    SprEffort,
)
from fishmse.management.status_rules import CatchPercentile, Froese, HockeyStick, Provisional

RULES = (
    *(HockeyStick, Provisional, NewZealand, Froese, AcceptableRisk, IndexLevel, IndexTrend),
    *(SprEffort, ConstantF, ConstantCatch, NoFishing, CatchPercentile),
    *(Ices, FortyTen),
    *(Rfb, Rb, Chr, TwoOverThree, Ismooth, Islope, Itarget, Ltarget, Lstep, GbSlope, Dcac),
)
ESTIMATORS = (MovingAverage, KalmanFilter, CatchAtAge, LengthBasedSpr, SurplusProduction)


def _data(value: Any) -> Any:
    if isinstance(value, dict):
        value = {
            "kind": "monitoring" if value.keys() & {"indices", "lengths"} else "survey"
        } | value
    return choose(value, (Survey, ShortCut, LengthSample, Monitoring))


def _rule(value: Any) -> Any:
    if isinstance(value, type):
        raise InputError(f"add brackets: {value.__name__}()")
    return value if callable(value) else choose(value, RULES)


def _estimator(value: Any) -> Any:
    if isinstance(value, type):
        raise InputError(f"add brackets: {value.__name__}()")
    if callable(value):
        return OwnEstimator(function=value)
    return value if isinstance(value, OwnEstimator) else choose(value, ESTIMATORS)


class Points(Parameters):
    """Adopted reference points. Any that is left out is the assumed stock's own."""

    f_msy: float | None = Field(default=None, gt=0, le=20, title="F at MSY, or its proxy")
    msy: float | None = Field(default=None, gt=0, title="MSY")
    ssb_msy: float | None = Field(default=None, gt=0, title="SSB at MSY, or its proxy")
    ssb0: float | None = Field(default=None, gt=0, title="Unfished SSB")


class Procedure(Parameters):
    """How the fishery is managed: data, an estimator, a rule, and limits on its advice.

    In a year of decision, in this order:

    1. the estimator reads the data up to `lag` years ago, and any `forecast` carries that forward;
    2. the reference points, or the adopted `points`, get their error;
    3. the rule advises, and an F becomes a TAC;
    4. `smoothing`, then `max_change`, then `min_tac` and `max_tac`;
    5. the advice stands for `interval` years, each with its own implementation error and bias.

    If the fit fails, the last advice stands.
    """

    rule: Annotated[Callable[[Evidence], Any], PlainValidator(_rule)] = Field(
        description="A built-in rule, or your function of the `Evidence`"
    )
    data: Annotated[Monitored, PlainValidator(_data)] = Field(
        default=Survey(),
        description="What is observed: a `Survey`, `ShortCut`, `LengthSample` or `Monitoring` "
        "(default: a survey with no error)",
    )
    estimator: Annotated[Estimator, PlainValidator(_estimator)] = Field(
        default=MovingAverage(),
        description="What turns data into an estimate: a built-in one, or your function of the "
        "`Observations`, the assumed `Stock` and a dict for memory (default: the "
        "latest survey)",
    )
    advice: Advice | None = Field(
        default=None,
        title="What the rule's number means",
        description="What the rule returns: an F, which becomes a TAC; a TAC; or an effort, which "
        "is an F that is fished directly (default: a built-in rule's own kind, else "
        "an F)",
    )
    tac_from: Literal["ages", "ssb"] = Field(
        default="ages", title="Turn F into a TAC by estimated numbers at age, or by SSB alone"
    )
    tac_on: Literal["catch", "landings"] = Field(
        default="catch", title="What counts against the TAC: catch includes dead discards"
    )
    lag: int = Field(default=0, ge=0, le=20, title="Age of the latest data (years)")
    interval: int = Field(
        default=1,
        ge=1,
        le=100,
        title="Years between decisions",
        description="Years between decisions. `Rfb` and `Rb` make it 2, unless it is given",
    )
    forecast: Forecast | None = Field(
        default=None,
        title="Projects the estimate to the advice year",
        description="A `Forecast`, to project the estimate to the year of advice (default: none, "
        "but `Ices` and `FortyTen` get `Forecast()`)",
    )
    points: Points | None = Field(
        default=None,
        description="Adopted reference points, as `Points` (default: the assumed stock's, or "
        "those that the estimator fits)",
    )
    reference_error: float = Field(
        default=0.0, ge=0, le=2, title="SD of each replicate's log error in SSB_MSY and F_MSY"
    )
    smoothing: float = Field(
        default=0.0,
        ge=0,
        lt=1,
        title="Weight on the last advice, λ1",
        description="Weight on the last advice; the rest is on the new",
    )
    max_change: float | None = Field(
        default=None, gt=0, le=1, title="Largest change between decisions (0.2 is 20%)"
    )
    max_increase: float | None = Field(
        default=None,
        gt=0,
        le=100,
        title="If not `max_change`",
        description="Largest rise between decisions, as a share (default: `max_change`)",
    )
    waive_below: Annotated[float, Field(gt=0)] | Literal["trigger"] | None = Field(
        default=None,
        title="The estimated SSB below which changes are not limited",
        description="The estimated SSB below which changes are neither limited nor smoothed, or "
        "the rule's own trigger",
    )
    min_tac: float | None = Field(default=None, ge=0, title="Lowest TAC")
    max_tac: float | None = Field(default=None, ge=0, title="Highest TAC")
    implementation: Noise = Field(
        default=Noise(),
        title="Error in catch taken / advice",
        description="Error in catch taken / advice, as a `Noise` (default: no error)",
    )
    implementation_bias: float = Field(default=1.0, ge=0, le=10, title="Mean catch taken / advice")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_tac is not None and self.max_tac is not None and self.min_tac > self.max_tac:
            raise InputError(f"min_tac ({self.min_tac:g}) is above max_tac ({self.max_tac:g})")
        if isinstance(self.rule, Rule):
            if "interval" not in self.model_fields_set:
                vars(self)["interval"] = self.rule.usual_interval
            allowed = {self.rule.gives, "effort"} if self.rule.gives == "f" else {self.rule.gives}
            if self.gives not in allowed:
                raise InputError(f"advice: the {self.rule.kind} rule gives {self.rule.gives!r}")
        if self.waive_below and not (self.max_change or self.max_increase):
            raise InputError("waive_below: does nothing without max_change")
        if self.waive_below == "trigger" and self.waived_below is None:
            raise InputError("waive_below: the rule has no trigger, so give an SSB")
        if self.forecast and self.forecast.yearly and self.gives == "effort":
            raise InputError("forecast: yearly needs advice that is a TAC")
        if self.gives == "effort" and (self.min_tac, self.max_tac) != (None, None):
            raise InputError("min_tac and max_tac: do not apply when the advice is an effort")
        if isinstance(self.rule, AcceptableRisk) and not isinstance(self.estimator, CatchAtAge):
            raise InputError("estimator: the acceptable-risk rule needs CatchAtAge")
        if isinstance(self.rule, SprEffort) and not isinstance(self.estimator, LengthBasedSpr):
            raise InputError("estimator: the SPR effort rule needs LengthBasedSpr")
        return self

    @property
    def waived_below(self) -> float | None:
        """`waive_below` as an SSB."""
        if self.waive_below != "trigger":
            return self.waive_below
        trigger = settings_of(self.rule).get("trigger")
        return trigger.value if trigger else getattr(self.rule, "trigger", None)

    @property
    def forecast_in_use(self) -> Forecast | None:
        return self.forecast or (
            Forecast() if getattr(self.rule, "needs_forecast", False) else None
        )

    @property
    def gives(self) -> Advice:
        return self.advice or (self.rule.gives if isinstance(self.rule, Rule) else "f")
