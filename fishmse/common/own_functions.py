"""The checks on what a user's function returns, be it a measure, an estimator or a rule."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError


def answer_of(who: str, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:
        hint = "; use np.where, not `if`, on arrays" if "truth value" in str(error) else ""
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{who}: {cause}{hint}") from error


def as_values(who: str, answer: Any, count: int, what: str, gaps: bool = False) -> Array:
    """One finite number a replicate, none negative. With `gaps`, NaN stands for no answer."""
    given = np.asarray(answer)
    if given.dtype.kind not in "iuf" or given.shape not in ((), (1,), (count,)):
        raise InputError(
            f"{who}: should return one number, or one for each of the {count} replicates; "
            f"it returned {type(answer).__name__} of shape {given.shape}"
        )
    values = np.full(count, given, dtype=float)
    if not (values.min() >= 0 and values.max() < np.inf):
        bad = values[~((np.isfinite(values) & (values >= 0)) | (gaps & np.isnan(values)))]
        if bad.size:
            said = "NaN" if np.isnan(bad[0]) else f"{bad[0]:g}"
            raise InputError(f"{who}: returned {said}; {what} must be finite and not negative")
    return values
