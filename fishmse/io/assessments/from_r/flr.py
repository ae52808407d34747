"""FLR's FLStock, alone or in an operating model."""

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.io.assessments.assessment import Assessment
from fishmse.io.assessments.checks import check_size
from fishmse.io.assessments.from_r.flr_curves import flr_curve, flr_points
from fishmse.io.assessments.from_r.flr_quants import in_range, over_draws, quant, read_indices
from fishmse.io.assessments.from_r.flr_units import scales
from fishmse.io.assessments.from_r.flr_years import fitted_years
from fishmse.io.assessments.from_r.parts import Remarks, distinct, listed
from fishmse.io.formats.r.objects import RObject

_NEEDED = ("stock.n", "harvest", "m", "mat", "stock.wt", "m.spwn", "harvest.spwn")
_OF_CATCH = ("catch.n", "catch.wt", "landings.n", "landings.wt", "discards.n", "discards.wt")
_TOTALS = ("catch", "landings")
_PARTS = ("unit", "season", "area", "draw")
_SEXES = {"f": "female", "female": "female", "females": "female"}
_SEXES |= {"m": "male", "male": "male", "males": "male"}

Slots = dict[str, xr.DataArray]


def stock_in(found: RObject) -> RObject | None:
    """An FLStock itself, or an FLom's."""
    stock = found.slot("stock") if "sr" in found.attributes else found
    named = stock.classes[:1] in (["FLStock"], ["FLStockR"])
    return stock if named or {"stock.n", "harvest", "m.spwn"} <= set(stock.attributes) else None


def has_estimates(stock: RObject) -> bool:
    numbers, harvest = stock.slot("stock.n"), stock.slot("harvest")
    if numbers.kind != "numbers" or harvest.kind != "numbers":
        return False
    return bool((numbers.vector() > 0).any() and np.isfinite(harvest.vector()).any())


def read_flr(found: RObject, source: str, surveys: list[tuple[str, RObject]]) -> Assessment:
    stock, remarks = stock_in(found) or found, Remarks()
    slots = _slots(stock, remarks)
    first, last, intermediate = fitted_years(slots, remarks)
    survivors = slots["stock.n"].sel(year=slice(last + 1, last + 1))
    goes_on = survivors.size and survivors.notnull().all()
    slots = {name: _shared(x.sel(year=slice(first, last))) for name, x in slots.items()}

    f, f_before = _fishing(stock.slot("harvest"), slots, remarks)
    z = f + slots["m"]
    scale = scales(stock, slots, slots["stock.n"] * f / z * -np.expm1(-z), remarks)
    arrays = xr.Dataset(
        {
            "numbers": slots["stock.n"],
            "m": slots["m"],
            "f": f,
            "weight": slots["stock.wt"],
            "maturity": slots["mat"],
            "m_before_spawning": slots["m.spwn"],
            "f_before_spawning": f_before,
            **_catch(slots, scale.catch_weights, intermediate, remarks),
        }
    )
    plus_group = _plus_group(stock, slots["stock.n"], z, remarks)
    if goes_on and set(_shared(survivors).dims) <= set(arrays["numbers"].dims):
        numbers = xr.concat(
            [
                arrays["numbers"],
                _shared(survivors).broadcast_like(arrays["numbers"].isel(year=0, drop=True)),
            ],
            "year",
        )
        arrays = arrays.reindex(year=numbers["year"]).assign(numbers=numbers)
    _remark_on_gaps(arrays.sel(year=slice(first, last)), remarks)
    arrays = _labelled(_spawning_once(arrays, remarks), stock.slot("stock.n"), remarks)

    return Assessment(
        source=source,
        format=f"FLR {(found.classes or ['FLStock'])[0][:20]}",
        name=" ".join(stock.slot("name").text().split()),
        arrays=arrays,
        years=(first, last),
        intermediate_year=intermediate,
        plus_group=plus_group,
        fbar_ages=_fbar_ages(stock, arrays, remarks),
        units=scale.units,
        reported=_reported(slots, intermediate) * scale.totals,
        catch_is_observed=True,
        points=flr_points(found.slot("refpts"), remarks),
        curve=flr_curve(found.slot("sr"), remarks),
        indices=read_indices(surveys, (first, last), remarks),
        notes=tuple(remarks.notes),
        cautions=tuple(remarks.cautions),
    )


