"""Headless Chromium on local files. A test that uses it is skipped where there is none.

A test folder gets the `browser` fixture by importing it in its conftest.py.
"""

import base64
import json
import os
import select
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--hide-scrollbars",
    "--remote-debugging-pipe",
)
PAPER_INCHES = {"A4": (8.27, 11.69), "Letter": (8.5, 11.0)}
PATIENCE_S = 120

# Chromium takes DevTools commands on descriptor 3 and answers on 4, so no port is opened.
ONTO_3_AND_4 = 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1'


def find_chromium():
    if sys.platform == "win32":
        return None  # the pipes are handed over in the POSIX way
    return next(filter(None, map(shutil.which, NAMES)), None)


class Browser:
    """One tab. `requests` and `errors` are those of the page opened last."""

    def __init__(self, executable):
        self._profile = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        command = [executable, *FLAGS, f"--user-data-dir={self._profile.name}"]
        if os.geteuid() == 0:
            command.append("--no-sandbox")  # it will not start as root otherwise
        self._process = subprocess.Popen(
            ["sh", "-c", ONTO_3_AND_4, "sh", *command],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self._unread, self._last_id, self._session, self._loaded = b"", 0, None, False
        self.requests, self.errors = [], []
        tab = self._call("Target.createTarget", url="about:blank")["targetId"]
        self._session = self._call("Target.attachToTarget", targetId=tab, flatten=True)["sessionId"]
        for domain in ("Page", "Runtime", "Network"):
            self._call(f"{domain}.enable")
        self._call("Network.setBlockedURLs", urls=["http://*", "https://*", "ws://*", "wss://*"])

    def open(self, path, *, width=1100, height=900, media="screen", fragment=""):
        self._call(
            "Emulation.setDeviceMetricsOverride",
            width=width,
            height=height,
            deviceScaleFactor=1,
            mobile=False,
        )
        self._call("Emulation.setEmulatedMedia", media="" if media == "screen" else media)
        self._go("about:blank")
        self.requests, self.errors = [], []
        self._go(Path(path).resolve().as_uri() + (f"#{fragment}" if fragment else ""))
        return self

    def evaluate(self, expression):
        reply = self._call(
            "Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in reply, reply["exceptionDetails"]
        return reply["result"].get("value")

    def texts(self, selector):
        """The text of each match as it is shown, with runs of white space as one space."""
        found = self.evaluate(
            f"[...document.querySelectorAll({json.dumps(selector)})]"
            ".map(e => e.innerText ?? e.textContent)"
        )
        return [" ".join(text.split()) for text in found]

    def overflow_px(self):
        """How far the page sticks out sideways."""
        return self.evaluate(
            "document.documentElement.scrollWidth - document.documentElement.clientWidth"
        )

    def pdf(self, paper="A4"):
        width, height = PAPER_INCHES[paper]
        reply = self._call("Page.printToPDF", paperWidth=width, paperHeight=height)
        return base64.b64decode(reply["data"])

    def png(self, *selectors, margin=6):
        """A picture of the smallest box that holds the first match of each selector."""
        boxes = self.evaluate(
            f"{json.dumps(selectors)}"
            ".map(s => document.querySelector(s).getBoundingClientRect().toJSON())"
        )
        x, y = (max(0, min(box[side] for box in boxes) - margin) for side in ("left", "top"))
        right, bottom = (max(box[side] for box in boxes) + margin for side in ("right", "bottom"))
        clip = {"x": x, "y": y, "width": right - x, "height": bottom - y, "scale": 1}
        reply = self._call("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)
        return base64.b64decode(reply["data"])

    def close(self):
        self._process.stdin.close()  # Chromium ends with its pipe
        try:
            self._process.wait(PATIENCE_S)
        finally:
            self._process.kill()
            self._process.stdout.close()
            self._profile.cleanup()

    def _go(self, url):
        self._loaded = False
        reply = self._call("Page.navigate", url=url)
        assert "errorText" not in reply, f"{url}: {reply['errorText']}"
        while not self._loaded:
            self._receive()

    def _call(self, method, **params):
        self._last_id += 1
        message = {"id": self._last_id, "method": method, "params": params}
        if self._session:
            message["sessionId"] = self._session
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        self._process.stdin.flush()
        while (reply := self._receive()).get("id") != self._last_id:
            pass
        assert "error" not in reply, f"{method}: {reply['error']}"
        return reply["result"]

    def _receive(self):
        while b"\0" not in self._unread:
            ready, _, _ = select.select([self._process.stdout], [], [], PATIENCE_S)
            chunk = os.read(self._process.stdout.fileno(), 1 << 20) if ready else b""
            assert chunk, "Chromium stopped answering"
            self._unread += chunk
        text, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(text)
        match message.get("method"):
            case "Page.loadEventFired":
                self._loaded = True
            case "Network.requestWillBeSent":
                self.requests.append(message["params"]["request"]["url"])
            case "Runtime.exceptionThrown":
                self.errors.append(message["params"]["exceptionDetails"])
        return message


@pytest.fixture(scope="session")
def browser():
    executable = find_chromium()
    if not executable:
        pytest.skip("Chromium is not on PATH")
    tab = Browser(executable)
    yield tab
    tab.close()
