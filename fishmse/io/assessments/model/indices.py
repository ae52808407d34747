"""A real index, fitted against an assessment's past so that it can go on into the future."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.assessment.monitoring import RESERVED, Index
from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError, unknown, within
from fishmse.io.assessments.assessment import Assessment
from fishmse.io.assessments.merging import annual
from fishmse.io.assessments.model.schedules import Arrays
from fishmse.stock.at_age import at_age, by_sex, table_of

FEWEST_YEARS = 5
FISHERY_YEARS = 5
WEAK = 0.3  # the correlation of the log index with the log of what it is taken to measure
FITTED = ("catchability", "cv", "sigma", "phi", "real", "residual")


def fitted_index(
    assessment: Assessment, name: str, values: Mapping[int, float] | None, settings: dict[str, Any]
) -> Index:
    """log I = log q + hyperstability · log X + an AR(1) error, by the moments of the residuals."""
    if taken := settings.keys() & set(FITTED):
        raise InputError(f"{min(taken)}: is fitted. To change it afterwards, use replace")
    if values is not None:
        real = dict(Index().replace(real=values).real)
        source = xr.DataArray(list(real.values()), {"year": list(real)})
    elif name in assessment.indices:
        source = assessment.indices[name].values
        settings = {"timing": assessment.indices[name].timing} | settings
    elif assessment.indices:
        raise InputError(unknown("index", name, assessment.indices))
    else:
        raise InputError(f"{assessment.source} holds no index; give one as values, by year")
    if "draw" in source.dims:
        source = source.median("draw")
    if "age" in source.dims and (source.sizes["age"] == 1 and source["age"].item() < 0):
        source = source.isel(age=0, drop=True)
    label = name.replace(".", " ")[:80]
    by_age = "age" in source.dims
    settings = {"measure": "numbers" if by_age else "biomass"} | settings
    index = Index(name=f"{label} index" if label in RESERVED else label, **settings)
    with within(f"index {name!r}"):
        if callable(index.measure):
            raise InputError("measure: should be biomass or numbers")
        ages = assessment.arrays["age"].values.astype(int)
        past = Arrays(annual(assessment.arrays), (ages[0], ages[-1]))
        fish, weight = _present(past, index)
        if by_age:
            if "selectivity" in settings:
                raise InputError("selectivity: is fitted, since this index is by age")
            observed, selected = _over_ages(source, past, fish, weight)
        else:
            observed, selected = source.to_series().dropna(), _selected(past, index, assessment)
        amount = np.where(selected > 0, selected * fish * weight, 0).sum(axis=(1, 2))
        fitted = pd.Series(amount, past.years).loc[: assessment.years[1]]
        if selected.ndim == 2:
            index = index.replace(selectivity=at_age(selected))
        return _with_error(index, observed, fitted)


def _present(past: Arrays, index: Index) -> tuple[Array, Array]:
    """Numbers when the index is taken, and what each counts for: years × sexes × ages."""
    fish = past.values["numbers"]
    if index.timing:
        fish = fish * np.exp(-index.timing * (past.values["m"] + past.values["f"].sum(axis=1)))
    return fish, past.values["weight"] if index.measure == "biomass" else np.ones(fish.shape)


def _selected(past: Arrays, index: Index, assessment: Assessment) -> Array:
    """Sexes × ages; or, for maturity, each year's own."""
    sexes, ages = past.values["numbers"].shape[1:]
    if index.selectivity == "maturity":
        return past.values["maturity"]
    if index.selectivity == "all":
        return np.ones((sexes, ages))
    if isinstance(index.selectivity, str):
        last = assessment.years[1] - assessment.intermediate_year
        recent = last - FISHERY_YEARS + 1, last
        f = past.mean(recent, recent)["f"].sum(axis=0)
        return floats(f / f.max())
    given = by_sex(index.selectivity)
    if len(given) > sexes or any(len(each) != ages for each in given):
        raise InputError(f"selectivity: should have one value for each of the {ages} ages")
    return table_of(index.selectivity, sexes, ages)


def _over_ages(
    source: xr.DataArray, past: Arrays, fish: Array, weight: Array
) -> tuple[pd.Series, Array]:
    """The sum over the ages that most years have, and each age's catchability over the highest."""
    table = pd.DataFrame(source.transpose("year", "age").to_pandas()).dropna(how="all")
    table = table.loc[table.index.isin(past.years), table.columns.isin(past.ages)]
    table = table.loc[:, table.notna().mean() >= 0.75]
    rows, columns = (
        np.searchsorted(past.years, table.index),
        np.searchsorted(past.ages, table.columns),
    )
    present = fish.sum(axis=1)[rows][:, columns]
    with np.errstate(all="ignore"):
        q = np.exp(np.log((table / present).where((table > 0) & (present > 0))).mean())
        each = ((fish * weight).sum(axis=1) / fish.sum(axis=1))[rows][:, columns]
    if not q.notna().any():
        raise InputError("has none of the assessment's ages in most of its years")
    selected = np.zeros(fish.shape[1:])
    selected[:, columns] = (q / q.max()).fillna(0)
    total = table * np.where(np.isnan(each), weight.mean(axis=1)[rows][:, columns], each)
    return total.sum(axis=1, skipna=False).dropna(), selected


def _with_error(index: Index, observed: pd.Series, fitted: pd.Series) -> Index:
    pairs = pd.DataFrame({"observed": observed, "fitted": fitted}).sort_index()
    logs = pairs[(pairs > 0).all(axis=1)].apply(np.log)
    if len(logs) < FEWEST_YEARS:
        raise InputError(
            f"needs a value above zero in {FEWEST_YEARS} of the fitted years, and has {len(logs)}"
        )
    gaps = logs["observed"] - index.hyperstability * logs["fitted"]
    residuals, sigma = gaps - gaps.mean(), float(gaps.std())
    products = (residuals * residuals.rename(lambda year: year + 1)).dropna()
    phi = products.mean() / sigma**2 if len(products) >= FEWEST_YEARS and sigma > 1e-9 else 0.0
    if logs.std().min() > 0 and (agreement := logs["observed"].corr(logs["fitted"])) < WEAK:
        warnings.warn(
            f"The index {index.name!r} hardly follows the assessed {index.measure} (correlation "
            f"{agreement:.2f}), yet its simulated years will. Check its measure and selectivity",
            stacklevel=4,
        )
    last = observed.index.max()
    return index.replace(
        catchability=float(np.exp(gaps.mean() + sigma**2 / 2)),
        sigma=sigma,
        phi=float(np.clip(phi, -0.95, 0.95)),
        real={int(year): float(x) for year, x in observed.to_dict().items()},
        residual=float(residuals[last]) if last in residuals.index else None,
    )
