"""One of several true stocks, of which each replicate draws one for the whole run."""

from typing import Annotated

from pydantic import Field

from fishmse.common.parameters import Parameters
from fishmse.stock.stock import Stock

MAX_ALTERNATIVES = 2000


class Alternative(Parameters):
    """A stock that may be the true one. It is judged against its own reference points.

    With `f` and `recruitment` the scenario's history is this stock's own, year by year.
    """

    stock: Stock = Field(
        description="Its `Stock`, with the ages, sexes and fleets of the scenario's"
    )
    depletion: float | None = Field(
        default=None,
        gt=0,
        le=1,
        title="Starting SSB / unfished SSB (default: the scenario's)",
    )
    f: tuple[Annotated[float, Field(ge=0, le=50)], ...] = Field(
        default=(), title="F in each year of the history (default: the starting one)"
    )
    recruitment: tuple[Annotated[float, Field(gt=0)], ...] = Field(
        default=(),
        title="Recruits / the curve's in the year after each (default: random)",
        description="Recruits / the curve's, in the year after each year of the history (default: "
        "random)",
    )
