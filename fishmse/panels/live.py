"""A view that redraws in the background, always from the newest settings."""

import functools
import json
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import anywidget
import ipywidgets as widgets
import traitlets

from fishmse.charts.output import specification, with_vega
from fishmse.charts.tables import text_html
from fishmse.charts.theme import Chart
from fishmse.common.errors import InputError


class Frame(NamedTuple):
    chart: Chart | None
    html: str = ""


@functools.cache
def _script() -> str:
    return with_vega(Path(__file__).with_name("view.js").read_text(encoding="utf-8"))


class View(anywidget.AnyWidget):  # type: ignore[misc]
    frame = traitlets.Unicode('{"spec": null, "html": "", "number": 0}').tag(sync=True)
    stale = traitlets.Bool(True).tag(sync=True)
    # A wide chart shrinks to fit, and a control's long name wraps instead of being cut short.
    _css = """
    .fishmse-view .vega-embed { display: block; }
    .fishmse-view svg { max-width: 100%; height: auto; }
    .fishmse-control .widget-label { white-space: normal; line-height: 1.1; align-self: center;
                                     height: auto; }
    .fishmse-control .widget-readout { min-width: 44px; }
    .fishmse-path .widget-html-content p { margin: 4px 0 0; font-size: 12px; }
    .fishmse-text textarea { font-family: monospace; }
    """

    def __init__(self) -> None:
        self._esm = _script()
        super().__init__()


class Live(widgets.VBox):  # type: ignore[misc]
    """`draw` yields one frame, or several that improve. Work for older settings is dropped."""

    def __init__(self, draw: Callable[[], Iterable[Frame]]) -> None:
        self.view, self.message = View(), widgets.HTML()
        super().__init__([self.message, self.view])
        self.keep_late_frames = False  # an animation should show what it can
        self._draw, self._asked, self._frames = draw, 0, 0
        self._state, self._idle = threading.Lock(), threading.Event()
        self._idle.set()

    def watch(self, controls: Iterable[Any]) -> None:
        for control in controls:
            control.observe(self.refresh, "value")

    def refresh(self, _: object = None) -> None:
        with self._state:
            self._asked += 1
            self.view.stale = not self.keep_late_frames
            if self._idle.is_set():
                self._idle.clear()
                threading.Thread(target=self._work, daemon=True).start()

    def wait(self, seconds: float = 300) -> bool:
        """Block until the view is up to date."""
        return self._idle.wait(seconds)

    def _work(self) -> None:
        while True:
            asked = self._asked
            try:
                self._show_frames(asked)
            except Exception as error:  # in a callback it would be invisible
                with self._state:
                    if asked == self._asked:
                        self.view.stale, self.message.value = True, error_html(error)
            with self._state:
                if asked == self._asked:
                    self._idle.set()
                    return

    def _show_frames(self, asked: int) -> None:
        for frame in self._draw():
            if asked != self._asked and not self.keep_late_frames:
                return
            spec = None if frame.chart is None else specification(frame.chart)
            self._frames += 1
            content = json.dumps({"spec": spec, "html": frame.html, "number": self._frames})
            with self._state, self.view.hold_sync():
                if asked == self._asked or self.keep_late_frames:
                    self.view.frame, self.view.stale, self.message.value = content, False, ""


def error_html(error: Exception) -> str:
    expected = isinstance(error, InputError | OSError)
    return text_html(
        str(error) if expected else f"Unexpected {type(error).__name__}: {error}", warning=True
    )
