"""Fits of WHAM, the Woods Hole Assessment Model, with or without stocks and regions."""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr

from fishmse.common.arrays import Array
from fishmse.io.assessments.assessment import Assessment, SourceCurve, SourceIndex
from fishmse.io.assessments.checks import check_size
from fishmse.io.assessments.from_r.parts import (
    CONSTANT,
    MOST_INDICES,
    RANDOM_WALK,
    Grid,
    Remarks,
    by_fleet,
    convergence,
    curve_of,
    distinct,
    finite,
    with_spread,
    years_of,
)
from fishmse.io.formats.r.objects import RObject

MOST_PARTS = 100  # stocks, regions or fleets


def is_wham(found: RObject) -> bool:
    return found.has("rep", "NAA") and found.has("rep", "FAA")


def wham_stocks(fit: RObject) -> list[str]:
    numbers = fit.field("rep", "NAA")
    shape = numbers.shape
    if len(shape) not in (2, 4) or (len(shape) == 4 and max(shape[:2]) > MOST_PARTS):
        raise numbers.refusal(
            f"must be year × age, or stock × region × year × age with up to {MOST_PARTS} of each"
        )
    return _names(fit, "stock", shape[0] if len(shape) == 4 else 1)


def read_wham(fit: RObject, source: str, stock: int = 0) -> Assessment:
    stocks, remarks = wham_stocks(fit), Remarks(cautions=convergence(fit))
    shape = fit.field("rep", "NAA").shape
    years = years_of(fit.field("years") if fit.has("years") else fit.field("input", "years"))
    grid = Grid.of(years[0], len(years), _first_age(fit, shape[-1]), shape[-1])
    if not fit.has("input", "data"):
        raise fit.field("input", "data").refusal("is missing: save the whole result of fit_wham")
    model = _Model(fit, fit.field("rep"), fit.field("input", "data"), grid, stock, len(stocks))
    arrays = _with_regions(model, remarks) if len(shape) == 4 else _without_regions(model)
    if not fit.has("opt"):
        remarks.cautions.append(
            "The model has no record of a fit: its values may be first guesses."
        )
    if shape[-2] > len(years):
        remarks.notes.append(f"The {shape[-2] - len(years)} forecast years are left out.")
    remarks.notes.append(
        "Where the fit gives survival process error, numbers do not follow from the year before. "
        "That error, and the uncertainty of the estimates, are not imported."
    )
    fbar_ages = _fbar_ages(model, remarks)
    return Assessment(
        source=source,
        format=f"WHAM {_version(fit)}".strip(),
        name=stocks[stock] if len(stocks) > 1 else fit.field("model_name").text(),
        arrays=arrays,
        years=grid.span,
        fbar_ages=fbar_ages,
        reported=grid.totals(_answers(model, "area" not in arrays.dims and fbar_ages is not None)),
        points=_points(model, remarks),
        curve=_curve(model, remarks),
        indices=_indices(model, remarks),
        notes=tuple(remarks.notes),
        cautions=tuple(remarks.cautions),
    )


@dataclass(frozen=True)
class _Model:
    fit: RObject
    rep: RObject
    data: RObject
    grid: Grid
    stock: int
    stocks: int

    def layer(self, origin: RObject, *index: int) -> xr.DataArray:
        """The table of year × age under these leading indices."""
        values = origin.numbers(*[None] * (len(index) + 2))
        if not all(0 <= i < size for i, size in zip(index, values.shape, strict=False)):
            raise origin.refusal("lacks a stock, region, fleet or set of weights that the fit uses")
        return self.grid.table(values[index], origin)

    def yearly(self, origin: RObject, column: int) -> Array:
        """One column of a matrix by year; or a vector."""
        values = origin.numbers()
        values = values[:, None] if values.ndim == 1 else values
        if values.ndim != 2 or len(values) < len(self.grid.years) or column >= values.shape[1]:
            raise origin.refusal("lacks some of the fit's years, stocks or regions")
        if not values.size:
            raise origin.refusal("is empty")
        return values[: len(self.grid.years), column]

    def by_year(self, origin: RObject, column: int) -> xr.DataArray:
        return xr.DataArray(self.yearly(origin, column), {"year": self.grid.years})

    def own(self, name: str, otherwise: int) -> int:
        """This stock's setting."""
        origin = self.data.field(name)
        return otherwise if origin.is_empty else int(origin.integers(self.stocks)[self.stock])

    def fleet_names(self, count: int) -> list[str]:
        if not 0 < count <= MOST_PARTS:
            raise self.rep.field("FAA").refusal(f"must have from 1 to {MOST_PARTS} fleets")
        check_size(year=len(self.grid.years), age=len(self.grid.ages), fleet=count)
        return _names(self.fit, "fleet", count)