def _slots(stock: RObject, remarks: Remarks) -> Slots:
    """All on the years and ages of the numbers. One that is absent is NaN."""
    origin = stock.slot("stock.n")
    first_dimension = (origin.slot("dimnames").names or ["age"])[0]
    numbers = quant(origin)
    if "age" not in numbers.dims or first_dimension.lower().startswith("len"):
        raise origin.refusal("is not by age, and only stocks with ages are read")
    slots, sizes = {}, dict(numbers.sizes)
    for name in (*_NEEDED, *_OF_CATCH, *_TOTALS):
        origin = stock.slot(name)
        if name not in _NEEDED and origin.is_empty:
            slots[name] = xr.full_like(numbers.isel(draw=[0]), np.nan)
        else:
            slots[name] = quant(origin)
        if name in _TOTALS and "age" in slots[name].dims:
            slots[name] = slots[name].sum("age", min_count=1)
        for part in _PARTS:
            size = slots[name].sizes[part]
            if size not in (1, sizes[part]) and (part != "draw" or sizes[part] > 1):
                raise origin.refusal(f"has {size} {part}s, where stock.n has {sizes[part]}")
            sizes[part] = max(size, sizes[part])
        if name not in _TOTALS and "age" not in slots[name].dims:
            slots[name] = slots[name].expand_dims(age=numbers["age"])
    check_size(**{str(name): size for name, size in sizes.items()})
    grid = numbers.isel(dict.fromkeys(_PARTS, 0))
    slots = {name: values.reindex_like(grid) for name, values in slots.items()}

    # From here on, a slot lacks each dimension of which it has only one.
    slots = {name: x.squeeze([p for p in _PARTS if x.sizes[p] == 1]) for name, x in slots.items()}
    if not ((slots["stock.n"] > 0) & slots["harvest"].notnull()).any():
        raise stock.refusal(
            "holds an assessment's inputs, but no estimates: stock.n or harvest is empty. "
            "Save the stock after adding the fit's results to it"
        )
    filled = (numbers > 0).any(set(numbers.dims) - {"draw"}).values
    if not filled.all():
        remarks.notes.append(f"Iterations without numbers are left out: {(~filled).sum()}.")
        kept = np.flatnonzero(filled) if filled.sum() > 1 else filled.argmax()
        slots = {name: x.isel(draw=kept, missing_dims="ignore") for name, x in slots.items()}
    return slots


def _shared(values: xr.DataArray) -> xr.DataArray:
    """Without draws, if all are the same or only the first is filled."""
    if "draw" not in values.dims:
        return values
    first, rest = values.isel(draw=0), values.isel(draw=slice(1, None))
    empty = rest.isnull()
    return first if empty.all() or ((rest == first) | (empty & first.isnull())).all() else values


def _fishing(origin: RObject, slots: Slots, remarks: Remarks) -> tuple[xr.DataArray, xr.DataArray]:
    """F, and the share of it that comes before spawning."""
    harvest, before, m = slots["harvest"], slots["harvest.spwn"], slots["m"]
    unit = origin.slot("units").text().strip().lower()
    if unit != "hr":
        if unit != "f":
            remarks.cautions.append("Its harvest has neither the unit f nor hr. It is read as F.")
        return harvest, before
    if ((harvest >= 1) | (harvest < 0)).any():
        raise origin.refusal("is a harvest rate (hr), so it must be at least 0 and below 1")
    # A harvest rate is catch over numbers: solve Baranov's equation for F, by Newton's method.
    f = -xr.ufuncs.log1p(-harvest) + 0 * m
    for _ in range(60):
        z = (f + m).clip(1e-12)
        dying = -np.expm1(-z) / z
        step = (harvest - f * dying) / (dying * m / z + f / z * np.exp(-z)).where(harvest > 0, 1)
        f = f + step
        if not (np.abs(step) > 1e-12 * f).any():
            break
    remarks.notes.append(
        "Its harvest is a rate: catch over numbers. F here is the one that takes the same catch, "
        "so Fbar is not FLR's mean of those rates."
    )
    return f, (-np.log1p(-harvest * before) / f).where(f != 0, before).clip(max=1)


def _catch(slots: Slots, factor: float, intermediate: bool, remarks: Remarks) -> Slots:
    # Discards are often a difference of rounded numbers, and −1 is an old mark of a gap.
    if negative := [name for name in _OF_CATCH if (slots[name] < 0).any()]:
        remarks.notes.append(f"Negative values count as missing in {listed(negative)}.")
        slots = slots | {name: slots[name].where(slots[name] >= 0) for name in negative}
    landed, discarded = slots["landings.n"], slots["discards.n"].fillna(0)
    share = landed / (landed + discarded)
    mean = share * slots["landings.wt"].where(share != 0, 0)
    mean = mean + (1 - share) * slots["discards.wt"].where(share != 1, 0)
    weight = slots["catch.wt"].fillna(mean).fillna(slots["landings.wt"]) * factor
    # An intermediate year has no catch, and no history of one should be made up for it.
    has_catch = weight["year"] < weight["year"][-1] + (not intermediate)
    if (gaps := weight.isnull() & has_catch & slots["stock.wt"].notnull()).any():
        remarks.notes.append(f"Stock weights stand in for {int(gaps.sum())} missing catch weights.")
    weight = weight.fillna(slots["stock.wt"]).where(has_catch)
    if not (discarded > 0).any():
        return {"catch_weight": weight}
    if (share.isnull() & has_catch).any():
        remarks.notes.append("Where an age has no catch, its landed share is its mean over years.")
    return {
        "catch_weight": weight,
        "landed_share": share.fillna(share.mean("year")).fillna(1).where(has_catch),
        "landings_weight": (slots["landings.wt"] * factor).fillna(weight).where(has_catch),
    }


