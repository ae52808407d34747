"""What stands at a path such as rule.lam, be it a field or a function's keyword argument."""

from typing import Any, Literal, NamedTuple, get_args, get_origin

from fishmse.common.errors import InputError, unknown
from fishmse.common.keywords import REQUIRED, keywords, no_keyword
from fishmse.common.parameters import Parameters, labels_of


class Setting(NamedTuple):
    value: Any
    title: str = ""
    annotation: Any = None  # None where a function does not say
    limits: tuple[Any, ...] = ()  # as pydantic keeps them, each with a ge, gt, le or lt

    @property
    def kinds(self) -> tuple[Any, ...]:
        """The types that it may take."""
        if isinstance(self.annotation, str):  # as under `from __future__ import annotations`
            named = {"int": int, "float": float, "bool": bool, "None": type(None)}
            return tuple(named.get(x.strip()) for x in self.annotation.split("|"))
        parts = (self.annotation, *get_args(self.annotation))
        return () if get_origin(self.annotation) in (tuple, list) else parts

    @property
    def choices(self) -> tuple[Any, ...]:
        if isinstance(self.value, bool):
            return False, True
        return next((get_args(x) for x in self.kinds if get_origin(x) is Literal), ())

    def is_whole(self, *ends: float) -> bool:
        """A bare argument counts as whole if its value and its range are written so."""
        if self.annotation is None:
            return all(isinstance(x, int) for x in (self.value, *ends))
        return int in self.kinds and float not in self.kinds


def settings_of(owner: Any) -> dict[str, Setting]:
    """Those of a set of parameters, a function, or a tuple of named parts."""
    if isinstance(owner, Parameters):
        fields = {
            name: Setting(getattr(owner, name), x.title or "", x.annotation, tuple(x.metadata))
            for name, x in type(owner).model_fields.items()
        }
        passed = owner.passed_to_function
        return (_arguments(fields["function"].value, passed) if passed else {}) | fields
    if isinstance(owner, tuple) and owner and isinstance(owner[0], Parameters):
        return dict(zip(labels_of(owner), map(Setting, owner), strict=True))
    return _arguments(owner, 1) if callable(owner) else {}


def _arguments(function: Any, passed: int) -> dict[str, Setting]:
    return {
        name: Setting(
            None if each.default is REQUIRED else each.default,
            annotation=None if each.annotation is REQUIRED else each.annotation,
        )
        for name, each in keywords(function, passed).items()
    }


def setting_at(owner: Any, path: str) -> Setting:
    found = Setting(owner)
    for name in path.split("."):
        owner, known = found.value, settings_of(found.value)
        if name not in known:
            if callable(owner) and not isinstance(owner, Parameters):
                raise InputError(no_keyword(owner, name))
            absent = f"there is no parameter {name!r} to set"
            raise InputError(unknown("parameter", name, known) if known else absent)
        found = known[name]
    return found
