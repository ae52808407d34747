"""A scenario: the true stock, where it starts, and the errors that act on it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from fishmse.common.errors import InputError, within
from fishmse.common.noise import Noise
from fishmse.common.parameters import Parameters, require_multiple, require_order
from fishmse.simulation.scenarios.alternative import MAX_ALTERNATIVES, Alternative
from fishmse.simulation.scenarios.change import Change
from fishmse.simulation.scenarios.first_years import Agreed, Numbers, StartError, as_agreed
from fishmse.simulation.scenarios.past import Past, StartingNumbers
from fishmse.stock.recruitment import CurveName
from fishmse.stock.stock import Stock

STARTS = ("depletion", "status", "spr", "numbers")
MAX_POOL = 10_000

# (slope, scale) of the stock's own curve; or (curve, slope, scale, σ, φ), with errors of its own.
CurveDraws = (
    tuple[tuple[PositiveFloat, PositiveFloat], ...]
    | tuple[
        tuple[
            CurveName,
            PositiveFloat,
            PositiveFloat,
            Annotated[float, Field(ge=0, le=5)],
            Annotated[float, Field(gt=-1, lt=1)],
        ],
        ...,
    ]
)


class Zones(Parameters):
    """Bounds of the Critical, Cautious and Healthy zones, whatever the rule's breakpoints."""

    limit: float = Field(
        default=0.4,
        gt=0,
        title="Limit reference point (× SSB_MSY)",
        description="Limit reference point, as `relative_to` says. SSB below it is Critical",
    )
    upper: float = Field(
        default=0.8,
        gt=0,
        title="Upper stock reference (× SSB_MSY)",
        description="Upper stock reference, as `relative_to` says. SSB from there up is Healthy",
    )
    relative_to: Literal["ssb_msy", "ssb0", "absolute"] = Field(
        default="ssb_msy",
        title="What they multiply; absolute ones are SSB",
        description="Whether the bounds are multiples of SSB_MSY or of unfished SSB, or SSB itself",
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_multiple(self, "upper")
        require_order(self, "limit", "upper")
        return self


class Spell(Parameters):
    """A run of years in which mean recruitment is multiplied by `factor`."""

    start: int = Field(ge=1, title="Its first year, counting the first managed year as 1")
    years: int = Field(ge=1, title="Length (years)")
    factor: float = Field(ge=0, le=100, title="Multiplier of recruitment")


class Creep(Parameters):
    """Catchability steps up by a lognormal factor at regular intervals of management."""

    factor: float = Field(default=1.05, gt=0, le=2, title="Mean size of a step")
    every: int = Field(default=5, ge=1, title="Years between steps")
    sigma: float = Field(default=0.05, ge=0, le=1, title="SD of the log step")


class Scenario(Parameters):
    """What is supposed to be true: a stock, where it starts, and the errors that act on it.

    Start from at most one of `depletion`, `status`, `spr` and `numbers`; with none, unfished. The
    first three give an equilibrium, which any `history` goes on fishing at the same F.
    """

    stock: Stock = Field(description="The true `Stock`")
    depletion: float | None = Field(default=None, gt=0, le=1, title="Starting SSB / unfished SSB")
    status: float | None = Field(default=None, gt=0, title="Starting SSB / SSB_MSY")
    spr: float | None = Field(default=None, gt=0, le=1, title="Starting spawning potential ratio")
    numbers: Numbers | None = Field(
        default=None, title="Starting numbers at age: of females, then of any males"
    )
    start_error: StartError | None = Field(
        default=None,
        description="Uncertainty in the starting numbers, as a `StartError` (default: known "
        "exactly)",
    )
    recruits_known: bool = Field(
        default=True,
        title="Otherwise the first age of `numbers` is only the mean, and gets its error",
        description="If false, the first age of `numbers` is only the mean, and gets that year's "
        "recruitment error",
    )
    last_f: float = Field(default=0.0, ge=0, le=20, title="F in the year before `numbers`")
    last_catch: float | None = Field(
        default=None,
        ge=0,
        title="The catch that first advice follows (default: the simulated one)",
        description="The real catch of the year before management, which the first advice follows "
        "(default: that of `past`, or else the simulated one)",
    )
    past: Past | None = Field(
        default=None,
        title="The real years that led to `numbers`",
        description="The real years that led to `numbers`, as a `Past`",
    )
    history: int = Field(default=0, ge=0, le=1000, title="Years simulated before management")
    fish_down: bool = Field(
        default=False,
        description="If true, the history starts unfished and ends at `depletion`. It needs a "
        "`history` of at least 10 years",
    )
    first_year: int = Field(
        default=1,
        ge=0,
        le=9999,
        title="The first year after any history",
        description="The first year after any history. Give a calendar year to have results and "
        "periods in calendar years",
    )
    agreed: tuple[Annotated[Agreed, BeforeValidator(as_agreed)], ...] = Field(
        default=(),
        max_length=100,
        title="Years from `first_year` that precede management",
        description="Years from `first_year` whose fishing is settled, each a catch or an "
        "`Agreed`. Management starts after them",
    )

    recruitment: Noise = Field(
        default=Noise(),
        description="Error in recruitment about the curve, as a `Noise` (default: no error)",
    )
    mortality: Noise = Field(
        default=Noise(),
        title="Error in M, the same for all ages",
        description="Error in M, the same for all ages, as a `Noise` (default: no error)",
    )
    survival: Noise = Field(
        default=Noise(),
        title="Error in cohort survival",
        description="Error in cohort survival, as a `Noise` (default: no error)",
    )
    catchability: Noise = Field(
        default=Noise(),
        title="Error in the F that an effort gives",
        description="Error in the F that an effort gives, as a `Noise`. It acts only when the "
        "advice is an effort (default: no error)",
    )
    creep: Creep | None = Field(
        default=None,
        description="A rise in catchability, as a `Creep`. It acts only when the advice is an "
        "effort",
    )
    recruitment_spell: Spell | None = Field(
        default=None, description="A run of poor or good recruitment, as a `Spell`"
    )
    survey_bias: float = Field(
        default=1.0,
        gt=0,
        le=1000,
        title="Mean index / true SSB",
        description="Multiplies every index and short-cut assessment: 1.3 sees 30% too many fish",
    )
    catch_bias: float = Field(default=1.0, gt=0, le=100, title="Mean reported catch / true catch")
    curve_draws: CurveDraws = Field(
        default=(),
        max_length=100_000,
        title="Recruitment curves; each replicate draws one",
        description="Recruitment curves, of which each replicate draws one: (slope, scale), or "
        "(curve, slope, scale, σ, φ)",
    )
    resampled_biology: tuple[Stock, ...] = Field(
        default=(),
        title="Each year takes its weights, maturity and M from one of these",
        description="Stocks. Each year takes its weights, maturity and M from one of them",
    )
    resampled_fishery: tuple[Stock, ...] = Field(
        default=(),
        title="And its selectivity, retention and fleets' shares from one of these",
        description="Stocks. Each year takes its selectivity, retention and fleets' shares from "
        "one of them",
    )
    alternatives: tuple[Alternative, ...] = Field(
        default=(),
        max_length=MAX_ALTERNATIVES,
        title="True stocks; each replicate draws one",
        description="Possible true stocks, each an `Alternative`. Each replicate draws one",
    )
    changes: tuple[Change, ...] = Field(
        default=(), max_length=100, description="Lasting changes in the true stock, each a `Change`"
    )

    assumed_stock: Stock | None = Field(
        default=None, title="The biology that procedures are given (default: `stock`)"
    )
    max_f: float = Field(default=3.0, gt=0, le=50, title="The cap on F (per year)")
    zones: Zones = Field(
        default=Zones(),
        description="The limit and upper reference by which risk is counted, as `Zones` (default: "
        "0.4 and 0.8 SSB_MSY)",
    )
    notes: tuple[str, ...] = Field(
        default=(), title="How it was made", description="Sentences on how it was made"
    )
    cautions: tuple[str, ...] = Field(default=(), title="Reasons to doubt its results")

    @model_validator(mode="before")
    @classmethod
    def _past_of_numbers(cls, values: Any) -> Any:
        numbers = values.get("numbers") if isinstance(values, dict) else None
        if isinstance(numbers, StartingNumbers):
            return {"past": numbers.past} | values
        if isinstance(numbers, Mapping) and numbers.keys() == {"female", "male"}:
            if len(numbers["female"]) != len(numbers["male"]):
                raise InputError("numbers: the sexes should have as many ages")
            return values | {"numbers": (*numbers["female"], *numbers["male"])}
        return values

    def replace(self, changes: Mapping[str, Any] | None = None, /, **values: Any) -> Self:
        """A checked copy with some values changed. The past goes with the numbers."""
        changed = {**(changes or {}), **values}
        if "numbers" in changed and isinstance(changed["numbers"], StartingNumbers | None):
            past = getattr(changed["numbers"], "past", None)
            changed = {"past": past, "recruits_known": True} | changed
        return super().replace(changed)

    @property
    def real_last_catch(self) -> float | None:
        """The catch of the year before management, if it is known and is not simulated."""
        if self.last_catch is None and self.past and not self.agreed:
            return self.past.last_catch
        return self.last_catch

    @property
    def lead(self) -> int:
        """The years simulated before management."""
        return self.history + len(self.agreed)

    @property
    def first_managed(self) -> int:
        return self.first_year + len(self.agreed)

    @property
    def resamples(self) -> bool:
        return bool(self.resampled_biology or self.resampled_fishery)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = [name for name in STARTS if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"give only one starting state, not {' and '.join(given)}")
        ages, sexes = len(self.stock.ages), self.stock.sexes
        if self.numbers is not None:
            if self.stock.seasons or len(self.numbers) != ages * sexes:
                raise InputError(
                    f"numbers: needs one value for each of an annual stock's "
                    f"{ages} ages{' in each sex' * (sexes - 1)}, got {len(self.numbers)}"
                )
            if self.history:
                raise InputError("history: cannot lead up to given numbers; set it to 0")
        elif self.last_f or self.past:
            raise InputError(f"{'last_f' if self.last_f else 'past'}: applies only with numbers")
        if self.fish_down and (self.depletion is None or self.history < 10):
            raise InputError("fish_down: needs a depletion and a history of at least 10 years")
        errors = self.recruitment, self.mortality, self.survival
        if self.fish_down and any(noise.standardised for noise in errors):
            raise InputError("fish_down: cannot be used with standardised errors")
        if self.recruitment_spell and self.recruitment_spell.start == 1 and not self.lead:
            raise InputError(
                "recruitment_spell: year 1's recruits are part of the starting state; start in "
                "year 2, or add a history"
            )
        if not self.recruits_known and self.numbers is None:
            raise InputError("recruits_known: applies only with numbers")
        if self.fish_down and (self.start_error or self.resamples):
            raise InputError("fish_down: cannot be used with start_error or resampled years")
        if self.start_error:
            self.start_error.check(ages * sexes)
        for change in self.changes:
            with within("changes"):
                change.check(self.stock)
        self._check_other_stocks()
        if self.alternatives:
            self._check_alternatives()
        return self

    def _check_alternatives(self) -> None:
        others = "numbers", "fish_down", "curve_draws", "resampled_biology", "resampled_fishery"
        beside = [name for name in others if getattr(self, name)]
        beside += ["seasons"] * bool(self.stock.seasons)
        beside += ["an agreed year's own stock" for year in self.agreed if year.stock]
        if beside:
            raise InputError(f"alternatives: cannot be used with {beside[0]}")
        for name in ("f", "recruitment"):
            if {len(getattr(each, name)) for each in self.alternatives} not in (
                {0},
                {self.history},
            ):
                raise InputError(
                    f"alternatives: {name} needs a value for each of the {self.history} years of "
                    "history, in all of them or in none"
                )
        shared = "female_share", "unit", "ssb_unit"
        for stock in (each.stock for each in self.alternatives):
            if differs := [x for x in shared if getattr(stock, x) != getattr(self.stock, x)]:
                raise InputError(f"alternatives: each must have the {differs[0]} of stock")
            if self.stock.lengths and not stock.lengths:
                raise InputError("alternatives: each needs `lengths`, as stock has them")

    def _check_other_stocks(self) -> None:
        def shape(stock: Stock) -> tuple[Any, ...]:
            return list(stock.ages), stock.seasons, stock.sexes, stock.fbar_ages

        def of_a_year(stock: Stock) -> tuple[Any, ...]:
            return shape(stock), stock.plus_group, [fleet.name for fleet in stock.fleets]

        if self.assumed_stock and shape(self.assumed_stock) != shape(self.stock):
            raise InputError(
                "assumed_stock: must have the same ages and seasons as stock, and the same sexes "
                "and fbar_ages"
            )
        years = {name: getattr(self, name) for name in ("resampled_biology", "resampled_fishery")}
        years["agreed"] = [year.stock for year in self.agreed if year.stock]
        years["alternatives"] = [each.stock for each in self.alternatives]
        expected = of_a_year(self.stock)
        for name, stocks in years.items():
            if any(of_a_year(stock) != expected for stock in stocks):
                raise InputError(
                    f"{name}: each must have the ages, sexes, fleets and fbar_ages of stock"
                )
        if self.resamples and self.stock.seasons:
            raise InputError("resampled years: need an annual stock")
        if max(len(self.resampled_biology), 1) * max(len(self.resampled_fishery), 1) > MAX_POOL:
            raise InputError(f"resampled years: biology × fishery may be at most {MAX_POOL:,}")

    def _check_change(self, before: Self) -> None:
        if self.alternatives and self.alternatives == before.alternatives:
            if self.stock != before.stock:
                raise InputError(
                    "stock: beside alternatives it is not the true one; change assumed_stock, or "
                    "the alternatives"
                )
            moved = [name for name in STARTS if getattr(self, name) != getattr(before, name)]
            if moved and all(each.depletion for each in self.alternatives):
                raise InputError(
                    f"{moved[0]}: has no effect, as each alternative has its own start"
                )
        error = self.start_error
        drawn = error and error.draws and error == before.start_error
        if drawn and any(getattr(self, name) != getattr(before, name) for name in STARTS):
            raise InputError(
                "start_error: its draws are the starting numbers, so another start has no "
                "effect; set it to None, or change the draws"
            )
        kept = self.curve_draws and self.curve_draws == before.curve_draws
        if kept and self.stock.recruitment != before.stock.recruitment:
            raise InputError(
                "stock.recruitment: a change has no effect beside curve_draws; empty or change them"
            )
        if kept and len(self.curve_draws[0]) > 2 and self.recruitment != before.recruitment:
            raise InputError("recruitment: has no effect, as curve_draws have their own errors")
        pools = self.resampled_biology, self.resampled_fishery
        same_pools = any(pools) and pools == (before.resampled_biology, before.resampled_fishery)
        at_age = "weight", "maturity", "selectivity", "natural_mortality", "catch_weight", "fleets"
        for name in at_age if same_pools else ():
            if getattr(self.stock, name) != getattr(before.stock, name):
                raise InputError(
                    f"stock.{name}: a change has no effect beside resampled years; use `changes`"
                )
