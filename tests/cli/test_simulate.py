import os
import pty
import statistics

import pytest

TRUCK = ("simulate", "truck", "--steps", 10, "--runs", 5)


def costs(result):
    return [run["cost"] for run in result["per_run"]]


def test_the_papers_controller_swings_the_pole_up(cli):
    result = cli.json("simulate", "cartpole", "--runs", 100, "--set", "preset=paper")
    assert result["successes"] >= 99
    assert result["cost"]["mean"] == pytest.approx(117.7, rel=0.02)
    assert result["statuses"] == {"OK": 30000, "CUT_SHORT": 0, "INFEASIBLE": 0, "FALLBACK": 0}


def test_the_papers_controller_docks_the_truck(cli):
    assert cli.json("simulate", "truck", "--runs", 100, "--set", "preset=paper")["successes"] >= 97


def test_the_summary_is_that_of_the_runs(cli):
    result = cli.json(*TRUCK, "--seed", 3)
    for measure in ("cost", "smoothness"):
        values = [run[measure] for run in result["per_run"]]
        q1, median, q3 = statistics.quantiles(values, method="inclusive")
        expected = {"mean": statistics.mean(values), "median": median, "q1": q1, "q3": q3}
        assert result[measure] == pytest.approx(expected)
    assert 0 < result["solve_us"]["median"] < result["round_trip_us"]["median"]
    assert (result["runs"], result["steps"], result["seed"]) == (5, 10, 3)


def test_results_depend_on_neither_threads_nor_server(cli):
    alone = cli.json(*TRUCK, "--parallel", 1)["per_run"]
    with cli.start("serve", "--listen", "127.0.0.1:0") as server:
        try:
            address = server.stdout.readline().split()[-1]
            assert cli.json(*TRUCK, "--parallel", 5, "--server", address)["per_run"] == alone
        finally:
            server.terminate()
            server.communicate()
    assert address in cli.refusal(*TRUCK, "--server", address)


def test_a_runs_start_depends_on_the_seed_alone(cli):
    command = ("simulate", cli.conveyor("start x = uniform(0, 1)"), "--runs", 3)
    starts = costs(cli.json(*command))
    assert len(set(starts)) == 3
    assert costs(cli.json(*command, "--set", "update=cem", "--set", "seed=5")) == starts
    assert not set(costs(cli.json(*command, "--seed", 1))) & set(starts)


@pytest.mark.parametrize("in_file", [False, True])
def test_a_solver_seed_gives_each_run_its_own(cli, in_file):
    def run(seed):
        text = (
            "dt 1\nhorizon 3\nstate x\ncontrol u in [-1, 1]\nnext x = x + u\ncost c = (x - 1)^2\n"
        )
        problem = cli.write(text + (f"option seed = {seed}\n" if in_file else ""))
        flags = ["--set", "preset=paper", *([] if in_file else ["--set", f"seed={seed}"])]
        return costs(cli.json("simulate", problem, "--runs", 2, "--steps", 3, *flags))

    assert len(set(run(1) + run(2))) == 4


@pytest.mark.parametrize(
    ("flags", "cost"),
    [
        ([], 0 + 0.5 + 1 + 1.5),
        (["--steps", 2], 0.5),
        (["--param", "speed=2"], 6),
        (["--plant-param", "gain=3"], 9),
        (["--plant-param", "speed=3"], 3),
    ],
)
def test_known_costs(cli, flags, cost):
    assert costs(cli.json("simulate", cli.conveyor(), *flags)) == [pytest.approx(cost)]


def test_a_param_error_goes_both_ways(cli):
    result = cli.json("simulate", cli.conveyor(), "--param-error", 0.1, "--runs", 16)
    assert {round(cost, 9) for cost in costs(result)} == {2.7, 3.3}


@pytest.mark.parametrize("name", ["noise", "delay", "jitter"])
def test_a_disturbance_changes_the_runs_repeatably(cli, name):
    command = ("simulate", "cartpole", "--steps", 10, "--set", "preset=paper")
    disturbed = cli.json(*command, f"--{name}", 0.1)
    assert disturbed["conditions"] == {name: "0.1"}
    assert costs(cli.json(*command, f"--{name}", 0.1)) == costs(disturbed)
    assert costs(cli.json(*command)) != costs(disturbed)


