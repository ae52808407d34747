"""Progress bars on stderr, for work that lasts more than two seconds."""

import functools
import os
import shutil
import sys
import threading
from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

COMPILING = "compiling for this computer. Later runs reuse the result and start faster."

_state = threading.local()


def bars_wanted() -> bool:
    """In a terminal or notebook, which redraw a line. A file would keep every redraw."""
    if (setting := os.environ.get("FISHMSE_PROGRESS")) in ("0", "1"):
        return setting == "1"
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


def note(message: str) -> None:
    """A line on stderr that leaves any bar whole."""
    tqdm.write(f"fishmse: {message}", sys.stderr)


def status(message: str) -> None:
    """A line that the next one replaces, shown where bars are. An empty message clears it."""
    if bars_wanted():
        width = shutil.get_terminal_size().columns - 1
        print(f"\r{message:{width}.{width}}\r", end="", file=sys.stderr, flush=True)


@functools.cache
def announce_compiling() -> None:
    """Once a process. Not by `note`, as tqdm's lock would outlive a worker that is killed."""
    status("")
    print(f"fishmse: {COMPILING}", file=sys.stderr)


def progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterator[Item]:
    """Yield the items. Only the outermost loop of the main thread shows a bar."""
    hidden = (
        getattr(_state, "showing", False)
        or threading.current_thread() is not threading.main_thread()
        or not bars_wanted()
    )
    if hidden:
        yield from items
        return
    _state.showing = True
    try:
        yield from tqdm(items, desc=label, total=total, delay=2, leave=False)
    finally:
        _state.showing = False