def _plus_group(stock: RObject, numbers: xr.DataArray, z: xr.DataArray, remarks: Remarks) -> bool:
    """Many stocks have one and do not say so. The oldest fish then tell."""
    if np.isfinite(in_range(stock, "plusgroup")):
        return True
    left = (numbers * np.exp(-z)).isel(season=-1, missing_dims="ignore").shift(year=1)
    oldest = numbers.isel(age=-1, season=0, missing_dims="ignore", drop=True)
    with_one, without = (
        float(abs(xr.ufuncs.log(oldest / x.sum("age", skipna=False))).median())
        for x in (left.isel(age=slice(-2, None)), left.isel(age=slice(-2, -1)))
    )
    found = not without < with_one
    remarks.notes.append(
        f"It names no plus group. By its numbers, the last age is {'one' if found else 'not one'}."
    )
    return found


def _remark_on_gaps(arrays: xr.Dataset, remarks: Remarks) -> None:
    timing = () if "season" in arrays.dims else ("m_before_spawning", "f_before_spawning")
    for name in ("numbers", "f", "m", "weight", "maturity", *timing):
        lacking = arrays[name].isnull().any(set(arrays[name].dims) - {"year"})
        if len(years := arrays["year"].values[lacking.values]):
            span = f"{years[0]}" + f" to {years[-1]}" * (len(years) > 1)
            remarks.notes.append(f"{name}: values are missing in {len(years)} years ({span}).")


def _spawning_once(arrays: xr.Dataset, remarks: Remarks) -> xr.Dataset:
    """FLR gives an SSB for every season that has mature fish. A year's is that of one season."""
    if "season" not in arrays.dims:
        return arrays
    seasons = arrays["numbers"]["season"]
    timing = arrays["m_before_spawning"].broadcast_like(seasons)
    spawns = (arrays["maturity"] > 0) & timing.notnull()
    others = set(spawns.dims) - {"season"}
    possible, timed = spawns.any(others), (spawns & (timing > 0) & (timing < 1)).any(others)
    season = int((timed if timed.any() else possible).values.argmax())
    if possible.sum() > 1 and timed.sum() != 1:
        remarks.cautions.append(
            f"It has mature fish in several seasons. SSB is that of season {season + 1}."
        )
    is_then = xr.DataArray(np.arange(len(seasons)) == season, dims="season")
    return arrays.assign(fecundity=(arrays["weight"] * arrays["maturity"]).where(is_then, 0))


def _labelled(arrays: xr.Dataset, origin: RObject, remarks: Remarks) -> xr.Dataset:
    """Units become sexes if they are named so. Any others are parts of the stock, as areas are."""
    units, areas = (distinct(origin.labels(i), origin.shape[i], _PARTS[i - 2]) for i in (2, 4))
    sexes = [_SEXES.get(name.lower(), "") for name in units]
    if sorted(sexes) == ["female", "male"]:
        arrays = arrays.rename(unit="sex").assign_coords(sex=sexes).sortby("sex")
    elif len(units) > 1:
        remarks.notes.append(f"Its units ({listed(units)}) are not sexes, and count as areas.")
        if "season" in arrays.dims:  # each unit's recruits may come in a season of their own
            there = (arrays["numbers"].isel(age=0, drop=True) > 1e-6).any(
                {"area"} & set(arrays.dims)
            )
            arrays["arriving"] = (there & (there.cumsum("season") == 1)).astype(float)
        if len(areas) > 1:
            arrays = arrays.stack(part=("unit", "area"), create_index=False)
            units = distinct(
                [f"{unit}, {area}" for unit in units for area in areas],
                arrays.sizes["part"],
                "Area",
            )
        arrays, areas = arrays.rename({"part" if len(areas) > 1 else "unit": "area"}), units
    labels = {n: np.arange(arrays.sizes[n]) + 1 for n in ("season", "draw") if n in arrays.dims}
    arrays = arrays.assign_coords(labels | ({"area": np.array(areas)} if len(areas) > 1 else {}))
    return arrays.transpose("year", "age", ...)


def _fbar_ages(stock: RObject, arrays: xr.Dataset, remarks: Remarks) -> tuple[int, int]:
    youngest, oldest = arrays["age"].values[[0, -1]]
    stated = in_range(stock, "minfbar"), in_range(stock, "maxfbar")
    first, last = int(np.fmax(stated[0], youngest)), int(np.fmin(stated[1], oldest))
    if (first, last) != stated:
        remarks.cautions.append(
            f"Its ages of Fbar are missing, or not all among its ages. {first} to {last} are used."
        )
    return first, last


def _reported(slots: Slots, intermediate: bool) -> pd.DataFrame:
    """An FLStock stores no SSB, recruits or Fbar."""
    columns = {}
    for name in _TOTALS:
        total = slots[name].sum(set(slots[name].dims) - {"year", "draw"}, min_count=1)
        columns[name] = (over_draws(total) if "draw" in total.dims else total).to_series()
    table = pd.DataFrame(columns)
    return table.iloc[:-1].reindex(table.index) if intermediate else table
