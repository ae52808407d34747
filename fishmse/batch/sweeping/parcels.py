"""A task packed for another process, together with the user's own code as it stands in memory.

A worker never imports that code: its file, or the worker's earlier copy, may say something else.
"""

import contextlib
import functools
import io
import pickle
import sys
import threading
import types
import uuid
import weakref
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from typing import Any

import cloudpickle

from fishmse.batch.sweeping.fingerprint import CACHED, OwnCode
from fishmse.batch.sweeping.libraries import package_of

_PACKING, _IMPORTING = threading.Lock(), threading.Lock()  # each guards a table of the process
# A Dask worker may be a thread of this process, where unpacking a class would alter it.
_PACKED_HERE: MutableMapping[bytes, Callable[[], Any]] = weakref.WeakValueDictionary()
_FROM_DISK = {"__builtins__", "__loader__", "__spec__", "__path__"}


class CannotTravel(Exception):
    """The user's code holds something that has no copy, such as an open file."""


def pack(call: Callable[[], Any], own: OwnCode) -> bytes:
    if own.unreadable:
        raise CannotTravel(f"it {own.unreadable}")
    with io.BytesIO() as buffer, _by_value(own.packages):
        _PACKED_HERE[label := uuid.uuid4().bytes] = call
        buffer.write(label)
        pickle.dump(own.packages, buffer)
        try:
            _Packer(buffer, own).dump((call, own.imported))
        except Exception as error:
            raise CannotTravel(str(error)) from None
        return buffer.getvalue()


def run(parcel: bytes) -> Any:
    """On the worker: the call's outcome, or else a CannotTravel."""
    buffer = io.BytesIO(parcel)
    if original := _PACKED_HERE.get(buffer.read(16)):
        return original()
    try:
        call, imported = _Unpacker(buffer).load()
    except Exception as error:
        return CannotTravel(str(error))
    with _importable(imported) if imported else contextlib.nullcontext():
        return call()


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, buffer: io.BytesIO, own: OwnCode) -> None:
        super().__init__(buffer)
        self._packages = own.packages
        # So that a module and its functions go on sharing their variables.
        self.globals_ref |= {id(vars(module)): _VariablesOf(module) for module in own.modules}

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.ModuleType) and package_of(value.__name__) in self._packages:
            state = {name: x for name, x in vars(value).items() if name not in _FROM_DISK}
            return types.ModuleType, (value.__name__,), state
        if isinstance(value, CACHED) and package_of(value.__module__) in self._packages:
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, functools.cached_property):  # which holds a lock in Python 3.11
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        return super().reducer_override(value)


class _VariablesOf:
    def __init__(self, module: types.ModuleType) -> None:
        self._module = module

    def __reduce__(self) -> tuple[Any, ...]:
        return vars, (self._module,)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


class _Unpacker(pickle.Unpickler):
    def __init__(self, buffer: io.BytesIO) -> None:
        self._packages = pickle.load(buffer)
        super().__init__(buffer)

    def find_class(self, module: str, name: str) -> Any:
        if package_of(module) in self._packages:
            raise CannotTravel(f"{module}.{name} can only be imported")
        return super().find_class(module, name)


@contextlib.contextmanager
def _by_value(packages: set[str]) -> Iterator[None]:
    with _PACKING, contextlib.ExitStack() as undo:
        for name in packages - cloudpickle.list_registry_pickle_by_value():
            if name in sys.modules:  # what is not there goes by value anyway
                cloudpickle.register_pickle_by_value(sys.modules[name])
                undo.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        yield


@contextlib.contextmanager
def _importable(modules: Mapping[str, types.ModuleType]) -> Iterator[None]:
    with _IMPORTING:
        before = {name: sys.modules[name] for name in modules if name in sys.modules}
        sys.modules.update(modules)
        try:
            yield
        finally:
            for name in modules:
                sys.modules.pop(name, None)
            sys.modules.update(before)
