"""The one error that bad input raises, and the one for work that is cut off."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message names the field and the cause."""


class WorkerError(RuntimeError):
    """A worker or scheduler was lost. The input may be fine."""

    def __str__(self) -> str:
        return f"{super().__str__()}. Run the sweep again: the cells that it stored are kept."


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """A message for a misspelt name, with the nearest known one."""
    by_lower = {option.lower(): option for option in known}
    near = difflib.get_close_matches(str(name).lower(), by_lower, n=1)
    if near:
        return f"unknown {what} {name!r}; did you mean {by_lower[near[0]]!r}?"
    return f"unknown {what} {name!r}; choose from {', '.join(by_lower.values())}"


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put the file, procedure or scenario in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{place}"):
            raise
        raise InputError(f"{place}: {error}") from error.__cause__
