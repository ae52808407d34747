"""A scenario: the true stock, where it starts, and the errors that act on it."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, PositiveFloat, model_validator

from fishmse.common.errors import InputError
from fishmse.common.noise import Noise
from fishmse.common.parameters import Parameters, require_order
from fishmse.simulation.past import Past, StartingNumbers
from fishmse.stock.stock import Stock

STARTS = ("depletion", "status", "spr", "numbers")


class Zones(Parameters):
    """Bounds of the Critical, Cautious and Healthy zones, whatever the rule's breakpoints."""

    limit: float = Field(default=0.4, gt=0, le=10, title="Limit reference point (× SSB_MSY)")
    upper: float = Field(default=0.8, gt=0, le=10, title="Upper stock reference (× SSB_MSY)")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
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
    """Start from at most one of depletion, status, spr and numbers; with none, unfished.

    The first three give an equilibrium, which any `history` goes on fishing at the same F.
    With `fish_down`, the history starts unfished and ends at `depletion` instead.
    """

    stock: Stock
    depletion: float | None = Field(default=None, gt=0, le=1, title="Starting SSB / unfished SSB")
    status: float | None = Field(default=None, gt=0, title="Starting SSB / SSB_MSY")
    spr: float | None = Field(default=None, gt=0, le=1, title="Starting spawning potential ratio")
    numbers: tuple[Annotated[float, Field(ge=0)], ...] | None = Field(
        default=None, title="Starting numbers at age"
    )
    last_f: float = Field(default=0.0, ge=0, le=20, title="F in the year before `numbers`")
    last_catch: float | None = Field(
        default=None, ge=0, title="The catch that first advice follows (default: the simulated one)"
    )
    past: Past | None = Field(default=None, title="The real years that led to `numbers`")
    history: int = Field(default=0, ge=0, le=1000, title="Years simulated before management")
    fish_down: bool = False
    first_year: int = Field(default=1, ge=0, le=9999, title="The first managed year's number")

    recruitment: Noise = Noise()
    mortality: Noise = Field(default=Noise(), title="Error in M, the same for all ages")
    survival: Noise = Field(default=Noise(), title="Error in cohort survival")
    catchability: Noise = Field(default=Noise(), title="Error in the F that an effort gives")
    creep: Creep | None = None
    recruitment_spell: Spell | None = None
    survey_bias: float = Field(default=1.0, gt=0, le=1000, title="Mean index / true SSB")
    curve_draws: tuple[tuple[PositiveFloat, PositiveFloat], ...] = Field(
        default=(), max_length=100_000, title="(slope, scale) pairs; each replicate draws one"
    )

    assumed_stock: Stock | None = Field(
        default=None, title="The biology that procedures are given (default: `stock`)"
    )
    max_f: float = Field(default=3.0, gt=0, le=50, title="The cap on F (per year)")
    zones: Zones = Zones()

    @model_validator(mode="before")
    @classmethod
    def _past_of_numbers(cls, values: Any) -> Any:
        if isinstance(values, dict) and isinstance(values.get("numbers"), StartingNumbers):
            return {"past": values["numbers"].past} | values
        return values

    def replace(self, changes: Mapping[str, Any] | None = None, /, **values: Any) -> Self:
        """A checked copy with some values changed. The past goes with the numbers."""
        changed = {**(changes or {}), **values}
        if "numbers" in changed and isinstance(changed["numbers"], StartingNumbers | None):
            changed = {"past": getattr(changed["numbers"], "past", None)} | changed
        return super().replace(changed)

    @property
    def real_last_catch(self) -> float | None:
        """The catch of the year before management, if it is known."""
        if self.last_catch is None and self.past:
            return self.past.last_catch
        return self.last_catch

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = [name for name in STARTS if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"give only one starting state, not {' and '.join(given)}")
        if self.numbers is not None:
            if self.stock.seasons or len(self.numbers) != len(self.stock.weight):
                raise InputError(
                    f"numbers: needs one value for each of an annual stock's "
                    f"{len(self.stock.weight)} ages, got {len(self.numbers)}"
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
        if self.recruitment_spell and self.recruitment_spell.start == 1 and not self.history:
            raise InputError(
                "recruitment_spell: year 1's recruits are part of the starting state; start in "
                "year 2, or add a history"
            )
        assumed = self.assumed_stock
        if assumed and (
            list(assumed.ages) != list(self.stock.ages) or assumed.seasons != self.stock.seasons
        ):
            raise InputError("assumed_stock: must have the same ages and seasons as stock")
        return self

    def _check_change(self, before: Self) -> None:
        kept = self.curve_draws and self.curve_draws == before.curve_draws
        if kept and self.stock.recruitment != before.stock.recruitment:
            raise InputError(
                "stock.recruitment: a change has no effect beside curve_draws; empty or change them"
            )
