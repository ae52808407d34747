"""What a user may choose in making an operating model from an assessment."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters, require_order
from fishmse.stock.recruitment import CURVES, CurveName, StockRecruit

Years = tuple[int, int]
Recruitment = Literal[
    "source", "best", "beverton_holt", "ricker", "hockey_stick", "bootstrap", "mean"
]


class Choices(Parameters):
    """The arguments of `Assessment.scenario`, and the keys beside `assessment` in a stock's YAML.

    Schedules are by default those of the source's own reference points, or else the means of its
    last five years with catches.
    """

    biology_years: Years | None = Field(
        default=None,
        title="Of weights, maturity and M",
        description="Years of weights, maturity and M (default: those of the source's own "
        "reference points, or else the last five with catches)",
    )
    selectivity_years: Years | None = Field(
        default=None,
        title="Of selectivity, retention and fleets' shares (default: the same)",
        description="Years of selectivity, retention and fleets' shares (default: `biology_years`)",
    )
    resample: bool = Field(
        default=False,
        title="Each future year is one of those, not their mean",
        description="Whether each future year is one of those years, in place of their mean",
    )
    recruitment: Recruitment | StockRecruit | None = Field(
        default=None,
        title="Default: the source's curve, or else the best fit",
        description="The source's own curve; a curve to fit; the best by AIC; a bootstrap; the "
        "mean, with no curve; or a `StockRecruit` (default: the source's, or else the "
        "best)",
    )
    recruitment_years: Years | None = Field(
        default=None,
        title="In which the recruits entered",
        description="Years in which the recruits that are fitted entered (default: all)",
    )
    curves: tuple[CurveName, ...] = Field(
        default=CURVES,
        min_length=1,
        title="Among which `best` and `bootstrap` choose",
        description="The curves among which `best` and `bootstrap` choose",
    )
    residuals: bool = Field(default=False, title="Resample residuals in place of lognormal errors")
    start_cv: float | None = Field(
        default=None,
        ge=0,
        le=3,
        title="CV of the starting numbers (default: the source's own)",
        description="CV of the starting numbers (default: the source's own uncertainty, if it has "
        "any)",
    )
    catches: dict[int, NonNegativeFloat] = Field(
        default={},
        title="Already agreed, by year",
        description="Catches already agreed, by year, as in {2021: 15911}",
    )
    intermediate_years: int = Field(
        default=0,
        ge=0,
        le=20,
        title="At least this many lie between the last catch and the advice",
        description="At least this many years lie between the last catch and the first advice. "
        "Any with no agreed catch is fished at the last Fbar",
    )
    limit: float | None = Field(
        default=None,
        gt=0,
        title="Limit reference point, as SSB",
        description="Limit reference point as SSB, such as Blim (default: `trigger` / 1.4, or "
        "else 0.4 SSB_MSY)",
    )
    trigger: float | None = Field(
        default=None,
        gt=0,
        title="Upper reference or trigger, as SSB",
        description="Upper reference as SSB, such as MSY Btrigger (default: `limit` × 1.4, or "
        "else 0.8 SSB_MSY)",
    )
    fbar_ages: Years | None = Field(
        default=None,
        title="Default: the source's",
        description="First and last age of Fbar (default: the source's, or else all)",
    )
    proxy_spr: float | None = Field(
        default=None,
        gt=0,
        lt=1,
        title="The SPR whose F is F_MSY",
        description="The SPR whose F stands for F_MSY (default: 0.4 if there is no F_MSY)",
    )
    unit: str | None = Field(
        default=None,
        min_length=1,
        max_length=40,
        title="Of biomass, if the file gives none",
        description='A label for biomass, such as "t", where the file gives no unit. It converts '
        "nothing",
    )
    seed: int = Field(
        default=1,
        ge=0,
        lt=2**63,
        title="For the drawn curves",
        description="Fixes the recruitment curves that are drawn",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in ("biology_years", "selectivity_years", "recruitment_years", "fbar_ages"):
            if (pair := getattr(self, name)) and pair[0] > pair[1]:
                raise InputError(f"{name}: should be the first and then the last, got {pair}")
        if self.limit and self.trigger:
            require_order(self, "limit", "trigger")
        if self.residuals and self.recruitment == "bootstrap":
            raise InputError("residuals: each bootstrapped curve has lognormal errors of its own")
        return self
