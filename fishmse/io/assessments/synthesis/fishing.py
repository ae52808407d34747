"""What each fleet kills and lands, by morph and age."""

import numpy as np
import xarray as xr

from fishmse.common.arrays import Array
from fishmse.io.assessments.history import killed, mean_survival
from fishmse.io.assessments.synthesis.layout import FISHING, Layout, complete

_SURE = 1e-4  # shares this near to 0 or 1 can still be shifted


def dead_numbers(layout: Layout, numbers: xr.DataArray, m: xr.DataArray) -> xr.DataArray:
    if table := layout.report.table("CATCH_AT_AGE"):
        dead = layout.grid(table, FISHING)
        fished = layout.by_fleet("dead(n)").sum(["year", "season"]) > 0
        return complete(dead.where(fished, dead.fillna(0)), table.name)
    rate = apical_f(layout) * complete(layout.factor("Asel2"), "AGE_SELEX") * dead_share(layout)
    if layout.pope:
        return (rate * layout.in_area * numbers * np.exp(-m / 2)).sum("area")
    f = rate * layout.durations * layout.in_area
    return killed(xr.Dataset({"numbers": numbers, "m": m, "f": f})).sum("area")


def apical_f(layout: Layout) -> xr.DataArray:
    return layout.by_fleet("hrate" if layout.pope else "f")


def dead_f(
    layout: Layout, numbers: xr.DataArray, m: xr.DataArray, dead: xr.DataArray
) -> xr.DataArray:
    """The F, by fleet and area, that leaves the program's own survivors."""
    by_fleet = (dead * layout.in_area / numbers.where(numbers > 0)).fillna(0)
    taken = by_fleet.sum("fleet").clip(max=1 - 1e-9)
    f: xr.DataArray = xr.apply_ufunc(_popes_f if layout.pope else _baranovs_f, taken, m)
    return (f * by_fleet / by_fleet.sum("fleet").where(taken > 0)).fillna(0)


def _popes_f(taken: Array, m: Array) -> Array:
    return np.asarray(-np.log1p(-(taken * np.exp(m.clip(max=50) / 2)).clip(max=1 - 1e-9)))


def _baranovs_f(taken: Array, m: Array) -> Array:
    """Newton's method rises to the root, since the share taken is concave in F."""
    f = taken
    for _ in range(40):
        z = (m + f).clip(min=1e-12)
        miss, slope = taken - f * mean_survival(z), (m * mean_survival(z) + f * np.exp(-z)) / z
        f = (f + miss / slope.clip(min=1e-9)).clip(0, 50)
        if not (np.abs(miss) > 1e-10 * taken).any():
            break
    return f


def dead_share(layout: Layout) -> xr.DataArray:
    """Of the fish caught. The file has it for one forecast year."""
    return _quotient(layout, "dead_nums", "sel_nums")


def dead_weight_ratio(layout: Layout) -> xr.DataArray:
    """The weight of a fish killed over that of a fish caught, in that same year."""
    return (_quotient(layout, "dead*wt", "sel*wt") / dead_share(layout).clip(min=1e-9)).where(
        dead_share(layout) > 0, 1
    )


def catch_weight(layout: Layout, f: xr.DataArray) -> xr.DataArray:
    """Of the fish caught, since the file lacks that of the fish killed in the fitted years."""
    caught = layout.factor("bodywt")
    return complete(caught.where(f.any(["year", "area"]), caught.fillna(0)), "AGE_SELEX")


def landed_shares(
    layout: Layout, dead: xr.DataArray, weights: xr.DataArray
) -> tuple[xr.DataArray, xr.DataArray] | None:
    """Of the fish killed, by number and by weight; None if all are landed.

    The file has each year's totals, but their pattern over ages only in part.
    """
    totals = [layout.by_fleet(f"retain({x})") / layout.by_fleet(f"dead({x})") for x in "nb"]
    if not any((share < 1 - 1e-5).any() for share in totals):
        return None
    pattern = forecast_landed_shares(layout)[0]
    if (table := layout.report.table("DISCARD_AT_AGE")) and "type" in table:
        pattern = (layout.grid(table.where(type="ret"), FISHING) / dead).fillna(pattern)
    by_number = _shifted(pattern, dead, totals[0])
    return by_number, _shifted(by_number, dead * weights, totals[1])


def forecast_landed_shares(layout: Layout) -> tuple[xr.DataArray, xr.DataArray]:
    return (
        _quotient(layout, "sel*ret_nums", "dead_nums"),
        _quotient(layout, "sel*ret*wt", "dead*wt"),
    )


def landings(
    shares: tuple[xr.DataArray, xr.DataArray], weights: xr.DataArray
) -> dict[str, xr.DataArray]:
    by_number, by_weight = shares
    heavier = (by_weight / by_number.where(by_number > 0)).fillna(1)
    return {"landed_share": by_number, "landings_weight": weights * heavier}


def _shifted(pattern: xr.DataArray, amounts: xr.DataArray, total: xr.DataArray) -> xr.DataArray:
    """Shares with the odds of `pattern`, times the factor that gives a fleet's `total` share."""
    pattern, amounts = (x.transpose(*FISHING, "age") for x in xr.broadcast(pattern, amounts))
    target = total.transpose("year", "season", "fleet").values[:, :, None, :, None]
    odds = 1 / (1 / pattern.values.clip(_SURE, 1 - _SURE) - 1)
    wanted = target * amounts.values.sum(axis=(2, 4), keepdims=True)
    shift = np.zeros_like(target)
    for step in 16 / 2 ** np.arange(26):  # bisection, in the log of the factor
        shares = 1 - 1 / (1 + odds * np.exp(shift))
        shift += step * np.sign(wanted - (shares * amounts.values).sum(axis=(2, 4), keepdims=True))
    shares = np.select(
        [target >= 1 - 1e-6, target <= 0, target > 0], [1, 0, shares], pattern.values
    )
    return pattern.copy(data=shares.clip(0, 1))


def _quotient(layout: Layout, part: str, whole: str) -> xr.DataArray:
    total = layout.factor(whole)
    return (layout.factor(part) / total.where(total > 0)).fillna(1).clip(0, 1)
