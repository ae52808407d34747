"""Progress bars on stderr, for work that lasts more than two seconds."""

import os
import threading
from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

_state = threading.local()


def progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterator[Item]:
    """Yield the items. Only the outermost loop of the main thread shows a bar."""
    hidden = (
        getattr(_state, "showing", False)
        or threading.current_thread() is not threading.main_thread()
        or os.environ.get("FISHMSE_PROGRESS") == "0"
    )
    if hidden:
        yield from items
        return
    _state.showing = True
    try:
        yield from tqdm(items, desc=label, total=total, delay=2, leave=False)
    finally:
        _state.showing = False
