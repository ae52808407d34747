"""A digest of everything that decides a result, the code of a user's own rule included."""

import functools
import hashlib
import inspect
import sys
import types
from collections.abc import Iterator, Mapping
from typing import Any

import cloudpickle
import numpy as np

from fishmse.common.parameters import Parameters


def fingerprint(value: Any) -> str:
    digest = hashlib.sha256()
    for part in _parts(value, set()):
        digest.update(len(part).to_bytes(8, "little") + part)
    return digest.hexdigest()[:24]


def _parts(value: Any, visited: set[int]) -> Iterator[bytes]:
    yield type(value).__name__.encode()
    schedule = type(value) is tuple and set(map(type, value)) <= {float}  # common, so done whole
    if schedule or value is None or isinstance(value, str | bytes | int | float):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield from (repr((value.dtype, value.shape)).encode(), value.tobytes())
    elif (inner := _contents(value, visited)) is None:
        yield cloudpickle.dumps(value)  # may differ between runs, which costs only a rerun
    else:
        yield str(len(inner)).encode()
        for item in inner:
            yield from _parts(item, visited)


def _contents(value: Any, visited: set[int]) -> list[Any] | None:
    own_class = [] if _is_installed(type(value).__module__) else [type(value)]
    if isinstance(value, Parameters | Mapping):
        return [*own_class, *dict(value).items()]
    if isinstance(value, list | tuple):
        return [*own_class, *value]
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.CodeType):  # without its file and line, which a new kernel changes
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod | property):
        return [value.fget if isinstance(value, property) else value.__func__]
    if isinstance(value, types.ModuleType | types.FunctionType | type):
        return _definition(value, visited)
    if not own_class and hasattr(value, "__wrapped__"):  # as by functools.cache or numba
        return [value.__wrapped__]
    if own_class:
        first = id(value) not in visited
        visited.add(id(value))
        slots = [getattr(value, name, None) for name in getattr(value, "__slots__", ())]
        return [type(value), getattr(value, "__dict__", {}), slots] if first else []
    return None


def _definition(value: Any, visited: set[int]) -> list[Any]:
    """Installed code goes by its name; the user's own by what it says and what it reads."""
    is_module = isinstance(value, types.ModuleType)
    if id(value) in visited or _is_installed(value.__name__ if is_module else value.__module__):
        return [getattr(value, "__qualname__", value.__name__)]
    visited.add(id(value))
    if not isinstance(value, types.FunctionType):
        own = {
            name: part
            for name, part in vars(value).items()
            if isinstance(part, types.FunctionType)
            or not (name.startswith(("__", "_abc_")) or inspect.ismemberdescriptor(part))
        }
        return [own, getattr(value, "__bases__", ())]
    used = {
        name: value.__globals__[name]
        for name in _names(value.__code__)
        if name in value.__globals__
    }
    closure = [cell.cell_contents for cell in value.__closure__ or ()]
    return [value.__code__, value.__defaults__, value.__kwdefaults__, closure, used, vars(value)]


@functools.cache
def _is_installed(module: str | None) -> bool:
    top = (module or "").partition(".")[0]
    path = getattr(sys.modules.get(top), "__file__", None) or ""
    return top in (*sys.stdlib_module_names, "fishmse") or (
        top != "__main__" and "-packages" in path
    )


def _names(code: types.CodeType) -> list[str]:
    nested = [name for x in code.co_consts if isinstance(x, types.CodeType) for name in _names(x)]
    return [*code.co_names, *nested]
