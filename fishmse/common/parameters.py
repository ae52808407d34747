"""The base of every set of parameters: declared once, frozen, and checked when made."""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator

from fishmse.common.errors import InputError, unknown, within
from fishmse.common.keywords import described, with_keywords
from fishmse.common.keywords import function_name as function_name


class Parameters(BaseModel):
    """Keyword-only, immutable settings. A bad value raises InputError."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    # The name by which a YAML file picks one of several alternatives, such as a rule.
    kind: ClassVar[str] = ""
    # If it only wraps a user's `function`: how many arguments that is passed. The rest are
    # parameters of the wrapper.
    passed_to_function: ClassVar[int] = 0

    if not TYPE_CHECKING:  # type checkers should keep seeing each model's own fields

        def __init__(self, /, **values):
            try:
                super().__init__(**values)
            except ValidationError as error:
                raise InputError(_explain(error, type(self))) from None

    @field_validator("*", mode="before")
    @classmethod
    def _plain_values(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and {int, float} & {annotation, *get_args(annotation)}:
            raise ValueError(f"should be a number, got {value}")
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        return _as_meant(value, annotation) if isinstance(value, str) else value

    def replace(self, changes: Mapping[str, Any] | None = None, /, **values: Any) -> Self:
        """A checked copy with some values changed. Every set of settings has this method.

        Args:
            changes: New values by path. Dots reach inside, as in {"rule.lam": 0.8}.
            values: New values by keyword, as in `lag=1`.
        """
        fields = {name: getattr(self, name) for name in self.model_fields_set}
        nested: dict[str, dict[str, Any]] = {}
        for path, value in {**(changes or {}), **values}.items():
            name, _, rest = path.partition(".")
            if rest:
                nested.setdefault(name, {})[rest] = value
            else:
                fields[name] = value
        for name, inner in nested.items():
            if name not in type(self).model_fields:
                raise InputError(unknown("parameter", name, type(self).model_fields))
            part = fields.get(name, getattr(self, name))
            if isinstance(part, tuple) and part and isinstance(part[0], Parameters):
                fields[name] = _replaced_among(name, part, inner)
                continue
            if callable(part) and not isinstance(part, Parameters):
                with within(name):
                    fields[name] = with_keywords(part, inner)
                continue
            if not isinstance(part, Parameters):
                raise InputError(f"{name}: has no parameter {next(iter(inner))!r}")
            fields[name] = part.replace(inner)
        if self.passed_to_function and (own := sorted(fields.keys() - {"function"})):
            given = {name: fields.pop(name) for name in own}
            fields["function"] = with_keywords(fields["function"], given, self.passed_to_function)
        changed = type(self)(**fields)
        changed._check_change(self)
        return changed

    def _check_change(self, before: Self) -> None:
        """Refuse a change that leaves another value with a meaning that it was not given."""


def labels_of(parts: tuple[Parameters, ...]) -> list[str]:
    """Each part's name, or else its place from 0."""
    return [getattr(part, "name", str(place)) for place, part in enumerate(parts)]


def _replaced_among(
    field: str, parts: tuple[Parameters, ...], changes: Mapping[str, Any]
) -> tuple[Parameters, ...]:
    """Each path starts with a part's label, as in fleets.trawl.share."""
    labels = labels_of(parts)
    inner: dict[str, dict[str, Any]] = {label: {} for label in labels}
    for path, value in changes.items():
        label, _, rest = path.partition(".")
        if label not in inner:
            raise InputError(f"{field}: {unknown('part', label, labels)}")
        inner[label][rest] = value
    return tuple(part.replace(inner[x]) for x, part in zip(labels, parts, strict=True))


def _as_meant(text: str, annotation: Any) -> Any:
    """Beverton-Holt for the choice beverton_holt, and 2010-2014 for a pair of years."""
    for option in (annotation, *get_args(annotation)):
        spelt = re.sub(r"[-– ]", "_", text.lower())
        if get_origin(option) is Literal and spelt in get_args(option):
            return spelt
        if option == tuple[int, int] and (years := re.fullmatch(r"(\d+) ?[-–:] ?(\d+)", text)):
            return years.groups()
    return text


def as_data(value: Any) -> Any:
    """Parameters as dicts, lists, numbers and text, ready for JSON or YAML."""
    if isinstance(value, Parameters):
        fields = {name: as_data(getattr(value, name)) for name in type(value).model_fields}
        return {"kind": value.kind, **fields} if value.kind else fields
    if isinstance(value, Mapping):
        return {key: as_data(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [as_data(item) for item in value]
    if callable(value):
        return described(value)
    return value


def choose(value: Any, options: Iterable[type[Parameters]]) -> Any:
    """One of `options`, from an instance, its kind, or a mapping with a `kind`."""
    kinds = {option.kind: option for option in options}
    if isinstance(value, tuple(kinds.values())):
        return value
    if isinstance(value, str):
        value = {"kind": value}
    if not isinstance(value, Mapping) or "kind" not in value:
        raise InputError(f"needs a kind, one of {', '.join(kinds)}")
    if str(value["kind"]) not in kinds:
        raise InputError(unknown("kind", value["kind"], kinds))
    return kinds[value["kind"]](**{str(k): v for k, v in value.items() if k != "kind"})


def require_order(model: Parameters, low: str, high: str) -> None:
    if getattr(model, low) >= getattr(model, high):
        raise InputError(
            f"{low} ({getattr(model, low):g}) must be below {high} ({getattr(model, high):g})"
        )


def require_multiple(model: Parameters, name: str) -> None:
    """A bound in tonnes, given without saying so, would pass for a multiple of SSB_MSY."""
    if getattr(model, "relative_to", None) != "absolute" and getattr(model, name) > 10:
        raise InputError(
            f"{name}: should be less than or equal to 10, got {getattr(model, name):g}. "
            'If that is a biomass, set relative_to="absolute"'
        )


def _explain(error: ValidationError, model: type[Parameters]) -> str:
    problems: list[str] = []
    for item in error.errors():
        place = ".".join(str(part) for part in item["loc"])
        if item["type"] == "extra_forbidden":
            # First, because a misspelt name is the usual cause of a missing one.
            problems.insert(0, unknown("parameter", place, model.model_fields))
        elif item["type"] == "missing":
            problems.append(f"{place}: is required")
        elif item["type"] == "value_error":
            cause = str(item["ctx"]["error"])
            problems.append(f"{place}: {cause}" if place else cause)
        elif item["type"] != "too_short" or not problems:
            cause = item["msg"].removeprefix("Input ")
            problems.append(f"{place}: {cause}, got {item['input']!r:.60}")
    return "; ".join(problems[:5])
