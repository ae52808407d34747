"""A surplus-production fit of a user's table."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from fishmse.advice import tables
from fishmse.assessment.monitoring import Index, label_of
from fishmse.assessment.production.assess import ProductionFit, assess
from fishmse.assessment.production.estimator import SurplusProduction
from fishmse.common.errors import InputError, within

USUAL = ("index", "cpue")


def fit_production(
    data: Any,
    estimator: SurplusProduction | None = None,
    *,
    indices: Sequence[str | Index] | None = None,
) -> ProductionFit:
    """Fit a surplus-production model to real catches and indices.

    Args:
        data: A file or DataFrame with the columns `year`, `catch` and the indices.
        estimator: The model and its priors, as a `SurplusProduction` (default: Schaefer's).
        indices: The columns that are indices: each a name, or an `Index` that gives its `name` and
            `timing` (default: `index` and `cpue`).
    """
    if not isinstance(estimator, SurplusProduction | None):
        raise InputError(f"estimator: should be a SurplusProduction, got {estimator!r:.60}")
    given = [indices] if isinstance(indices, str | Index) else indices or USUAL
    with within("indices"):
        wanted = {x.name: x for x in (x if isinstance(x, Index) else Index(name=x) for x in given)}
    with within("data"):
        table, _, notes = tables.yearly(data, Path(), list(wanted))
        table = table.dropna(axis=1, how="all")
        found = [name for name in wanted if name in table]
        lacking = [
            x for x in ["catch", *(wanted if indices else found or USUAL[:1])] if x not in table
        ]
        if lacking:
            remedy = "" if indices or lacking[0] == "catch" else " Name its column in `indices`."
            raise InputError(" ".join([f"has no values of {lacking[0]!r}.{remedy}", *notes]))
        series = {
            x: tables.as_series(label_of(x), table[x], timing=wanted[x].timing) for x in found
        }
        catch = tables.as_series("catch", table["catch"])
        fit = assess(estimator or SurplusProduction(), catch, series)
    if idle := [name for name in table if name not in ("catch", *found)]:
        notes.append(f"Not used: {', '.join(idle)}.")
    return replace(fit, notes=tuple(notes))
