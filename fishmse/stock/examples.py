"""Ready stocks to try things on. They are invented, and describe no real fishery."""

from fishmse.stock.life_history import LifeHistory
from fishmse.stock.recruitment import StockRecruit
from fishmse.stock.stock import Stock

__all__ = ["groundfish", "pelagic"]


def groundfish() -> Stock:
    """A cod-like stock: 15 ages, M = 0.2, half mature at 5, and 100 kt of SSB unfished."""
    return LifeHistory(
        max_age=15,
        natural_mortality=0.2,
        linf=100,
        k=0.15,
        maturity_a50=5,
        maturity_a95=7,
        selectivity_a50=4,
        selectivity_a95=6,
        recruitment=StockRecruit(steepness=0.7, ssb0=100),
        unit="kt",
    ).stock()


def pelagic() -> Stock:
    """A short-lived schooling stock: 8 ages, M = 0.5, half mature at 2, and 500 kt unfished."""
    return LifeHistory(
        max_age=8,
        natural_mortality=0.5,
        linf=30,
        k=0.45,
        maturity_a50=2,
        maturity_a95=3,
        selectivity_a50=1.8,
        selectivity_a95=3,
        recruitment=StockRecruit(steepness=0.65, ssb0=500),
        unit="kt",
    ).stock()
