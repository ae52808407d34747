"""A fleet: its share of F, what it catches, and what it keeps."""

from pydantic import Field

from fishmse.common.parameters import Parameters
from fishmse.stock.at_age import Amounts, OneOrShares, Shares

MAX_FLEETS = 200


class Fleet(Parameters):
    """One part of the fishery, with a fixed share of F.

    At age, it lands F · share · selectivity · retention. Of the rest that it catches,
    `discard_survival` live, and the others are its discards. Catch is landings plus discards.
    """

    name: str = Field(
        min_length=1,
        max_length=200,
        description="What results and paths call it, as in `fleets.trawl.share`",
    )
    share: float = Field(
        default=1.0,
        ge=0,
        le=1e6,
        title="Of F; the shares are scaled to add to 1",
        description="Its share of F. The fleets' shares are scaled to add to 1",
    )
    selectivity: Shares = Field(
        description="Share of its full F that each age bears, for all fish caught, kept or not"
    )
    retention: OneOrShares = Field(
        default=(1.0,),
        title="Share of the fish caught that is landed",
        description="Share of the fish caught that is landed: one number, or one an age",
    )
    discard_survival: OneOrShares = Field(default=(0.0,), title="Share of those released that live")
    catch_weight: Amounts | None = Field(
        default=None,
        title="Of fish landed (default: the stock's)",
        description="Weight of one fish landed, at each age (default: the stock's)",
    )
    discard_weight: Amounts | None = Field(
        default=None,
        title="Default: as the fish landed",
        description="Weight of one fish discarded, at each age (default: as the fish landed)",
    )
