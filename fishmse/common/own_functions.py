"""The checks on what a user's function returns, be it a measure, an estimator or a rule."""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError
from fishmse.common.keywords import bare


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


def one_at_a_time(function: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a rule, estimator or measure that handles one replicate at a time.

    It is called for each, with arrays whose last axis has length 1. If it raises an error or
    returns NaN, that replicate's last advice stands, and the failure is counted.

    Args:
        function: Your function. Write `@fm.one_at_a_time` on the line above its `def`.

    Returns:
        The same function, marked.
    """

    @functools.wraps(function)
    def marked(*arguments: Any, **options: Any) -> Any:
        return function(*arguments, **options)

    vars(marked)["one_at_a_time"] = True
    return marked


def is_one_at_a_time(function: object) -> bool:
    return getattr(bare(function), "one_at_a_time", False) is True


@dataclass
class Failures:
    """Of one function that is called for each replicate, through one run."""

    calls: int = 0
    count: int = 0
    first: str = ""

    def answer(self, who: str, function: Callable[..., Any], *arguments: Any) -> Any:
        """NaN if it fails. An InputError is no failure: it says that the procedure is wrong."""
        self.calls += 1
        try:
            answer = function(*arguments)
            if not _has_nan(answer):
                return answer
            cause = "it returned NaN"
        except InputError as error:
            raise InputError(f"{who}: {error}") from error
        except Exception as error:
            cause = f"{type(error).__name__}: {error!s:.300}"
        self.count += 1
        self.first = self.first or f"{who}: {cause}"
        return np.nan

    def values(
        self, who: str, function: Callable[..., Any], each: Iterable[Any], what: str
    ) -> Array:
        """One number from each argument."""
        answers = (self.answer(who, function, argument) for argument in each)
        return np.concatenate([as_values(who, x, 1, what, gaps=True) for x in answers])

    def said(self) -> list[str]:
        first = f"The first was {self.first}"
        return [f"{self.count:,} of {self.calls:,} calls failed. {first}"] if self.count else []


def _has_nan(answer: Any) -> bool:
    parts = map(np.asarray, answer.values() if isinstance(answer, Mapping) else [answer])
    return any(part.dtype.kind == "f" and np.isnan(part).any() for part in parts)
