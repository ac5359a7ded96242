"""Fixtures for tests that run the real `trmpc`, which must be on PATH."""

import json
import os
import shutil
import subprocess

import pytest
from playwright.sync_api import sync_playwright

# The control is pinned, so every figure of a run can be worked out by hand.
CONVEYOR = """\
dt 0.5
horizon 4
state x
param speed = 1
param gain = 1
control u in [speed, speed]
der x = gain * u
cost place = x
steps 4
"""


class Cli:
    """Runs `trmpc` in a test's own folder."""

    def __init__(self, folder, cache):
        self.folder = folder
        self.env = {k: v for k, v in os.environ.items() if not k.startswith("TRMPC_")}
        self.env["XDG_CACHE_HOME"] = str(cache)

    def start(self, *args, **streams):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
        command = ["trmpc", *map(str, args)]
        return subprocess.Popen(command, cwd=self.folder, env=self.env, text=True, **streams)

    def run(self, *args):
        with self.start(*args) as process:
            try:
                out, err = process.communicate(timeout=600)
            finally:
                process.kill()
        return subprocess.CompletedProcess(args, process.returncode, out, err)

    def text(self, *args):
        result = self.run(*args)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def json(self, *args):
        return json.loads(self.text(*args, "--json"), parse_constant=pytest.fail)

    def refusal(self, *args):
        """The message of a command that fails cleanly, with no result."""
        result = self.run(*args)
        assert result.returncode in (1, 2), result
        assert result.stdout == ""
        return result.stderr

    def write(self, text, name="robot.mpc"):
        (self.folder / name).write_text(text, encoding="utf-8")
        return name

    def conveyor(self, more="", name="robot.mpc"):
        return self.write(CONVEYOR + more + "\n", name)


@pytest.fixture
def cli(tmp_path, tmp_path_factory):
    return Cli(tmp_path, tmp_path_factory.getbasetemp() / "cli-cache")


@pytest.fixture(scope="module")
def chromium():
    path = shutil.which("chromium")
    assert path, "these tests need chromium on PATH"
    offline = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--no-first-run", "--disable-sync", *offline]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def browse(chromium, tmp_path):
    """Opens a file of the test's folder. An error or a request for anything else fails the test."""
    page = chromium.new_page()
    faults = []
    page.on("pageerror", faults.append)
    page.on("console", faults.append)
    page.on("request", lambda r: r.is_navigation_request() or faults.append(r.url))

    def go(name, fragment=""):
        page.goto((tmp_path / name).as_uri() + fragment)
        return page

    yield go
    page.close()
    assert faults == []
