"""Headless Chromium, through the few WebDriver calls that the tests need."""

import json
import os
import re
import shutil
import subprocess
from base64 import b64decode
from contextlib import contextmanager
from http.client import HTTPConnection

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
DRIVER = shutil.which("chromedriver")
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-dev-shm-usage"]
FLAGS += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
FLAGS += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)  # root cannot start it otherwise


class Browser:
    def __init__(self, port, profile):
        self._port, self._session = port, "/session"
        options = {"binary": CHROMIUM, "args": [*FLAGS, f"--user-data-dir={profile}"]}
        self._session += (
            "/" + self._call("", capabilities={"alwaysMatch": {"goog:chromeOptions": options}})["sessionId"]
        )

    def open(self, file, width):
        self._devtools("Emulation.setDeviceMetricsOverride", width=width, height=900, deviceScaleFactor=1, mobile=False)
        self._call("/url", url=file.as_uri())

    def evaluate(self, expression):
        return self._call("/execute/sync", script=f"return {expression}", args=[])

    def screenshot(self):
        """The whole page, as a PNG."""
        width, height = self.evaluate("[innerWidth, document.documentElement.scrollHeight]")
        clip = {"x": 0, "y": 0, "width": width, "height": height, "scale": 1}
        return b64decode(self._devtools("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)["data"])

    def quit(self):
        self._call("", "DELETE")

    def _devtools(self, command, **parameters):
        return self._call("/goog/cdp/execute", cmd=command, params=parameters)

    def _call(self, path, method="POST", **body):
        connection = HTTPConnection("127.0.0.1", self._port, timeout=120)
        try:
            connection.request(method, self._session + path, json.dumps(body), {"Content-Type": "application/json"})
            response = connection.getresponse()
            value = json.load(response)["value"]
        finally:
            connection.close()
        assert response.status == 200, value
        return value


@contextmanager
def started(profile):
    with subprocess.Popen([DRIVER, "--port=0"], stdout=subprocess.PIPE, text=True) as driver:
        try:
            ports = (found[1] for line in driver.stdout if (found := re.search(r"successfully on port (\d+)", line)))
            port = next(ports, None)
            assert port, "chromedriver did not start"
            browser = Browser(int(port), profile)
            try:
                yield browser
            finally:
                browser.quit()
        finally:
            driver.terminate()
