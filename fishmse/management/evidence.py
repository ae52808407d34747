"""What a harvest rule is shown, and the base of the built-in rules."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from fishmse.assessment.data import Observations
from fishmse.assessment.estimator import Estimate
from fishmse.assessment.series import Series
from fishmse.common.arrays import Array, floats, read_only
from fishmse.common.errors import InputError, unknown
from fishmse.common.parameters import Parameters
from fishmse.stock.dynamics import solving, sums
from fishmse.stock.equilibrium import catch_at_age, harvest_rate
from fishmse.stock.lengths import Lengths
from fishmse.stock.reference_points import MsyPoints
from fishmse.stock.schedules import Schedules
from fishmse.stock.stock import Stock, adult_mortality, schedules_of

Advice = Literal["f", "tac", "effort"]
NO_SSB = "an estimate of SSB, which length samples do not give, nor Monitoring without an estimator"


class Randomness(Protocol):
    def normals(self, process: str, rows: int) -> Array: ...

    def generators(self, process: str) -> list[np.random.Generator]: ...


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """All that a rule may know: its first argument.

    Arrays hold one value a replicate, and none is the true state.

    Attributes:
        year: The year advised for.
        ssb: Estimated SSB. It is `lag` years old, unless the procedure has a forecast.
        ssb_log_sd: The SD of its logarithm.
        spr: Estimated spawning potential ratio, from length data.
        ssb_msy: SSB at MSY. This and the next three are as adopted, assumed or estimated.
        f_msy: F at MSY (per year).
        msy: MSY.
        ssb0: Unfished SSB.
        last_advice: The latest TAC or effort; at first, the last catch or F.
        index: The first index, without its gaps: values × replicates, oldest first.
        catch: The real and then the simulated catches: years × replicates, oldest first.
        indices: Each index as a `Series` by calendar year, under its name.
        catches: The reported catch, as a `Series` by calendar year.
        stock: The `Stock` that is assumed.
        memory: A dict of the rule's own, kept from year to year within a run.
    """

    year: int
    ssb_msy: Array
    f_msy: Array
    msy: Array
    ssb0: Array
    last_advice: Array
    stock: Stock
    memory: dict[str, Any]

    # For the built-in rules; not part of the public API.
    _seen: Observations
    _estimate: Estimate
    _tac_from: str
    _random: Randomness
    _log: dict[str, Array]
    _tac_on: str = "catch"
    _schedules: Schedules | None = None  # the stock's, to save looking them up each year
    _advised: bool = True  # last_advice is no stand-in
    _terms: dict[str, Any] = field(default_factory=dict)

    def show(self, name: str, value: ArrayLike) -> Array:
        """Name a term of the rule, for `advise` to print. Returns it.

        Args:
            name: What the advice's `terms` call it.
            value: Its value for each replicate.
        """
        self._terms[name] = value
        return np.asarray(value)

    @property
    def ssb(self) -> Array:
        """Estimated spawning biomass."""
        return _given(self._estimate.ssb, NO_SSB)

    @property
    def ssb_log_sd(self) -> Array:
        """The SD of its logarithm."""
        return _given(self._estimate.log_sd, NO_SSB)

    @property
    def spr(self) -> Array:
        """Estimated spawning potential ratio."""
        return _given(
            self._estimate.spr, "an estimate of SPR, from LengthSample and LengthBasedSpr"
        )

    @property
    def index(self) -> Array:
        """The surveys so far, surveys × replicates, oldest first."""
        index = self.index_named(None)
        index = index.up_to(index.last_year)
        return floats(index.values[index.known])

    @property
    def indices(self) -> Mapping[str, Series]:
        """Each index by its name, with its calendar years and gaps."""
        return self._seen.indices

    def index_named(self, name: str | None) -> Series:
        """With no name, the first."""
        if not (indices := self.indices):
            raise InputError("the rule needs a survey index")
        if name is not None and name not in indices:
            raise InputError(unknown("index", name, indices))
        return indices[next(iter(indices)) if name is None else name]

    @property
    def catches(self) -> Series:
        """The reported catch, with its calendar years and gaps."""
        return self._seen.catches

    @property
    def catch(self) -> Array:
        """The real and then the simulated catches so far, years × replicates, oldest first."""
        real, simulated = self._seen.real_catch, self._seen.catch
        if not real:
            return simulated
        return read_only(np.vstack([np.outer(real, np.ones(simulated.shape[1])), simulated]))

    def mean_length(
        self, years: int = 1, until: int | None = None, above: Array | float = 0.0
    ) -> Series:
        """The mean length of the catch in each recent year.

        Args:
            years: How many calendar years.
            until: The last of them (default: the latest with data).
            above: Of length samples, classes shorter than this are left out.
        """
        series = self._length_series.last(years, until)
        return series if series.classes is None else series.mean_length(above)

    @property
    def _length_series(self) -> Series:
        if not (series := self._seen.length_samples or self._seen.mean_length):
            raise InputError("needs lengths of the catch, or their means")
        return series

    @property
    def _lengths(self) -> Lengths | None:
        stock: Stock | None = vars(self)["stock"]
        return stock.lengths if stock else None

    def _of_replicate(self, r: int) -> Self:
        """One replicate's alone, with a memory of its own."""
        one, estimate = slice(r, r + 1), self._estimate
        arrays = {name: x for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        found = {name: x for name, x in vars(estimate).items() if isinstance(x, np.ndarray)}
        own: dict[str, Any] = {name: floats(x[..., one]) for name, x in found.items()}
        if estimate.population:
            own["population"] = estimate.population.copy(np.array([r]))
        changed: dict[str, Any] = {name: x[one] for name, x in arrays.items()} | {
            "memory": self.memory.setdefault(str(r), {}),
            "_seen": self._seen.of_replicate(r),
            "_estimate": replace(estimate, **own, points=None, posterior=None),
        }
        return type(self)(**vars(self) | changed)

    def tac_at(self, f: ArrayLike) -> Array:
        """The TAC that F would take from the stock as it is estimated.

        Args:
            f: F per year: one value, or one a replicate.
        """
        ssb = self.ssb
        f = np.full(ssb.size, f, dtype=float)
        if self._estimate.f_is_harvest_rate:
            return floats(f * ssb)
        if self._tac_from == "ssb":
            return floats(ssb * harvest_rate(f, adult_mortality(self.stock)))
        s = (self._schedules or schedules_of(self.stock)).counting(self._tac_on)
        numbers = self._estimate.numbers
        if numbers is None:
            raise InputError('tac_from: the estimator gives no numbers at age, so set it to "ssb"')
        if self._estimate.selectivity is None and self._estimate.population:
            return self._estimate.population.catch_at(f, self._tac_on)
        if self._estimate.selectivity is None:
            return solving.catch_at(s, numbers, f)
        caught = catch_at_age(s.m[..., None], self._estimate.selectivity[None] * f, numbers)
        return sums.weighted_sum(s.catch_weight[0], caught[0])


class WithoutStock(Evidence):
    """On real data with no stock given. A rule that asks for one is told so."""

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        if value is None and name in ("stock", *MsyPoints._fields):
            raise InputError("needs a `stock`" + f", for its {name}" * (name != "stock"))
        return value


def _given(values: Array | None, what: str) -> Array:
    if values is None:
        raise InputError(f"the rule needs {what}")
    return read_only(values)


class Rule(Parameters):
    """Called with the Evidence, a rule gives each replicate an F, a TAC or an effort."""

    gives: ClassVar[Advice] = "f"
    needs_forecast: ClassVar[bool] = False  # it gets the default one, unless the procedure has one
    usual_interval: ClassVar[int] = 1  # years between decisions, unless the procedure says
    may_fail: ClassVar[bool] = False  # it returns NaN for a replicate that it cannot advise

    @abstractmethod
    def __call__(self, evidence: Evidence) -> ArrayLike: ...
