"""`trmpc watch` and its page, with real servers, robots and a browser."""

import contextlib
import http.client
import json
import signal
import threading
import time
import urllib.parse

import numpy as np
import pytest
import trmpc
from playwright.sync_api import expect

POINT = """\
dt 0.02
horizon 20
state x, y
param goal = [1, 0]
param top_speed = 4
control vx in [-top_speed, top_speed]
control vy in [-top_speed, top_speed]
der x = vx
der y = vy
cost away = (x - goal[0])^2 + (y - goal[1])^2
cost effort = 0.001 * (vx^2 + vy^2)
"""

expect.set_options(timeout=60_000)


class Page:
    """A page's port, as its script uses it."""

    def __init__(self, url):
        self.url = url
        _, self.host, self.path, *_ = urllib.parse.urlsplit(url)

    def request(self, method, path, body=None, **headers):
        with contextlib.closing(http.client.HTTPConnection(self.host, timeout=60)) as connection:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            return response.status, response.read().decode()

    def post(self, name, **request):
        origin = f"http://{self.host}"
        return json.loads(
            self.request("POST", self.path + name, json.dumps(request), Origin=origin)[1]
        )

    def tune(self, params, **options):
        key = self.post("fleet")["sessions"][0]["key"]
        assert self.post("tune", key=key, params=params, options=options) == {}


class Processes:
    def __init__(self, cli, processes, clients):
        self.cli, self.processes, self.clients = cli, processes, clients

    def start(self, *args):
        """The process, and the last word of its first line."""
        process = self.processes.enter_context(self.cli.start(*args))
        self.processes.callback(process.kill)
        line = process.stdout.readline()
        assert line, process.stderr.read()
        return process, line.split()[-1]

    def serve(self, *flags, address="127.0.0.1:0"):
        self.server, self.address = self.start(
            "serve", "--listen", address, "--log-level=off", *flags
        )

    def restart(self, how=signal.SIGKILL):
        self.server.send_signal(how)
        self.server.wait()
        self.serve("--allow-tune", address=self.address)

    def watch(self):
        self.watcher, url = self.start("watch", "--server", self.address)
        return Page(url)

    def open(self, text=POINT, **keywords):
        client = self.clients.enter_context(trmpc.connect(self.address))
        return self.clients.enter_context(client.open(text, **keywords))

    def robot(self, text=POINT, **keywords):
        return self.clients.enter_context(Robot(self.open(text, **keywords)))


class Robot(threading.Thread):
    """A point that moves in real time, by a clock that counts from 1970."""

    def __init__(self, session):
        super().__init__()
        self.session, self.place, self.steps, self.done = session, np.zeros(2), 0, threading.Event()

    def run(self):
        while not self.done.wait(0.02):
            reply = self.session.step(self.place, time=1.8e9 + 0.02 * self.steps)
            self.place, self.steps = self.place + 0.02 * reply.control, self.steps + 1

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.done.set()
        self.join()


@pytest.fixture
def run(cli):
    with contextlib.ExitStack() as processes, contextlib.ExitStack() as clients:
        yield Processes(cli, processes, clients)


@pytest.fixture
def visit(run, chromium):
    """Opens a live page. An error or a request for anything else fails the test."""
    context = chromium.new_context(permissions=["clipboard-read", "clipboard-write"])
    tab, faults = context.new_page(), []
    tab.on("pageerror", faults.append)
    tab.on("console", faults.append)

    def go(url):
        tab.on("request", lambda r: r.url.startswith((url, "data:")) or faults.append(r.url))
        tab.goto(url)
        return tab

    yield go
    context.close()
    assert faults == []


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def expect_reading(tab, section, **values):
    for name, value in values.items():
        tab.wait_for_function(
            """([section, name, value]) => {
              const chart = document.querySelector(`#${section} svg[aria-label='${name}']`);
              return Math.abs(chart?.previousSibling.lastChild.textContent - value) < 0.01;
            }""",
            arg=[section, name, value],
            timeout=60_000,
        )


def slider(tab, name):
    return tab.get_by_role("slider", name=name, exact=True)


def test_the_page_follows_a_robot_moves_its_goal_and_outlives_the_server(run, visit):
    run.serve("--allow-tune")
    robot = run.robot(label="forklift")
    tab = visit(run.watch().url)
    expect(tab.locator("h1")).to_contain_text("forklift")
    expect_reading(tab, "states", x=1, y=0)
    expect(tab.locator("output")).to_have_text("OK")
    expect(tab.locator(".plane .rollouts")).not_to_have_attribute("d", "")

    slider(tab, "goal[1]").fill("1.5")
    expect_reading(tab, "states", x=1, y=1.5)
    assert robot.place == pytest.approx([1, 1.5], abs=0.01)
    centres = tab.evaluate("""() => [".robot", ".goal"].map((part) => {
      const box = document.querySelector(`.plane ${part}`).getBoundingClientRect();
      return [box.x + box.width / 2, box.y + box.height / 2];
    })""")
    assert centres[0] == pytest.approx(centres[1], abs=5)

    run.server.kill()
    expect(tab.locator("output")).to_have_text("lost; waiting for the robot")
    run.restart()
    expect(tab.locator("output")).to_have_text("OK")
    assert robot.session.reconnects.reopened == 1
    expect(slider(tab, "goal[1]")).to_have_value("1.5")
    slider(tab, "goal[0]").fill("-0.5")
    expect_reading(tab, "states", x=-0.5, y=1.5)


