"""A digest of everything that decides a result, the code of a user's own rule included.

Code is read as it stands in memory, never from its file, since that is what will run.
"""

import contextlib
import dis
import functools
import hashlib
import importlib
import importlib.util
import inspect
import io
import sys
import types
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import cloudpickle
import numpy as np

from fishmse.batch.sweeping.libraries import is_library, package_of
from fishmse.common.parameters import Parameters

CACHED = type(functools.cache(len))  # what functools.cache makes of a function
_DEFINITIONS = (types.ModuleType, types.FunctionType, type)
# All but a function's name, file and lines, which a new kernel changes.
_CODE = ("code", "consts", "names", "varnames", "freevars", "argcount", "exceptiontable")
_BY_TEXT = {"eval", "exec", "globals", "__import__"}
_IMPORTERS = {"import_module", "exec_module", "run_path"}


@dataclass
class OwnCode:
    """The user's code that a value reaches."""

    packages: set[str] = field(default_factory=set)
    modules: set[types.ModuleType] = field(default_factory=set)  # those used as a whole
    imported: dict[str, types.ModuleType] = field(default_factory=dict)  # within a function
    unreadable: str = ""  # what keeps it from being known in full

    def __or__(self, other: "OwnCode") -> "OwnCode":
        if not (self.packages and other.packages):
            return self if self.packages else other
        return OwnCode(
            self.packages | other.packages,
            self.modules | other.modules,
            self.imported | other.imported,
            self.unreadable or other.unreadable,
        )


def fingerprint(value: Any) -> str:
    return survey(value)[0]


def survey(value: Any) -> tuple[str, OwnCode]:
    """The fingerprint, and the code that it names. What cannot be read always counts as new."""
    walk = _Walk()
    digest = walk.digest(value)
    return uuid.uuid4().hex[:24] if walk.own.unreadable else digest, walk.own


