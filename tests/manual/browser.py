"""Open local files in headless Chromium, driven through pipes, and watch what they ask for."""

import json
import os
import select
import shutil
import subprocess
from contextlib import contextmanager
from itertools import count

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--remote-debugging-pipe",
]
PATIENCE = 120  # seconds


class Tab:
    def __init__(self, process):
        self.process, self.ids, self.unread, self.events = process, count(1), b"", []
        self.session = {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        self.call("Network.enable")
        self.call("Page.enable")
        self.call("Page.setBypassCSP", enabled=True)  # a request that the policy stops counts too

    def call(self, method, **params):
        message = {"id": next(self.ids), "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        return self._wait(lambda reply: reply.get("id") == message["id"])["result"]

    def _wait(self, is_wanted):
        while not (found := list(filter(is_wanted, self.events))):
            assert select.select([self.process.stdout], [], [], PATIENCE)[0], "Chromium is silent"
            data = self.process.stdout.read(1 << 20)
            assert data, "Chromium has ended"
            *whole, self.unread = (self.unread + data).split(b"\0")
            self.events += map(json.loads, whole)
        return found[0]

    def open(self, path, width=1200):
        """Returns the addresses that the page asked for, other than its own and inline data."""
        size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        self._wait(lambda event: event.get("method") == "Page.loadEventFired")
        sent = [e for e in self.events if e.get("method") == "Network.requestWillBeSent"]
        urls = {event["params"]["request"]["url"] for event in sent} - {path.as_uri()}
        return {url for url in urls if not url.startswith("data:")}

    def value(self, expression):
        reply = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        return reply["result"].get("value")

    def overflows(self):
        return self.value("document.documentElement.scrollWidth > window.innerWidth")


@contextmanager
def tab(profile):
    flags = [*FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]
    # Chromium reads commands from descriptor 3, and answers on 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", CHROMIUM, *flags]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen(command, **pipes) as process:
        try:
            yield Tab(process)
        finally:
            process.terminate()