def test_a_budget_cuts_steps_short(cli):
    assert cli.json(*TRUCK, "--budget", 1e-9)["statuses"]["CUT_SHORT"] == 50


def test_a_missed_goal_is_explained(cli):
    text = cli.text("simulate", cli.conveyor("success x > 5"), "--runs", 2)
    assert "0 of 2 runs succeeded" in text
    assert "2 did not meet `success` at the end: run 0, 1" in text


def test_a_broken_require_counts_as_unnoticed_only_if_every_reply_was_ok(cli):
    problem = cli.conveyor("require wall: x < 2.6")
    noticed = cli.json("simulate", problem, "--steps", 8)
    assert (noticed["broke_require"], noticed["broke_require_while_ok"]) == (1, 0)
    assert noticed["per_run"][0]["failure"] == "broke require 'wall'"
    assert "run 0, INFEASIBLE at 1 s" in cli.text("simulate", problem, "--steps", 8)
    unnoticed = cli.json("simulate", problem, "--steps", 1, "--plant-param", "gain=10")
    assert (unnoticed["successes"], unnoticed["broke_require_while_ok"]) == (0, 1)


def test_a_robot_that_diverges_is_a_failed_run(cli):
    result = cli.json("simulate", cli.conveyor(), "--plant-param", "gain=1e30", "--runs", 2)
    assert [run["failure"] for run in result["per_run"]] == ["diverged"] * 2
    assert result["cost"] == dict.fromkeys(["mean", "median", "q1", "q3"])


def test_progress_shows_on_a_terminal_only(cli):
    assert cli.run(*TRUCK).stderr == ""
    screen, terminal = pty.openpty()
    with cli.start(*TRUCK, stderr=terminal) as process:
        process.communicate()
    os.close(terminal)
    assert b"truck [" in os.read(screen, 4096)
    os.close(screen)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--runs 0", "--runs: must be from 1"),
        ("--seed -1", "--seed: must be a whole number"),
        ("--noise nan", "--noise: must be from 0"),
        ("--jitter 20", "--jitter: must be from 0 to 1"),
        ("--set samples", "NAME=VALUE"),
        ("--set smples=3", "did you mean 'samples'"),
        ("--set samples=0", "samples must be from 1"),
        ("--set update=cem --set epsilon=1", "epsilon does not apply to update=cem"),
        ("--param top_sped=1", "did you mean 'top_speed'"),
        ("--param top_speed=fast", "must be a number"),
        ("--param top_speed=0,5", "top_speed"),
        ("--param people=[]", "`scene` line"),
        ("--plant-param people=[]", "`scene` line"),
        ("--plant-param speed_gain=inf", "finite"),
        ("--runs 100000 --steps 100000", "steps in all"),
        ("--report-run 0", "--report"),
        ("--report page.html --report-run 1", "the runs are 0 to 0"),
        ("--report page.html --steps 1000000", "too large for a browser"),
        ("--report missing/page.html", "No such file or directory"),
        ("--report .", "not a regular file"),
    ],
)
def test_bad_flags_are_refused_before_any_run(cli, flags, cause):
    assert cause in cli.refusal("simulate", "rover", *flags.split())
    assert list(cli.folder.iterdir()) == []


def test_a_refused_report_harms_no_file(cli):
    problem, page = cli.conveyor(), cli.write("earlier", "page.html")
    before = {path: path.read_bytes() for path in cli.folder.iterdir()}
    assert "overwrite the problem" in cli.refusal("simulate", problem, "--report", f"./{problem}")
    cli.refusal("simulate", problem, "--report", page, "--set", "samples=0")
    assert {path: path.read_bytes() for path in cli.folder.iterdir()} == before


@pytest.mark.parametrize(
    "flags", ["", "--param speed=-0.3 --param load=3 --param-error 0.1 --delay 0.01 --jitter 0.2"]
)
def test_the_quadruped_trots(cli, flags):
    assert cli.json("simulate", "quadruped", *flags.split())["successes"] == 1


def test_a_quadruped_that_cannot_push_off_fails(cli):
    slips = ("--plant-param", "grip=0.001", "--steps", 25)
    assert cli.json("simulate", "quadruped", *slips)["successes"] == 0