def test_tuned_values_are_copied_as_problem_text(run, visit, cli):
    run.serve("--allow-tune")
    run.robot(POINT + "param table[2, 2]\ncost listed = sum(table[0]) * x\n")
    tab = visit(run.watch().url)
    field = tab.get_by_label("top_speed as a number")
    expect(field).to_have_value("4")
    field.fill("-1")
    field.press("Enter")
    expect(tab.get_by_role("alert")).to_contain_text("above its upper bound")
    expect(field).to_have_value("4")

    field.fill("100")  # Beyond the slider
    field.press("Enter")
    slider(tab, "table[1, 0]").fill("0.5")
    slider(tab, "sigma of vy").fill("0.25")
    tab.get_by_label("update").select_option("mppi")
    slider(tab, "momentum").fill("0.5")
    expect(tab.locator(".tuned")).to_contain_text("momentum")
    tab.get_by_text("Copy").click()
    text = tab.evaluate("navigator.clipboard.readText()")
    assert text.startswith("param top_speed = 100\nparam table = [[0, 0], [0.5, 0]]\n")
    checked = cli.json("check", cli.write(text + POINT.replace("param top_speed = 4\n", "")))
    assert checked["options"].keys() == {"update", "sigma", "momentum"}
    assert checked["options"]["sigma"].endswith(", 0.25]")


def test_estimates_are_shown_and_a_slider_restarts_one(run, visit):
    run.serve("--allow-tune")
    geared = POINT.replace(
        "der x = vx", "param gain = 2\nestimate gain in [0.5, 3]\nder x = gain * vx"
    )
    run.robot(geared)
    tab = visit(run.watch().url)
    expect_reading(tab, "estimates", gain=1)
    expect_reading(tab, "states", x=1)
    assert [slider(tab, "gain").get_attribute(end) for end in ("min", "max")] == ["0.5", "3"]

    slider(tab, "gain").fill("1.5")  # At rest, the robot has nothing to learn from.
    expect_reading(tab, "estimates", gain=1.5)
    slider(tab, "goal[0]").fill("-1")
    expect_reading(tab, "estimates", gain=1)


def test_a_state_that_departs_from_the_model_is_named(run, visit):
    run.serve("--allow-watch")
    run.robot(POINT.replace("der y = vy", "der y = vy + 3"))
    expect(visit(run.watch().url).locator(".moment")).to_contain_text("State y departs")


def test_names_stay_text_and_robots_are_chosen_from_the_fleet(run, visit):
    name = "<img src=x></script>&amp;"
    run.serve("--allow-watch")
    run.open(label="parked")
    run.robot(POINT + "require beyond: x > 9\n", label=name)
    tab = visit(run.watch().url)
    expect(tab.locator("output")).to_have_text("choose a session")
    tab.get_by_role("button", name=name).click()
    expect(tab.locator("output")).to_have_text("INFEASIBLE")
    expect(tab.locator(".moment")).to_contain_text("beyond")
    assert tab.inner_text("h1").startswith(name)
    assert tab.locator("img").count() == 0
    expect(slider(tab, "top_speed")).to_be_disabled()
    tab.get_by_role("button", name="parked").click()
    expect(tab.locator("output")).to_have_text("the robot sends no steps")


def test_of_two_robots_with_one_name_neither_is_taken_for_the_other(run, visit):
    run.serve("--allow-tune")
    first, _ = run.robot(), run.robot()
    tab = visit(run.watch().url)
    tab.get_by_role("button", name="session 1").click()
    expect(tab.locator("output")).to_have_text("OK")
    first.__exit__()
    first.session.close()
    expect(tab.locator("summary")).to_have_text("1 session")
    expect(tab.locator("output")).to_have_text("lost; choose a session")


@pytest.mark.parametrize(
    ("problem", "parts"),
    [("rover", [".map", ".route", ".obstacle", ".plan"]), ("quadruped", [".motion canvas"])],
)
def test_simulate_shows_a_library_problem_live(run, visit, problem, parts):
    tab = visit(run.start("simulate", problem, "--watch")[1])
    for part in parts:
        expect(tab.locator(f".stage {part}").first).to_be_visible()
    expect(tab.locator("aside fieldset")).to_be_enabled()
    assert "NaN" not in tab.inner_text("body")


