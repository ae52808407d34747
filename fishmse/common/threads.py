"""Threads over blocks of replicates, for kernels that release the GIL."""

import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from fishmse.common.errors import InputError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@functools.cache
def core_count() -> int:
    """The cores this process may use, within any container limit."""
    from loky import cpu_count

    return int(cpu_count())


def thread_count() -> int:
    setting = os.environ.get("FISHMSE_THREADS")
    if not setting:
        return core_count()
    if not setting.isdecimal() or int(setting) < 1:
        raise InputError(f"FISHMSE_THREADS: should be a whole number from 1, got {setting!r}")
    return int(setting)


def blocks(count: int, size: int, first: int = 0) -> list[range]:
    """`count` consecutive numbers from `first`, in ranges of at most `size`."""
    end = first + count
    return [range(start, min(start + size, end)) for start in range(first, end, size)]


def in_threads(work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """work(item) for each item, in order."""
    threads = thread_count()
    if min(threads, len(items)) <= 1:
        return [work(item) for item in items]
    return list(_pool(threads).map(work, items))


@functools.cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, thread_name_prefix="fishmse")