def _without_regions(model: _Model) -> xr.Dataset:
    """Version 1, whose F is year × fleet × age, and whose weights are picked by pointers."""
    rep, data, grid = model.rep, model.data, model.grid
    f = rep.field("FAA").numbers(None, None, None)
    names, weights = model.fleet_names(f.shape[1]), data.field("waa")
    pointers = data.field("waa_pointer_fleets").integers(len(names))
    spawning = model.by_year(data.field("fracyr_SSB"), 0)
    return xr.Dataset(
        {
            "numbers": grid.read(rep.field("NAA")),
            "m": grid.read(rep.field("MAA")),
            "f": by_fleet([grid.table(x, rep.field("FAA")) for x in f.swapaxes(0, 1)], names),
            "weight": model.layer(weights, data.field("waa_pointer_ssb").integer() - 1),
            "maturity": grid.read(data.field("mature")),
            "m_before_spawning": spawning,
            "f_before_spawning": spawning,
            "catch_weight": by_fleet([model.layer(weights, i - 1) for i in pointers], names),
        }
    )


def _with_regions(model: _Model, remarks: Remarks) -> xr.Dataset:
    rep, data, stock = model.rep, model.data, model.stock
    names = model.fleet_names(len(rep.field("FAA").numbers(None, None, None)))
    regions = _names(model.fit, "region", rep.field("NAA").shape[1])
    check_size(
        year=len(model.grid.years), age=len(model.grid.ages), fleet=len(names), area=len(regions)
    )

    def each_fleet(name: str) -> xr.DataArray:
        return by_fleet([model.layer(rep.field(name), i) for i in range(len(names))], names)

    def each_region(tables: list[xr.DataArray]) -> xr.DataArray:
        return xr.concat(tables, "area").assign_coords(area=regions).transpose(..., "area")

    span = range(len(regions))
    m = [model.layer(rep.field("MAA"), stock, r) for r in span]
    if rep.has("L") and rep.field("L").vector().any():
        m = [m[r] + model.by_year(rep.field("L"), r) for r in span]
        remarks.notes.append("M includes the fit's extra mortality, L.")
    spawning, fished, fished_first = _seasons(model, names, remarks)
    home = (
        data.field("fleet_regions").integers(len(names)) if len(regions) > 1 else [1] * len(names)
    )
    there = [by_fleet([xr.DataArray(float(h == r + 1)) for h in home], names) for r in span]
    arrays = xr.Dataset(
        {
            "numbers": each_region([model.layer(rep.field("NAA"), stock, r) for r in span]),
            "m": each_region(m),
            "f": each_fleet("FAA") * fished * each_region(there),
            "weight": model.layer(rep.field("waa_ssb"), stock),
            "maturity": model.layer(rep.field("mature_all"), stock),
            "m_before_spawning": spawning,
            "f_before_spawning": fished_first,
            "catch_weight": each_fleet("waa_catch"),
        }
    )
    occupied = np.flatnonzero((arrays["numbers"] > 0).any(["year", "age"]))
    if len(occupied) <= 1:
        region = int(occupied.sum())
        local = np.flatnonzero(np.equal(home, region + 1))
        if 0 < len(local) < len(names):  # the other fleets never meet this stock
            arrays = arrays.isel(fleet=local if len(local) > 1 else local[0], drop=True)
        return arrays.isel(area=region, drop=True)
    remarks.cautions.append(
        "The fit's fish move between regions. Here each spends the year, and spawns, where it was "
        "on 1 January."
    )
    return arrays


def _seasons(
    model: _Model, fleets: list[str], remarks: Remarks
) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """Spawning time; the share of the year that each fleet fishes; and of that, what is before."""
    data = model.data
    lengths = data.field("fracyr_seasons").vector() if data.has("fracyr_seasons") else np.ones(1)
    season = model.own("spawn_seasons", 1) - 1
    if not 0 <= season < len(lengths):
        raise data.field("spawn_seasons").refusal("is not among the seasons")
    within = model.by_year(model.rep.field("fracyr_SSB_all"), model.stock)
    spawning, origin = lengths[:season].sum() + within, data.field("fleet_seasons")
    if origin.is_empty or (is_open := origin.numbers(len(fleets), len(lengths))).all():
        return spawning, xr.DataArray(1.0), spawning
    remarks.cautions.append(
        "Some fleets fish in some seasons only. Here F is spread over the year."
    )
    fished = by_fleet([xr.DataArray(row @ lengths) for row in is_open], fleets)
    before = [row[:season] @ lengths[:season] + row[season] * within for row in is_open]
    return spawning, fished, (by_fleet(before, fleets) / fished).where(fished > 0, 0)


def _answers(model: _Model, with_fbar: bool) -> dict[str, Array]:
    rep, found = model.rep, {}
    if rep.has("SSB"):
        found["ssb"] = model.yearly(rep.field("SSB"), model.stock)
    if model.stocks == 1 and rep.has("pred_catch"):
        found["catch"] = rep.field("pred_catch").numbers(None, None).sum(axis=1)
    elif rep.has("pred_stock_catch"):
        catches = rep.field("pred_stock_catch").numbers(None, model.stocks, None)
        found["catch"] = catches[:, model.stock].sum(axis=0)
    # Its last column is of all fleets, at their rate while they fish.
    seasons = model.data.field("fleet_seasons")
    alike = model.data.field("n_regions").number(1) == 1 and (
        seasons.is_empty or seasons.vector().all()
    )
    if with_fbar and alike and rep.has("Fbar"):
        found["fbar"] = model.yearly(rep.field("Fbar"), -1)
    return found


