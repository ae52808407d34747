"""Values at age: one list for all fish, or one for each sex."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter

from fishmse.common.arrays import Array, floats
from fishmse.common.parameters import Parameters

MAX_AGE_CLASSES = 1000

Positive = Annotated[float, Field(gt=0, le=1e12)]
NotNegative = Annotated[float, Field(ge=0, le=1e18)]
Share = Annotated[float, Field(ge=0, le=1)]
Mortality = Annotated[float, Field(ge=0.001, le=20)]


class BySex(Parameters):
    """Given as {"female": ..., "male": ...}. One number stands for all ages."""

    female: tuple[float, ...]
    male: tuple[float, ...]


AtAge = tuple[float, ...] | BySex


def _of(kind: Any, one_for_all: bool = False) -> PlainValidator:
    ages = Annotated[tuple[kind, ...], Field(min_length=1, max_length=MAX_AGE_CLASSES)]
    config: Any = {"allow_inf_nan": False, "defer_build": True}
    plain, each = TypeAdapter(ages, config=config), TypeAdapter(dict[str, ages], config=config)

    def listed(value: Any, single: bool) -> Any:
        value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        return (value,) if single and isinstance(value, int | float | str) else value

    def validate(value: Any) -> Any:
        if isinstance(value, BySex | Mapping):
            sexes = {sex: listed(x, True) for sex, x in dict(value).items()}
            return BySex(**each.validate_python(sexes))
        return plain.validate_python(listed(value, one_for_all))

    return PlainValidator(validate)


Weights = Annotated[AtAge, _of(Positive)]
Amounts = Annotated[AtAge, _of(NotNegative)]
Shares = Annotated[AtAge, _of(Share)]
OneOrShares = Annotated[AtAge, _of(Share, one_for_all=True)]
Mortalities = Annotated[AtAge, _of(Mortality, one_for_all=True)]
Factors = Annotated[AtAge, _of(NotNegative, one_for_all=True)]


def by_sex(values: AtAge) -> tuple[tuple[float, ...], ...]:
    return (values.female, values.male) if isinstance(values, BySex) else (values,)


def table_of(values: AtAge, sexes: int, ages: int) -> Array:
    """Sexes × ages."""
    rows = floats([np.broadcast_to(each, ages) for each in by_sex(values)])
    return floats(np.broadcast_to(rows, (sexes, ages)))


def at_age(table: Array) -> AtAge:
    """From sexes × ages."""
    rows = [tuple(row) for row in np.atleast_2d(table).tolist()]
    return BySex(female=rows[0], male=rows[1]) if len(rows) > 1 else rows[0]


def mapped(values: AtAge, change: Callable[[Array], Array]) -> AtAge:
    """The same change to each sex's values."""
    rows = [tuple(change(floats(each)).tolist()) for each in by_sex(values)]
    return BySex(female=rows[0], male=rows[1]) if len(rows) > 1 else rows[0]
