"""The keyword arguments of a user's function, read and set as parameters."""

import functools
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fishmse.common.errors import InputError, unknown

REQUIRED = inspect.Parameter.empty


def function_name(function: object) -> str:
    function = bare(function)
    return str(getattr(function, "__name__", type(function).__name__))


def bare(function: object) -> object:
    """Without the values that have been set on it."""
    while isinstance(function, functools.partial):
        function = function.func
    return function


def keywords(function: Callable[..., Any], passed: int = 1) -> dict[str, inspect.Parameter]:
    """Its arguments after the first `passed`. Each one's `default` is its value as now set."""
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # compiled code may not say
        return {}
    return {
        each.name: each
        for place, each in enumerate(arguments)
        if each.kind == each.KEYWORD_ONLY
        or (each.kind == each.POSITIONAL_OR_KEYWORD and place >= passed)
    }


def with_keywords(
    function: Callable[..., Any], changes: Mapping[str, Any], passed: int = 1
) -> Callable[..., Any]:
    """The function with some keyword arguments set. A number can only give way to a number."""
    known, values = keywords(function, passed), {}
    for name, given in changes.items():
        if name not in known:
            raise InputError(no_keyword(function, name, passed))
        value = values[name] = given.item() if isinstance(given, np.generic) else given
        before = known[name].default
        if isinstance(before, bool) and not isinstance(value, bool):
            raise InputError(f"{name}: should be True or False, got {value!r:.60}")
        if is_number(before) and not (value is None or is_number(value)):
            raise InputError(f"{name}: should be a number, got {value!r:.60}")
        if is_number(value) and math.isnan(value):
            raise InputError(f"{name}: should be a number, got NaN")
    return functools.partial(function, **values)


def no_keyword(function: Callable[..., Any], name: str, passed: int = 1) -> str:
    if known := keywords(function, passed):
        return f"function {function_name(function)}: {unknown('parameter', name, known)}"
    return (
        f"has no parameter {name!r}. Give the function {function_name(function)} a keyword "
        f"argument, such as {name}=1.0"
    )


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)


def described(function: Callable[..., Any], passed: int = 1) -> str:
    """Such as `function share(rate=0.1)`, for the record of a run."""
    values = [
        f"{name}={_spelt(each.default)}"
        for name, each in keywords(function, passed).items()
        if each.default is not REQUIRED
    ]
    return f"function {function_name(function)}" + (f"({', '.join(values)})" if values else "")


def _spelt(value: Any) -> str:
    """Never an address in memory, which would differ from run to run."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_spelt, value))}]"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{_spelt(key)}: {_spelt(x)}' for key, x in value.items())}}}"
    plain = value is None or isinstance(value, str | int | float)
    return repr(value) if plain or hasattr(type(value), "model_fields") else function_name(value)
