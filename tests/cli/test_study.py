import csv
import math
import statistics
import subprocess
import sys
from pathlib import Path

import pytest
import trmpc

SHORT = ("study", "truck", "--steps", 5, "--runs", 6)
STUDENT_975_5 = 2.570582  # For five degrees of freedom


def read(cli, name, **wanted):
    with (cli.folder / "study" / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def column(rows, name):
    return [float(row[name]) for row in rows]


def test_the_papers_study_has_every_experiment(cli, browse):
    cli.text("study", "--runs", 2, "--steps", 3)
    cells = {"epsilon": 4 * 6, "samples": 9 * 6, "iterations": 9 * 4, "time": 9}
    for problem in ("cartpole", "truck"):
        for name, count in cells.items():
            assert len(read(cli, "summary", problem=problem, experiment=name)) == count
    # Nine methods that really differ
    assert (
        len(set(column(read(cli, "summary", problem="truck", experiment="time"), "cost_mean"))) == 9
    )
    page = browse("study/study.html")
    assert page.locator("section").count() == 9
    assert page.locator("section").first.locator("select").input_value() == "epsilon=2"


def test_only_the_entropy_bound_prevents_the_collapse(cli):
    cli.text("study", "--experiment", "collapse", "--runs", 10)
    free, bounded = column(read(cli, "summary", value="100"), "cost_median")
    assert free > 100
    assert bounded < 1e-2


@pytest.fixture(scope="module")
def runners(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runners")
    script = Path(__file__).parents[2] / "bench/locomotion.py"
    subprocess.run([sys.executable, script, folder], check=True)
    return folder


@pytest.mark.parametrize("name", ["cheetah", "walker"])
def test_a_runners_cost_is_the_reward_that_it_misses(runners, name, monkeypatch):
    monkeypatch.setenv("MUJOCO_GL", "disable")
    from dm_control import suite

    world = suite.load(name, "run", task_kwargs={"random": 0})
    physics, random = world.physics, world.task.random
    text = (runners / f"{name}.mpc").read_text(encoding="utf-8")
    text = text.replace("\nhorizon 10\n", "\nhorizon 1\n")
    with trmpc.local() as client, client.open(text, preset="paper", samples=8) as session:
        for speed in range(-2, 13):
            with physics.reset_context():
                physics.data.qpos = random.uniform(-0.4, 0.4, physics.model.nq)
                physics.data.qvel = random.normal(0, 1, physics.model.nv)
                physics.named.data.qvel["rootx"] = speed
            missed = session.step(physics.get_state(), want_terms=True).terms["missed"]
            assert missed == pytest.approx(1 - world.task.get_reward(physics), abs=1e-9)


def test_locomotion_has_the_settings_of_the_papers_second_version(cli, runners):
    run = (runners / "walker.mpc", "--runs", 1, "--steps", 8)
    cli.text("study", *run, "--experiment", "locomotion")
    assert len(set(column(read(cli, "runs"), "cost"))) == 9
    settings = ["preset=paper", "samples=100", "sigma=1", "beta=1", "epsilon=3", "min_entropy=-75"]
    alone = cli.json("simulate", *run, *(f"--set={setting}" for setting in settings))
    assert column(read(cli, "runs", method="dsTR"), "cost") == [alone["cost"]["mean"]]


def test_a_cell_has_the_runs_that_simulate_gives(cli):
    shared = ("--seed", 4, "--jitter", 0.1, "--set", "preset=paper")
    cli.text(*SHORT, *shared, "--grid", "sigma=[0.1, 2],1", "--grid", "noise=0,0.5")
    flags = ("--set", "sigma=[0.1, 2]", "--noise", 0.5)
    expected = cli.json("simulate", *SHORT[1:], *shared, *flags)["per_run"]
    rows = read(cli, "runs", method="noise=0.5", value="[0.1, 2]")
    assert column(rows, "cost") == [run["cost"] for run in expected]
    assert column(rows, "smoothness") == [run["smoothness"] for run in expected]


def test_differences_are_paired(cli):
    methods = ("--method", "update=best", "--method", "update=mppi momentum=0.5")
    text = cli.text(*SHORT, "--set", "preset=paper", "--grid", "samples=8,16", *methods)
    pairs = read(cli, "pairs")
    assert len(pairs) == 4 * 2
    for pair in pairs:
        own = read(cli, "runs", method=pair["method"], value=pair["value"])
        base = read(cli, "runs", method=pair["baseline_method"], value=pair["baseline_value"])
        gaps = [a - b for a, b in zip(column(own, "cost"), column(base, "cost"), strict=True)]
        mean, margin = statistics.mean(gaps), STUDENT_975_5 * statistics.stdev(gaps) / math.sqrt(6)
        found = [float(pair[f"cost_{part}"]) for part in ("low", "difference", "high")]
        assert found == pytest.approx([mean - margin, mean, mean + margin], abs=margin * 1e-5)
    assert text.count("  baseline\n") == 2


def test_a_grid_of_params_and_its_page(cli, browse):
    problem = cli.conveyor(name='a,"b" <img src=x>.mpc')
    cli.text("study", problem, "--runs", 2, "--grid", "plant-param.gain=1,2,1e30")
    rows = read(cli, "summary", problem=problem)
    assert [row["cost_mean"] for row in rows] == ["3.0", "6.0", ""]
    assert [row["successes"] for row in rows] == ["2", "2", "0"]

    page = browse("study/study.html")
    assert page.inner_text("h2") == f"{problem}: grid"
    assert page.locator("img").count() == 0
    assert page.locator("figure").first.locator("circle").count() == 2
    page.click("summary")
    assert "3 [3, 3]" in page.inner_text("table")
    page.select_option("select", "plant-param.gain=2")
    assert "-3 [-3, -3]" in page.inner_text("table")
    with page.expect_download() as saved:
        page.get_by_text("Save as SVG").first.click()
    assert saved.value.path().read_text(encoding="utf-8").startswith("<svg xmlns=")


@pytest.mark.parametrize("name", ["=1+1.mpc", "+A1.mpc", "@SUM(1,2).mpc", " =1.mpc"])
def test_a_name_stays_text_in_a_spreadsheet_and_a_number_a_number(cli, name):
    cli.text("study", cli.conveyor(name=name), "--runs", 2, "--grid", "plant-param.gain=-1,2")
    for table in "runs", "summary", "pairs":
        rows = read(cli, table)
        assert {row["problem"] for row in rows} == {f"'{name}"}
        assert not any(cell.startswith("'-") for row in rows for cell in row.values())


def test_a_study_that_is_stopped_keeps_finished_experiments(cli, browse):
    endless = cli.write(
        "dt 1\nhorizon 500\nstate x\ncontrol u in [-1, 1]\nnext x = sin(x + u)\ncost c = x^2\n"
        "option samples = 2000\nsteps 1000000\n",
        "endless.mpc",
    )
    with cli.start("study", cli.conveyor(), endless, "--method", "sampler=random") as process:
        try:
            assert process.stdout.readline() == "robot.mpc: grid\n"
        finally:
            process.kill()
    assert len(read(cli, "runs", problem="robot.mpc")) == 100
    assert "1 of 2 experiments" in browse("study/study.html").inner_text("body")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--grid samples", "NAME=VALUE"),
        ("--grid samples=", "needs 1 to 64 values"),
        ("--grid samples=8,8", "has '8' twice"),
        ("--grid samples=8,0", "samples must be from 1"),
        ("--grid smples=8", "did you mean 'samples'"),
        ("--grid jitter=0,2", "from 0 to 1"),
        ("--grid samples=8 --set samples=9", "'samples' is set twice"),
        ("--grid noise=1 --noise 2", "'noise' is set twice"),
        ("--grid update=trust_region,cem --set epsilon=1", "epsilon does not apply to update=cem"),
        ("--method mppi", "NAME=VALUE"),
        ("--experiment sample", "did you mean 'samples'"),
        ("--experiment time --grid samples=8", "excludes"),
        ("truck --grid samples=8", "named twice"),
        ("--grid samples=8 --out taken/study", "cannot make the folder"),
    ],
)
def test_bad_flags_are_refused_before_any_run(cli, flags, cause):
    cli.write("", "taken")
    assert cause in cli.refusal("study", "truck", *flags.split())
    assert [path.name for path in cli.folder.iterdir()] == ["taken"]
