"""An R object, with ways to take it apart that name the field when it is not as expected."""

import math
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError

MOST_OBJECTS = 2_000_000  # lists' items and strings that are kept; numbers do not count
MOST_NUMBERS = 25_000_000  # in one array that is used, or made from compact or text forms
DEEPEST = 100
INTEGER_NA = -(2**31)

Kind = Literal["null", "numbers", "text", "list", "s4", "symbol", "call", "other"]


class RObject(NamedTuple):
    """`value` is an array of numbers, a list of strings or of objects, or a symbol's name.

    A call is the list of its parts. Functions, environments and the like are "other", and empty.
    """

    kind: Kind
    value: Any = None
    attributes: Mapping[str, "RObject"] = MappingProxyType({})
    place: str = ""  # as R would write it, such as data$years

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}" if self.place else cause)

    @property
    def classes(self) -> list[str]:
        found = self.slot("class")
        return found.texts() if found.kind == "text" else []

    @property
    def names(self) -> list[str]:
        found = self.slot("names")
        return found.texts() if found.kind == "text" else []

    @property
    def is_empty(self) -> bool:
        return self.value is None or not len(self.value)

    def slot(self, name: str) -> "RObject":
        """An attribute or an S4 slot; NULL if there is none."""
        return self.attributes.get(name, NULL)._replace(place=f"{self.place}@{name}".lstrip("@"))

    def field(self, *path: str) -> "RObject":
        """A list's item, as `$` gives it; NULL if there is none."""
        name, names = path[0], self.names if self.kind == "list" else []
        there = name in names and names.index(name) < len(self.value)
        found: RObject = self.value[names.index(name)] if there else NULL
        found = found._replace(place=f"{self.place}${name}".lstrip("$"))
        return found.field(*path[1:]) if path[1:] else found

    def has(self, *path: str) -> bool:
        return not self.field(*path).is_empty

    def members(self) -> Iterator[tuple[str, "RObject"]]:
        """A list's items, each with its name, or else its position from 1."""
        names = self.names
        for i, item in enumerate(self.value if self.kind == "list" else ()):
            name = names[i][:200] if i < len(names) and names[i] else str(i + 1)
            yield name, item._replace(place=f"{self.place}${name}".lstrip("$"))

    def texts(self) -> list[str]:
        """Strings; a missing one is empty."""
        self._must_be("text")
        return [each or "" for each in self.value]

    def text(self) -> str:
        """The first string, or "" if this is not text."""
        return self.value[0] or "" if self.kind == "text" and self.value else ""

    def numbers(self, *shape: int | None) -> Array:
        """Floats, with NaN for NA, in R's dimensions. If a shape is given, it must be theirs."""
        if self.kind == "list" and "data.frame" in self.classes:
            values = self._columns()
        else:
            values = self.vector().reshape(self.shape, order="F")
        if shape and not (
            len(shape) == values.ndim
            and all(n in (None, size) for n, size in zip(shape, values.shape, strict=True))
        ):
            raise self.refusal(f"has dimensions {_by(values.shape)}, where {_by(shape)} are needed")
        return values

    def vector(self, length: int | None = None) -> Array:
        """Floats in the order that they are stored, whatever their dimensions."""
        self._must_be("numbers")
        if len(self.value) > MOST_NUMBERS:
            raise self.refusal(f"has more than the limit of {MOST_NUMBERS:,} values")
        if length is not None and len(self.value) != length:
            raise self.refusal(f"has {len(self.value)} values, where {length} are needed")
        with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN
            values: Array = self.value.astype(float)
            values[
                self.value == INTEGER_NA if self.value.dtype.kind == "i" else np.isnan(values)
            ] = np.nan
        return values

    def number(self, otherwise: float | None = None) -> float:
        """The first value, which must be finite unless there is a fallback."""
        if otherwise is not None and self.is_empty:
            return otherwise
        values = self.vector()
        if values.size and math.isfinite(values[0]):
            return float(values[0])
        if otherwise is None:
            raise self.refusal("has no value")
        return otherwise

    def integers(self, *shape: int | None) -> Array:
        values = self.numbers(*shape)
        if not np.all((np.abs(values) < 2**31) & (values == np.round(values))):
            raise self.refusal("must be whole numbers, with none missing")
        return values.astype(int)

    def integer(self, otherwise: int | None = None) -> int:
        value = self.number(otherwise)
        if abs(value) >= 2**31 or value != round(value):
            raise self.refusal(f"must be a whole number, not {value:g}")
        return int(value)

    @property
    def shape(self) -> tuple[int, ...]:
        self._must_be("numbers")
        dim = self.slot("dim")
        if dim.is_empty:
            return (len(self.value),)
        sizes = dim.vector()
        whole = len(sizes) <= 16 and all(0 <= n < 2**31 and n == int(n) for n in sizes)
        shape = tuple(int(n) for n in sizes) if whole else ()
        # An empty array's other dimensions are bounded too: NumPy multiplies them.
        if not shape or math.prod(shape) != len(self.value) or math.prod(filter(None, shape)) > 1e9:
            raise self.refusal(f"its dimensions do not fit its {len(self.value)} values")
        return shape

    def labels(self, axis: int) -> list[str]:
        """The names along a dimension; empty if it has none."""
        dimnames = self.slot("dimnames")
        if dimnames.kind != "list" or axis >= min(len(dimnames.value), len(self.shape)):
            return []
        found: RObject = dimnames.value[axis]
        if found.kind not in ("text", "numbers") or len(found.value) != self.shape[axis]:
            return []
        return found.texts() if found.kind == "text" else [f"{x:.15g}" for x in found.vector()]

    def _columns(self) -> Array:
        columns = [column.vector() for _, column in self.members()]
        if len({len(column) for column in columns}) != 1:
            raise self.refusal("its columns are missing, or differ in length")
        return np.column_stack(columns)

    def _must_be(self, kind: Kind) -> None:
        if self.kind != kind:
            raise self.refusal("is missing" if self.kind == "null" else f"must be {kind}")


NULL = RObject("null")
OTHER = RObject("other")


def named_list(items: list[RObject], names: list[str]) -> RObject:
    return RObject("list", items, {"names": RObject("text", names)} if any(names) else {})


def _by(shape: tuple[int | None, ...]) -> str:
    return " × ".join("any" if n is None else str(n) for n in shape)