def test_simulate_keeps_to_the_clock_and_to_what_was_tuned(run, cli):
    began = time.monotonic()
    flags = ("--param", "goal=[2, 0]", "--steps", 50, "--watch")
    cli.text("simulate", cli.write(POINT), *flags, "--runs", 2)
    assert time.monotonic() - began > 1.9

    page = Page(run.start("simulate", "robot.mpc", *flags)[1])
    page.tune({"goal": [3, 0]})
    tuned = page.post("fleet")["sessions"][0]
    wait_until(lambda: page.post("fleet")["sessions"][0]["steps"] > tuned["steps"] + 60)
    assert page.post("look", key=tuned["key"], version=0)["params"]["goal"] == [3, 0]
    assert "excludes" in cli.refusal("simulate", "rover", "--watch", "--json")


def test_the_port_answers_only_to_its_own_address_and_origin(run):
    run.serve("--allow-tune")
    page = run.watch()
    own, fleet = f"http://{page.host}", page.path + "fleet"
    assert page.request("GET", page.path)[0] == 200
    assert page.request("POST", fleet, "{}", Origin=own)[0] == 200
    tunnel = {"Host": "localhost:9", "Origin": "http://localhost:9"}
    assert page.request("POST", fleet, "{}", **tunnel)[0] == 200
    for method, path, headers in [
        ("GET", "/", {}),
        ("GET", page.path[:-2] + "/", {}),
        ("GET", fleet, {}),
        ("GET", page.path, {"Host": "elsewhere.example"}),
        ("GET", page.path, {"Origin": "http://elsewhere.example"}),
        ("POST", "/fleet", {"Origin": own}),
        ("POST", fleet, {}),
        ("POST", fleet, {"Origin": "null"}),
        ("POST", fleet, {"Origin": "http://127.0.0.1:9"}),
        ("POST", fleet, {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"}),
        ("OPTIONS", fleet, {"Origin": own}),
    ]:
        assert page.request(method, path, **headers)[0] == 403, (method, path, headers)
    for body in "{", "[]", '{"key": {"channel": 7, "server": "", "id": 1}, "version": 0}':
        assert "error" in json.loads(page.request("POST", page.path + "look", body, Origin=own)[1])
    assert run.watch().path != page.path


def test_it_says_why_it_cannot_start(run, cli):
    run.serve()
    assert "--allow-watch" in cli.refusal("watch", "--server", run.address)
    assert "--allow-watch" in cli.refusal(
        "simulate", "pendulum", "--watch", "--server", run.address
    )
    run.serve("--allow-watch")
    port = run.watch().host.split(":")[1]
    assert "taken" in cli.refusal("watch", "--server", run.address, "--page-port", port)
    run.server.kill()
    run.server.wait()
    assert "cannot reach" in cli.refusal("watch", "--server", run.address)


def test_a_watcher_that_hangs_holds_up_neither_the_robot_nor_another(run, visit):
    run.serve("--allow-watch")
    robot = run.robot()
    other = run.watch()
    expect_reading(visit(run.watch().url), "states", x=1)
    run.watcher.send_signal(signal.SIGSTOP)
    steps = robot.steps
    wait_until(lambda: robot.steps > steps + 50)
    key = other.post("fleet")["sessions"][0]["key"]
    wait_until(lambda: "tick" in other.post("look", key=key, version=0))
    assert robot.session.reconnects == trmpc.Reconnects()


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
@pytest.mark.parametrize("restored", [False, True])
def test_tuned_values_survive_the_python_clients_failover(run, how, restored):
    run.serve("--allow-tune")
    session = run.open(epsilon=1)
    if restored:
        checkpoint = session.save()
        session.close()
        client = run.clients.enter_context(trmpc.connect(run.address))
        session = run.clients.enter_context(client.restore(checkpoint))
    run.watch().tune({"goal": [-9, 0], "top_speed": [3]}, update="mppi")  # That ends `epsilon`.
    assert session.step([0, 0], params={"top_speed": 2}).control[0] == pytest.approx(-2)
    assert session.options["update"] == "mppi"
    for ending in how, signal.SIGKILL:
        run.restart(ending)
        assert session.step([0, 0]).control[0] == pytest.approx(-2)
        assert session.options["update"] == "mppi"


def test_step_all_keeps_tuned_values_too(run):
    run.serve("--allow-tune")
    with trmpc.connect(run.address) as client, client.open(POINT) as session:
        client.step_all([session], np.zeros((1, 2)))
        run.watch().tune({"goal": [-9, 0]})
        client.step_all([session], np.zeros((1, 2)))
        run.restart()
        assert session.step([0, 0]).control[0] == pytest.approx(-4)


def test_a_recording_replays_what_was_tuned(run, tmp_path):
    run.serve("--allow-tune")
    with trmpc.connect(run.address) as client:
        with client.open(POINT, record=tmp_path / "run.mcap") as session:
            controls = [session.step([0, 0]).control]
            run.watch().tune({"goal": [-0.1, 0.1]}, samples="50")
            controls += [session.step([0, 0]).control for _ in range(2)]
        replayed = client.replay(trmpc.read_recording(tmp_path / "run.mcap"))
    assert np.array_equal([reply.control for reply in replayed], controls)
