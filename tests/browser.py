"""Real JupyterLab, started by `fishmse lab` and driven in headless Chromium with no network."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import time

import nbformat
import psutil
from playwright.sync_api import expect, sync_playwright

PATIENCE = 600_000  # milliseconds; a first run compiles, and the machine may be busy
# A chart's shape is in its paths and in where they are placed.
_SHAPE = (
    "[...el.querySelectorAll('svg path')]"
    ".map(p => p.getAttribute('d') + p.getAttribute('transform')).join()"
)
_SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


def chromium():
    names = os.environ.get("FISHMSE_CHROMIUM", "chromium"), "chromium-browser", "google-chrome"
    return next(filter(None, map(shutil.which, names)), None)


@contextlib.contextmanager
def jupyterlab(folder):
    """Yields a function that opens a notebook."""
    for name, values in _SETTINGS.items():
        path = folder / "settings" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    token = os.urandom(8).hex()
    options = [
        *("--no-browser", "--ip=127.0.0.1", f"--port={port}", f"--IdentityProvider.token={token}"),
        f"--MappingKernelManager.kernel_info_timeout={PATIENCE // 1000}",
        *("--LabApp.expose_app_in_browser=True", "--LabApp.extension_manager=readonly"),
        *(["--allow-root"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]
    places = {
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "spaces",
        "JUPYTER_RUNTIME_DIR": "runtime",
    }
    environment = os.environ | {key: str(folder / name) for key, name in places.items()}
    with (folder / "server.log").open("w") as log, browser() as opened:
        command = [sys.executable, "-m", "fishmse", "lab", str(folder / "work"), *options]
        server = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        try:
            port = _port_once_started(folder / "runtime", server)
            yield lambda name, code=None: Notebook(
                opened, f"http://127.0.0.1:{port}", token, folder / "work", name, code
            )
        finally:
            for process in [*psutil.Process(server.pid).children(recursive=True), server]:
                with contextlib.suppress(psutil.Error):
                    process.kill()
            server.wait()


def _port_once_started(runtime, server):
    """As the server records it: it moves on if another process took the port that it was given."""
    deadline = time.monotonic() + PATIENCE / 1000
    while time.monotonic() < deadline:
        assert server.poll() is None, "JupyterLab stopped; see server.log"
        for path in runtime.glob("jpserver-*.json"):
            with contextlib.suppress(OSError, ValueError):  # half written, or not yet listening
                port = json.loads(path.read_text(encoding="utf-8"))["port"]
                socket.create_connection(("127.0.0.1", port)).close()
                return port
        time.sleep(0.2)
    raise TimeoutError("JupyterLab did not start")


@contextlib.contextmanager
def browser():
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    flags.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium(), args=flags, timeout=PATIENCE)


def watched_page(opened, allowed):
    """A page, and a list that gathers its errors and any request that it makes elsewhere."""
    page, problems = opened.new_page(viewport={"width": 1280, "height": 1100}), []
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", lambda error: problems.append(f"error: {error}"))
    page.on(
        "request",
        lambda asked: (
            asked.url.startswith((allowed, "data:", "blob:")) or problems.append(asked.url)
        ),
    )
    return page, problems


class Notebook:
    def __init__(self, opened, address, token, root, name, code=None):
        """With `code`, a new notebook of that one cell."""
        self.path = root / "notebooks" / f"{name}.ipynb"
        if code:
            kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
            cells = [nbformat.v4.new_code_cell(code)]
            nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), self.path)
        self.page, self.problems = watched_page(opened, address)
        self.page.goto(
            f"{address}/lab/workspaces/{os.urandom(4).hex()}/tree/notebooks/{name}.ipynb?token={token}"
        )
        self._wait_for_kernel()

    def _wait_for_kernel(self):
        context = "window.jupyterapp?.shell.currentWidget?.sessionContext"
        self.page.wait_for_function(f"{context}?.session?.kernel?.status === 'idle'")

    def command(self, name, **arguments):
        self.page.evaluate(
            "async ([name, args]) => { await window.jupyterapp.commands.execute(name, args); }",
            [name, arguments],
        )

    def run(self):
        """Every cell, or in a report's notebook every cell up to its panel."""
        cells = nbformat.read(self.path, as_version=4).cells
        panels = [i for i, cell in enumerate(cells) if "panel" in cell.metadata.get("tags", ())]
        if panels:
            self.page.evaluate(
                "i => { window.jupyterapp.shell.currentWidget.content.activeCellIndex = i; }",
                panels[-1] + 1,
            )
        self.command("notebook:run-all-above" if panels else "notebook:run-all-cells")
        warned = self.page.locator("[data-mime-type='application/vnd.jupyter.stderr']")
        assert warned.filter(has_text="Traceback").all_inner_texts() == []
        return self.settled()

    def restart_kernel(self):
        self.command("notebook:clear-all-cell-outputs")
        self.page.evaluate(
            "async () => { await "
            "window.jupyterapp.shell.currentWidget.sessionContext.restartKernel(); }"
        )
        self._wait_for_kernel()

    @property
    def view(self):
        return self.page.locator(".fishmse-view:visible").first

    def settled(self):
        """The view's chart and text, once it is up to date."""
        return self._once(f"el.dataset.state === 'current' && [{_SHAPE}, el.lastChild.innerText]")

    def chart_other_than(self, earlier):
        """For an animation, which on a busy machine is never up to date."""
        return self._once(f"{_SHAPE} !== given && {_SHAPE}", earlier)

    def _once(self, script, given=None):
        """The script's first true value. One step asks and reads, so nothing comes between."""
        shown = "[...document.querySelectorAll('.fishmse-view')].find(el => el.offsetWidth)"
        function = f"given => {{ const el = {shown}; return el && {script}; }}"
        return self.page.wait_for_function(function, arg=given, polling=20).json_value()

    def after(self, action):
        before = self.view.get_attribute("data-frame")
        action()
        expect(self.view).not_to_have_attribute("data-frame", before)
        return self.settled()

    def slider(self, name):
        return self.page.locator(f".fishmse-{name} .noUi-handle").first

    def drag(self, name, pixels):
        self.slider(name).hover()
        box = self.slider(name).bounding_box()
        self.page.mouse.down()
        self.page.mouse.move(
            box["x"] + box["width"] / 2 + pixels, box["y"] + box["height"] / 2, steps=3
        )
        self.page.mouse.up()

    def fill(self, name, text):
        self.page.locator(f".fishmse-{name} input").first.fill(text)

    def click(self, label):
        self.page.locator(".jp-OutputArea").get_by_role("button", name=label, exact=True).click()

    def upload(self, label, paths):
        with self.page.expect_file_chooser() as chooser:
            self.page.get_by_role("button", name=label).last.click()
        chooser.value.set_files(paths)

    def close(self):
        """Returns what went wrong on the page."""
        shown = self.page.locator(
            ".fishmse-error, .jupyter-widgets-error-widget, "
            "[data-mime-type='application/vnd.jupyter.error']"
        )
        problems = self.problems + shown.all_inner_texts()
        if pictures := os.environ.get("FISHMSE_PICTURES"):
            self.view.scroll_into_view_if_needed()
            self.page.screenshot(path=f"{pictures}/{self.path.stem}.png")
        self.page.evaluate(
            "async () => { await window.jupyterapp.serviceManager.sessions.shutdownAll(); }"
        )
        self.page.close()
        return problems
