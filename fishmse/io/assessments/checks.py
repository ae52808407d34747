"""What every import goes through: its arrays must make sense, and give the source's own totals."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.common.errors import InputError, within
from fishmse.io.assessments.assessment import Assessment
from fishmse.io.assessments.history import QUANTITIES, comparison

REQUIRED = ("numbers", "m", "f", "weight", "maturity")
SHARES = ("m_before_spawning", "f_before_spawning", "landed_share", "arriving")
DIMENSIONS = ("year", "age", "sex", "fleet", "season", "area", "draw")
TOLERANCES = {"ssb": 0.005, "recruits": 0.005, "catch": 0.025, "fbar": 0.005}
GROSS = 0.3  # a median gap from observed catch that no assessment's fit explains
MAX_CELLS = 20_000_000  # of all dimensions together


def checked(assessment: Assessment) -> Assessment:
    """Refuses arrays that make no sense, and adds what the self-check finds."""
    validate(assessment.arrays)
    if assessment.benchmark is not None:
        with within("the schedules of its reference points"):
            validate(assessment.benchmark, by=("age",))
    _check_ranges(assessment)
    with np.errstate(all="ignore"):  # an overflow shows as a gap
        notes, cautions = _findings(assessment)
    return replace(
        assessment,
        notes=(*assessment.notes, *notes),
        cautions=(*assessment.cautions, *cautions),
    )


def check_size(**sizes: int) -> None:
    """A reader may call this before it allocates."""
    if np.prod([float(size) for size in sizes.values()]) > MAX_CELLS:
        shape = " × ".join(f"{size:,} by {name}" for name, size in sizes.items())
        raise InputError(f"its arrays, {shape}, are over the limit of {MAX_CELLS:,} values")


def validate(arrays: xr.Dataset, by: tuple[str, ...] = ("year", "age")) -> None:
    if missing := [name for name in REQUIRED if name not in arrays]:
        raise InputError(f"has no {' or '.join(missing)} at age")
    for dimension, size in arrays.sizes.items():
        if dimension not in DIMENSIONS:
            raise InputError(f"has an unknown dimension, {dimension!r}")
        if size == 0:
            raise InputError(f"{dimension}: there is none")
        if dimension in arrays.indexes and not arrays.indexes[dimension].is_unique:
            raise InputError(f"{dimension}: one occurs twice")
    check_size(**{str(name): size for name, size in arrays.sizes.items()})
    for dimension in by:
        if dimension not in arrays["numbers"].coords:
            raise InputError(f"numbers: are not given by {dimension}")
        _check_steps(arrays[dimension])
    for name, values in arrays.data_vars.items():
        _refuse(values, abs(values) == np.inf, "is infinite")
        _refuse(values, values < 0, "is negative")
        if name in SHARES:
            _refuse(values, values > 1 + 1e-6, "is a share, and above 1")


def _check_steps(labels: xr.DataArray) -> None:
    values = labels.values
    if values.dtype.kind not in "iuf" or not np.isfinite(values).all() or (values % 1).any():
        raise InputError(f"{labels.name}: must be whole numbers")
    for i in np.flatnonzero(np.diff(values) != 1)[:1]:
        raise InputError(
            f"{labels.name}: {values[i]:.0f} is followed by {values[i + 1]:.0f}; "
            "they must rise by one, with no gap"
        )


def _refuse(values: xr.DataArray, bad: xr.DataArray, cause: str) -> None:
    if bad.any():
        first = np.unravel_index(bad.values.argmax(), bad.shape)
        place = ", ".join(
            f"{name} {values[name].values[i]}" for name, i in zip(values.dims, first, strict=True)
        )
        at = f" at {place}" if place else ""
        raise InputError(f"{values.name}: {values.values[first]:g}{at} {cause}")


def _check_ranges(assessment: Assessment) -> None:
    for what, dimension, span in [
        ("the fitted years", "year", assessment.years),
        ("the ages of Fbar", "age", assessment.fbar_ages),
    ]:
        low, high = assessment.arrays[dimension].values[[0, -1]]
        if span and not low <= span[0] <= span[1] <= high:
            raise InputError(
                f"{what}, {span[0]} to {span[1]}, are not among those of the arrays, "
                f"{low:.0f} to {high:.0f}"
            )
    if not (assessment.arrays["numbers"].sel(year=slice(*assessment.years)) > 0).any():
        raise InputError("has no estimates: its numbers at age are all missing or zero")
    if not assessment.reported.index.is_unique:
        raise InputError("its own results give a year twice")


def _findings(assessment: Assessment) -> tuple[list[str], list[str]]:
    table = comparison(assessment)
    notes: list[str] = []
    cautions: list[str] = []
    agreed = []
    for quantity, tolerance in TOLERANCES.items():
        name, rows = QUANTITIES[quantity], table[table["quantity"] == quantity].set_index("year")
        rows = rows[rows["reported"].notna()]
        observed = quantity == "catch" and assessment.catch_is_observed
        if len(lacking := rows.index[rows["worked_out"].isna()]):
            (notes if observed else cautions).append(
                f"{name} cannot be worked out in {_years(lacking)}, for lack of a value at age, "
                "although the source gives it."
            )
        gaps = rows["gap"].dropna()
        if gaps.empty:
            continue
        sizes = gaps.abs()
        worst = f"{gaps[sizes.idxmax()]:+.1%} in {sizes.idxmax()}"
        if sizes.max() <= tolerance:
            agreed.append(f"{name} {max(sizes.max(), 1e-4):.2%}")
        elif observed:
            (cautions if sizes.median() > GROSS else notes).append(
                f"The source's catch is observed, not fitted. Catch from its numbers and F differs "
                f"by {sizes.median():.1%} in the median year, and at most by {worst}."
            )
        else:
            cautions.append(
                f"{name} from the imported arrays and from the source differ by more than "
                f"{tolerance:.1%} in {_years(sizes.index[sizes > tolerance])}: at most by {worst}."
            )
    if agreed:
        notes.append(f"Worked out again, these match the source's own within: {', '.join(agreed)}.")
    if table["gap"].isna().all():
        notes.append("The source has no totals of its own against which to check the import.")
    return notes, cautions


def _years(years: pd.Index) -> str:
    if len(years) <= 3:
        return ", ".join(map(str, years))
    return f"{len(years)} years from {years.min()} to {years.max()}"