class _Walk:
    def __init__(self) -> None:
        self.own = OwnCode()
        self._met: dict[int, tuple[int, Any]] = {}  # keeps each alive, so no id is used twice

    def digest(self, value: Any) -> str:
        digest = hashlib.sha256()
        for part in self._parts(value):
            digest.update(len(part).to_bytes(8, "little") + part)
        return digest.hexdigest()[:24]

    def _parts(self, value: Any) -> Iterator[bytes]:
        yield type(value).__name__.encode()
        schedule = type(value) is tuple and set(map(type, value)) <= {float}  # common, so whole
        if schedule or value is None or isinstance(value, str | bytes | int | float):
            yield repr(value).encode()
        elif isinstance(value, np.ndarray) and value.dtype != object:
            yield from (repr((value.dtype, value.shape)).encode(), value.tobytes())
        else:
            inner = self._contents(value)
            yield str(len(inner)).encode()
            for item in inner:
                yield from self._parts(item)

    def _contents(self, value: Any) -> list[Any]:
        if isinstance(value, _DEFINITIONS):
            return self._definition(value)
        own = self._is_own(type(value).__module__)
        if own and (earlier := self._met_before(value)):
            return earlier
        state = [type(value), _attributes(value)] if own else []
        if isinstance(value, Parameters):
            for _, part in value:
                for each in part.values() if isinstance(part, dict) else [part]:
                    self._adopt(each)
        if isinstance(value, Parameters | Mapping):
            return [*state, *dict(value).items()]
        if isinstance(value, list | tuple):
            return [*state, *value]
        if isinstance(value, set | frozenset):
            digests = [survey(item) for item in value]  # each alone, as their order is chance
            self.own = functools.reduce(OwnCode.__or__, (x for _, x in digests), self.own)
            return [*state, *sorted(digest for digest, _ in digests)]
        if isinstance(value, functools.partial | functools.partialmethod):
            return [value.func, value.args, value.keywords]
        if isinstance(value, types.CodeType):
            return [getattr(value, f"co_{name}") for name in _CODE]
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if not own and hasattr(value, "__wrapped__"):  # as by staticmethod, a cache or numba
            return [value.__wrapped__]
        return state or self._pickled(value)

    def _pickled(self, value: Any) -> list[Any]:
        """A library's object, and any code within it. A pickle may differ between runs, which costs
        only a rerun."""
        within: list[Any] = []

        class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
            def persistent_id(self, part: Any) -> int | None:
                if not isinstance(part, (*_DEFINITIONS, CACHED)):
                    return None
                within.append(part)
                return len(within)

        with io.BytesIO() as buffer:
            try:
                Pickler(buffer).dump(value)
            except Exception:
                self.own.unreadable = f"holds a {type(value).__name__}"
            return [buffer.getvalue(), *within]

    def _definition(self, value: Any) -> list[Any]:
        """A library's code goes by its name; the user's own by what it says and what it reads."""
        if earlier := self._met_before(value):
            return earlier
        if isinstance(value, types.FunctionType):
            return self._function(value)
        is_module = isinstance(value, types.ModuleType)
        home = value.__name__ if is_module else value.__module__
        if not self._is_own(home):
            return [home, getattr(value, "__qualname__", "")]
        if is_module:
            self.own.modules.add(value)
        parts = {
            name: part
            for name, part in vars(value).items()
            if (callable(part) or isinstance(part, classmethod) or not name.startswith("__"))
            and not (name.startswith("_abc_") or inspect.ismemberdescriptor(part))
        }
        return [parts, getattr(value, "__bases__", ())]

    def _function(self, function: types.FunctionType) -> list[Any]:
        code, variables = function.__code__, function.__globals__
        closure = []
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # not yet assigned
                closure.append(cell.cell_contents)
        held = [closure, function.__defaults__, function.__kwdefaults__]
        # A decorator gives its wrapper the module of what it wraps, so both are asked.
        homes = function.__module__, variables.get("__name__")
        if not [home for home in homes if self._is_own(home)]:
            made_by_a_call = "<locals>" in code.co_qualname
            return [function.__module__, function.__qualname__, *(held if made_by_a_call else ())]
        names = [name for each in _nested(code) for name in each.co_names]
        if found := _finds_code_by_text(code):
            self.own.unreadable = f"uses {found}"
        used = {name: variables[name] for name in names if name in variables}
        imported = [self._import(name, variables.get("__package__")) for name in _imports(code)]
        return [code, held, used, vars(function), imported]

    def _import(self, name: str, package: str | None) -> types.ModuleType | None:
        """A module of the user's that a function imports only when it is called."""
        try:
            name = importlib.util.resolve_name(name, package)
            if package_of(name) not in self.own.packages and is_library(package_of(name)):
                return None
            module = importlib.import_module(name)
        except Exception:  # not a module; or the rule itself will say what is wrong with it
            return None
        while name:
            self.own.imported[name] = sys.modules[name]
            name = name.rpartition(".")[0]
        return module

    def _adopt(self, rule: Any) -> None:
        """The package that defines a rule is the user's own, even if it was installed."""
        while isinstance(rule, functools.partial) or hasattr(rule, "__wrapped__"):
            rule = rule.func if isinstance(rule, functools.partial) else rule.__wrapped__
        package = package_of(getattr(rule, "__module__", None))
        if callable(rule) and package != "fishmse" and package not in sys.stdlib_module_names:
            self.own.packages.add(package)

    def _is_own(self, module: str | None) -> bool:
        package = package_of(module)
        if package not in self.own.packages and not is_library(package):
            self.own.packages.add(package)
        return package in self.own.packages

    def _met_before(self, value: Any) -> list[int]:
        if id(value) in self._met:
            return [self._met[id(value)][0]]
        self._met[id(value)] = len(self._met), value
        return []


def _attributes(value: Any) -> list[Any]:
    slots = [
        getattr(value, name, None)
        for kind in type(value).__mro__
        for name, part in vars(kind).items()
        if inspect.ismemberdescriptor(part) and name != "__pydantic_fields_set__"
    ]
    return [getattr(value, "__dict__", {}), slots]


def _nested(code: types.CodeType) -> list[types.CodeType]:
    inner = [x for x in code.co_consts if isinstance(x, types.CodeType)]
    return [code, *(each for x in inner for each in _nested(x))]


def _finds_code_by_text(code: types.CodeType) -> str:
    if any({"sys", "modules"} <= set(each.co_names) for each in _nested(code)):
        return "sys.modules"
    for step in (step for each in _nested(code) for step in dis.get_instructions(each)):
        suspects = _IMPORTERS | (_BY_TEXT if step.opname == "LOAD_GLOBAL" else set())
        if step.opcode in dis.hasname and step.argval in suspects:
            return str(step.argval)
    return ""


def _imports(code: types.CodeType) -> Iterator[str]:
    """The names that the code may import: `from .a import b` gives .a and .a.b."""
    for each in _nested(code):
        steps = [step for step in dis.get_instructions(each) if step.opname != "EXTENDED_ARG"]
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                name = "." * level.argval + step.argval
                yield name
                yield from (name + "." * bool(step.argval) + x for x in members.argval or ())
