"""Compilation of the inner steps with numba, cached in the user's own cache folder."""

import functools
import hashlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.core.options import DefaultOptions
from numba.extending import overload

from fishmse.common.progress import announce_compiling, status

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """A kernel that releases the GIL and adds in the order written."""
    return _compile(function, fastmath={"contract"})


def compiled_sums(function: Function) -> Function:
    """A kernel whose sums may be reordered, so that they vectorise. NaN still propagates."""
    return _compile(function, fastmath={"contract", "reassoc", "nsz"})


def compiled_wide(function: Function) -> Function:
    """A kernel with a long chain of sums for each of many replicates. Its loops take four vectors
    at a time, so that the processor need not wait on one."""
    vars(function)["vectors"] = 4
    return compiled(function)


def makes_no_arrays(function: Function) -> Function:
    """Goes under `compiled`, for a short kernel that only works on the arrays it is given. It then
    counts no references to them, which can take a third of its time."""
    if hasattr(DefaultOptions, "_nrt"):  # numba's own switch, which it does not promise to keep
        vars(function)["options"] = {"_nrt": False}
    return function


def _compile(function: Function, fastmath: set[str]) -> Function:
    options = getattr(function, "options", {})
    kernel = numba.njit(nogil=True, error_model="numpy", fastmath=fastmath, **options)(function)
    # numba reads the folder when caching is switched on, so other packages keep their own.
    ours = str(cache_root() / _digest(Path(function.__code__.co_filename)))
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, ours
    try:
        kernel.enable_caching()
    except (RuntimeError, AttributeError):
        pass  # no folder is writable, or compilation is switched off: run uncached
    finally:
        numba.config.CACHE_DIR = theirs
    return cast(Function, kernel)


def own(value: Any, pick: Any, r: int) -> Any:
    """A number as it is. Of an array, replicate r's entry: the one that it picks, if it picks."""
    return value[r if pick is None else pick[r]] if isinstance(value, np.ndarray) else value


@overload(own)  # type: ignore[untyped-decorator, unused-ignore]
def _own_when_compiled(value, pick, r):  # type: ignore[no-untyped-def]
    """Chosen by type as a kernel is compiled, so a plain number costs nothing."""
    if not isinstance(value, numba.types.Array):
        return lambda value, pick, r: value
    if isinstance(pick, numba.types.Array):
        return lambda value, pick, r: value[pick[r]]
    return lambda value, pick, r: value[r]


def spread(value: Any, pick: Any, buffer: Any) -> Any:
    """A number as it is; of an array, each replicate's pick, in `buffer`. A loop that reads that
    with `own` vectorises, as one that looks each pick up does not."""
    return value if pick is None else np.take(value, pick, out=buffer)


@overload(spread)  # type: ignore[untyped-decorator, unused-ignore]
def _spread_when_compiled(value, pick, buffer):  # type: ignore[no-untyped-def]
    def looked_up(value, pick, buffer):  # type: ignore[no-untyped-def]
        if value.min() == value.max():  # as most schedules are at some ages
            buffer[:] = value[0]
        else:
            for r in range(buffer.size):
                buffer[r] = value[pick[r]]
        return buffer

    return looked_up if isinstance(pick, numba.types.Array) else lambda value, pick, buffer: value


def cache_root() -> Path:
    return Path(os.environ.get("FISHMSE_CACHE") or platformdirs.user_cache_dir("fishmse"))


@functools.cache
def _digest(path: Path) -> str:
    """Of a module and the modules of kernels that it imports, whose edits numba alone misses."""
    source, root = path.read_bytes(), Path(__file__).parents[2]
    digest = hashlib.sha256(source + Path(__file__).read_bytes())
    for module, names in re.findall(r"(?m)^from (fishmse\S*) import (\([^)]*|.*)", source.decode()):
        place = root.joinpath(*module.split("."))
        for other in [place, *(place / name for name in re.findall(r"\w+", names))]:
            if (
                other := other.with_suffix(".py")
            ).is_file() and b"\n@compiled" in other.read_bytes():
                digest.update(_digest(other).encode())
    return digest.hexdigest()[:16]


def _is_kernel(function: Any) -> bool:
    return str(function.__module__).startswith("fishmse.") and "<" not in function.__qualname__


class _WhileCompiling(event.Listener):  # type: ignore[misc]
    """numba compiles one function at a time, and those that it calls within that."""

    def __init__(self) -> None:
        self._vectors = [0]  # 0 leaves the choice to LLVM
        self._steps = 0

    def on_start(self, compilation: Any) -> None:
        function = compilation.data["dispatcher"].py_func
        if _is_kernel(function):
            announce_compiling()
            self._steps += 1
            status(f"Compiling step {self._steps}: {function.__name__}")
        self._vectors.append(getattr(function, "vectors", 0))
        self._set(self._vectors[-2])

    def on_end(self, compilation: Any) -> None:
        self._set(self._vectors.pop())
        if len(self._vectors) == 1 and _is_kernel(compilation.data["dispatcher"].py_func):
            status("")

    def _set(self, before: int) -> None:
        if (now := self._vectors[-1]) != before:
            llvmlite.binding.set_option("fishmse", f"-force-vector-interleave={now}")


event.register("numba:compile", _WhileCompiling())