def _fbar_ages(model: _Model, remarks: Remarks) -> tuple[int, int] | None:
    origin = model.data.field("Fbar_ages")
    ages = np.zeros(0) if origin.is_empty else np.unique(origin.integers()) - 1 + model.grid.ages[0]
    if len(ages) and (np.diff(ages) == 1).all():
        return int(ages[0]), int(ages[-1])
    remarks.notes.append("The fit has no one range of ages for Fbar, so it is over all ages.")
    return None


def _points(model: _Model, remarks: Remarks) -> dict[str, float]:
    """The last value of each is that of all fleets and stocks."""
    if model.stocks > 1:
        remarks.notes.append("The fit's reference points are for all its stocks, and are not used.")
        return {}
    spr = f"{model.data.field('percentSPR').number(40):g}spr"
    names = {f"f_{spr}": "FXSPR", f"ssb_{spr}": "SSB_FXSPR", f"yield_{spr}": "Y_FXSPR"}
    names |= {"f_msy": "FMSY", "ssb_msy": "SSB_MSY", "msy": "MSY"}
    logs = {ours: model.rep.field(f"log_{name}_static") for ours, name in names.items()}
    points = finite({name: np.exp(x.vector()[-1]) for name, x in logs.items() if not x.is_empty})
    if points:
        remarks.notes.append(
            "Its points are the static ones. Their F is that of the most fished age."
        )
    return points


def _curve(model: _Model, remarks: Remarks) -> SourceCurve | None:
    rep, data, code = model.rep, model.data, model.own("recruit_model", 0)
    if code in (3, 4):
        a, b = (np.exp(model.yearly(rep.field(f"log_SR_{x}"), model.stock)) for x in "ab")
        curve = curve_of("beverton_holt" if code == 3 else "ricker", a[-1], 1 / b[-1])
        if not np.allclose([a, b], [a[-1:], b[-1:]], rtol=1e-6, atol=0):
            remarks.cautions.append("The fit's curve changes by year. This is its last year's.")
        if model.grid.ages[0] != 1:
            remarks.cautions.append("WHAM's recruits come from the SSB of one year before them.")
    elif code in (1, 2):
        curve = SourceCurve(RANDOM_WALK if code == 1 else CONSTANT)
    else:
        return None
    curve = curve._replace(is_median=not data.field("bias_correct_pe").number(0))
    if data.field("n_NAA_sigma").number(1) == 0 or model.own("NAA_re_model", 1) == 0:
        return SourceCurve("a free estimate for each year", is_median=True)
    if code == 1 or not rep.has("pred_NAA"):
        return curve
    index = (model.stock, model.own("spawn_regions", 1) - 1)[: len(rep.field("NAA").shape) - 2]
    ratio = model.layer(rep.field("NAA"), *index) / model.layer(rep.field("pred_NAA"), *index)
    return with_spread(curve, np.log(ratio.values[1:, 0]))


def _indices(model: _Model, remarks: Remarks) -> dict[str, SourceIndex]:
    data, found = model.data, {}
    if not data.has("agg_indices"):
        return {}
    if model.stocks > 1:
        remarks.notes.append("The fit's indices may count all its stocks, and are not used.")
        return {}
    count = data.field("agg_indices").numbers(None, None).shape[1]
    if count > MOST_INDICES:
        raise data.field("agg_indices").refusal(f"is over the limit of {MOST_INDICES} indices")
    starts = np.zeros(count)
    if data.has("index_seasons"):
        ends = np.r_[0, data.field("fracyr_seasons").vector().cumsum()]
        starts = ends.take(data.field("index_seasons").integers(count) - 1, mode="clip")
    for i, name in enumerate(_names(model.fit, "index", count)):
        values = model.by_year(data.field("agg_indices"), i)
        used = (model.yearly(data.field("use_indices"), i) == 1) & (values > 0)
        timing = np.nan_to_num(starts[i] + model.yearly(data.field("fracyr_indices"), i)[-1])
        if used.any():
            found[name] = SourceIndex(values.where(used), float(timing.clip(0, 1)))
    remarks.notes.append("Indices are totals. Their age compositions and CVs are not used.")
    return found


def _names(fit: RObject, part: str, count: int) -> list[str]:
    given = fit.field("input", f"{part}_names")
    return distinct(given.texts() if given.kind == "text" else [], count, part.capitalize())


def _first_age(fit: RObject, ages: int) -> int:
    """From labels such as 1, 2, 3+."""
    labels = fit.field("ages.lab")
    found = [re.fullmatch(r"(\d{1,3})\+?", x) for x in (labels.texts() if labels.text() else [])]
    numbers = [int(each[1]) for each in found if each]
    return numbers[0] if numbers and numbers == list(range(numbers[0], numbers[0] + ages)) else 1


def _version(fit: RObject) -> str:
    found = re.search(r"\d+(\.\d+)+", fit.field("wham_version").text()[:60])
    return found[0] if found else ""
