"""The time from a key press on a slider to the frame after the repaint, in JupyterLab."""

import statistics
import tempfile
import time
from pathlib import Path

from tests import browser

ONE_MOVE = """async ([view, handle, key]) => {
  const [before, started] = [view.dataset.frame, performance.now()];
  handle.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  while (view.dataset.frame === before) await new Promise(requestAnimationFrame);
  await new Promise(requestAnimationFrame);
  return (performance.now() - started) / 1000;
}"""
KEYS = (["ArrowLeft"] * 6 + ["ArrowRight"] * 6) * 4


def median_moves(slider, *cells):
    """Seconds for the panel of each cell, which take turns. Empty without Chromium."""
    if not browser.chromium():
        return []
    with tempfile.TemporaryDirectory() as folder, browser.jupyterlab(Path(folder)) as lab:
        pages = []
        for place, code in enumerate(cells):
            pages.append(lab(f"panel_{place}", code))
            pages[-1].run()
        moves = [[one_move(page, slider, key) for page in pages] for key in KEYS]
        assert [page.close() for page in pages] == [[]] * len(pages)
    return [statistics.median(each) for each in zip(*moves[6:], strict=True)]


def one_move(page, slider, key):
    time.sleep(0.3)  # until the other panel has settled
    parts = page.view.element_handle(), page.slider(slider).element_handle()
    return page.page.evaluate(ONE_MOVE, [*parts, key])
