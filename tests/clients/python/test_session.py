import asyncio
import gc
import inspect
import math
import subprocess
import time

import numpy as np
import pytest
import trmpc
from faults import INTEGRATOR, MIRROR
from trmpc._connection import asyncio_transport

HANGING = [0, 0, 3.1, 0]
JOINTS = """
dt 0.1
horizon 5
state q[2], heat
control u[2] in [-1, 1]
der q = u
der heat = 0
cost far = sum(q^2) + heat
"""


def test_closes_the_loop(either):
    with either.open(INTEGRATOR, params={"goal": 1}) as session:
        x = 0.0
        for _ in range(80):
            reply = session.step([x])
            x += 0.05 * reply.control[0]
    assert reply.status is trmpc.Status.OK
    assert x == pytest.approx(1, abs=0.05)


def test_reply_holds_what_was_asked_for(either):
    with either.open(builtin="cartpole", preset="paper", samples=50, seed=1) as session:
        assert session.problem.states == ("x", "v", "phi", "omega")
        assert session.problem.params["pole_mass"].default == 0.1
        assert (session.options["samples"], session.options["epsilon"]) == (50, 2)
        assert session.server_version == trmpc.__version__
        bare = session.step(HANGING, time=5)
        full = session.step(HANGING, want_plan=True, want_terms=True, want_diagnostics=True)
    assert (bare.plan.states.shape, bare.terms, bare.iterations) == ((0, 4), {}, [])
    assert (full.plan.controls.shape, full.plan.states.shape) == ((30, 1), (31, 4))
    assert full.plan.times[0] == full.time == pytest.approx(5.02)
    assert full.plan.controls[0] == full.control
    assert sum(full.terms.values()) == pytest.approx(full.cost)
    assert len(full.iterations) == 3
    assert full.iterations[-1].best_cost == pytest.approx(full.cost)


@pytest.mark.parametrize(
    "state",
    [
        (1, 2, 3),
        np.array([1, 2, 3], np.float32),
        np.array([[1], [2], [3]]),
        np.array([3.0, 2, 1])[::-1],
        {"heat": 3, "q": [1, 2]},
        {"q[1]": 2, "q[0]": 1, "heat": np.array([3])},
    ],
)
def test_states_come_in_many_forms(client, state):
    with client.open(JOINTS) as session:
        assert session.step(state, want_plan=True).plan.states[0].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"state": [1, 2]}, "3"),
        ({"state": [1, math.nan, 3]}, r"q\[1\]"),
        ({"state": [1, None, 3]}, "real numbers"),
        ({"state": "123"}, "real numbers"),
        ({"state": np.array([1j, 2, 3])}, "real numbers"),
        ({"state": np.eye(3)}, "must be a vector"),
        ({"state": {"q": [1, 2]}}, "lacks heat"),
        ({"state": {"q": [1, 2], "haet": 3}}, "did you mean 'heat'"),
        ({"state": {"q": [1, 2], "q[0]": 1, "heat": 3}}, "given twice"),
        ({"params": {"mass": 1}}, "unknown param 'mass'"),
        ({"params": [1]}, "dict by name"),
        ({"want_plans": True}, "did you mean 'want_plan'"),
        ({"label": "a"}, "keyword of another call"),
        ({"sample": 5}, "did you mean 'samples'"),
        ({"samples": 2.5}, "whole number"),
        ({"samples": 0}, "samples"),
        ({"seed": -1}, "out of range"),
        ({"update": 3}, "must be text"),
        ({"time": math.inf}, "time"),
        ({"timeout": -1}, "0 or more seconds"),
        ({"warm_start": np.zeros((2, 5))}, "rows of 2 controls"),
        ({"maps": {"ground": np.zeros((2, 2))}}, "trmpc.Grid"),
        ({"maps": {"ground": trmpc.Patch([[1]], -1, 0)}}, "from 0"),
        ({"paths": {"route": np.zeros((2, 5))}}, r"one \(x, y\) a row"),
    ],
)
def test_a_bad_step_is_named_and_changes_nothing(client, arguments, message):
    with client.open(JOINTS) as session, client.open(JOINTS) as twin:
        with pytest.raises(trmpc.InputError, match=message):
            session.step(**{"state": [1, 2, 3], **arguments})
        after, untouched = session.step([1, 2, 3]), twin.step([1, 2, 3])
    assert (after.time, after.cost) == (untouched.time, untouched.cost)


@pytest.mark.parametrize("dtype", [np.uint8, np.float32, np.float64, np.int16])
def test_every_kind_of_live_value_arrives(either, dtype):
    cells = np.asfortranarray(np.arange(12).reshape(3, 4), dtype)
    with either.open(
        MIRROR,
        maps={"ground": trmpc.Grid(cells, 1, origin=(10, 20))},
        paths={"route": [[-1, 3], [1, 3]]},
    ) as session:
        first = session.step(
            [0], params={"rows": [[2, 3], [4, 5]]}, references={"target": [7, 8]}, want_terms=True
        ).terms
        corners = trmpc.Path([[-1, 2], [-1, 9], [1, 9], [1, 2]], closed=True)
        session.update(
            params={"rows": []},
            maps={"ground": trmpc.Patch([[0.5]], row=1, column=2)},
            paths={"route": corners},
        )
        second = session.step([0], want_terms=True).terms
    seen = "rows_seen", "target_now", "cell_seen", "route_seen"
    assert [first[name] for name in seen] == pytest.approx([26, 7, 6, 3])
    assert [second[name] for name in seen] == pytest.approx([0, 8, 0.5, 2])


def test_a_map_may_be_larger_than_a_default_grpc_message(either):
    grid = trmpc.Grid(np.full((2000, 2000), 1.5), 0.05)
    with either.open(MIRROR, maps={"ground": grid}, paths={"route": [[0, 0], [1, 0]]}) as session:
        checkpoint = session.save()
    with either.restore(checkpoint) as session:
        assert session.step([0], want_terms=True).terms["cell_seen"] == 1.5


def test_options_change_in_mid_run(either):
    with either.open(INTEGRATOR, preset="paper", sigma=0.3) as session:
        session.update(samples=np.int64(64), min_entropy="off")
        session.step([1], sigma=[0.2])
        options = session.options
    assert (options["samples"], options["min_entropy"], options["sigma"]) == (64, -math.inf, [0.2])


def test_a_restored_session_goes_on_with_the_same_bits(either):
    with either.open(builtin="cartpole") as session:
        session.step(HANGING, params={"pole_mass": 0.2})
        checkpoint = session.save()
        with either.restore(checkpoint) as copy:
            assert copy.step(HANGING).cost == session.step(HANGING).cost
    with pytest.raises(trmpc.InputError, match="checkpoint"):
        either.restore(checkpoint[:-1])


def test_an_error_in_the_text_names_the_users_line(client, tmp_path):
    line = inspect.currentframe().f_lineno
    text = """
        state yaw
        der yaw = yawn
    """
    with pytest.raises(trmpc.InputError, match=f"test_session.py:{line + 3}:19: .*'yaw'"):
        client.open(text)
    (tmp_path / "rover.mpc").write_text(text, "utf-16")
    with pytest.raises(trmpc.InputError, match=r"rover\.mpc:3:19"):
        client.check(file=tmp_path / "rover.mpc")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "exactly one"),
        ({"source": "cartpole"}, "did you mean file= or builtin="),
        ({"builtin": "cartpol"}, "cartpole"),
        ({"file": "absent.mpc"}, "cannot read the problem 'absent.mpc'"),
        ({"builtin": "cartpole", "elites": 3}, "elites"),
    ],
)
def test_a_bad_open_is_named(client, arguments, message):
    with pytest.raises(trmpc.InputError, match=message):
        client.open(**arguments)


@pytest.mark.parametrize("call", ["open", "update", "step"])
def test_warns_once_of_the_unknown_cells_of_a_ros_grid(client, caplog, call):
    def warnings_for(cells):
        caplog.clear()
        maps, paths = {"ground": trmpc.Grid(cells, 1)}, {"route": [[0, 0], [1, 0]]}
        with client.open(MIRROR, paths=paths, maps=maps if call == "open" else None) as session:
            for _ in range(2):
                session.update(maps=maps if call == "update" else None)
                session.step([0], maps=maps if call == "step" else None)
        return caplog.text.count("map 'ground' holds -1")

    assert warnings_for(np.array([[0, -1, 100]], np.int8)) == 1
    assert warnings_for([[0.0, -1.0]]) == 1
    for cells in [[0, 100]], [[-1, 0.5]], [[-2, -1]], [[-1, 200]]:
        assert warnings_for(cells) == 0


def test_lists_problems_and_logs_warnings(either, caplog):
    text = either.problems()["cartpole"] + "param spare = 1\n"
    assert either.check(text).horizon == 30
    either.open(text).close()
    assert "spare" in caplog.text


def test_closed_things_say_so(api, server):
    with api.connect(server.address) as client:
        session = client.open(INTEGRATOR)
    session.close()
    with pytest.raises(trmpc.Error, match="session is closed"):
        session.step([0])
    with pytest.raises(trmpc.Error, match="client is closed"):
        client.open(INTEGRATOR)


def test_a_full_server_has_room_again_after_a_close(api, start_server):
    with api.connect(start_server("--max-sessions=1").address) as client:
        with client.open(INTEGRATOR), pytest.raises(trmpc.LimitError):
            client.open(INTEGRATOR)
        client.open(INTEGRATOR)


def test_a_forgotten_session_lets_go_of_the_server(start_server):
    server = start_server("--grace-time=0")
    command = ["trmpc", "sessions", "--server", server.address]
    with trmpc.connect(server.address) as client:
        session = client.open(INTEGRATOR, label="forgotten")
        assert b"forgotten" in subprocess.check_output(command)
        del session
        gc.collect()
        for _ in range(200):
            if b"forgotten" not in subprocess.check_output(command):
                return
            time.sleep(0.05)
        pytest.fail("the session is still there")


def test_tasks_run_sessions_side_by_side_but_may_not_share_one():
    async def drive(client, goal):
        async with client.open(INTEGRATOR, params={"goal": goal}) as session:
            x = 0.0
            for _ in range(60):
                x += 0.05 * (await session.step([x])).control[0]
            return x

    async def main():
        async with trmpc.aio.local() as client:
            goals = np.linspace(-1, 1, 9)
            ends = await asyncio.gather(*(drive(client, goal) for goal in goals))
            assert ends == pytest.approx(goals, abs=0.05)
            session = await client.open(INTEGRATOR)
            both = session.step([0]), session.step([0])
            first, second = await asyncio.gather(*both, return_exceptions=True)
            assert isinstance(first, trmpc.Reply)
            assert "busy" in str(second)

    asyncio.run(main())


def test_a_cancelled_step_keeps_its_changes_and_its_answer_is_not_mistaken(server):
    async def main():
        async with trmpc.aio.connect(server.address) as client, client.open(INTEGRATOR) as session:
            task = asyncio.ensure_future(session.step([5], params={"goal": 1}))
            await asyncio.sleep(0)
            task.cancel()
            with pytest.raises(asyncio.CancelledError):
                await task
            reply = await session.step([0], want_plan=True)
            assert reply.plan.states[0] == 0
            assert reply.plan.states[-1] > 0.3

    asyncio.run(main())


def test_a_closed_client_leaves_nothing_for_the_next_event_loop(server):
    async def main():
        async with trmpc.aio.connect(server.address) as client:
            session = await client.open(INTEGRATOR)
            await session.step([0])
            session._exchange.abandon()  # As when it is forgotten, or closed in mid-step
        return [task.get_coro().__qualname__ for task in asyncio.all_tasks()]

    for _ in range(50):
        assert not [name for name in asyncio.run(main()) if name.startswith("AsyncCall")]


def test_a_wait_on_a_cancelled_call_keeps_its_deadline(server):
    def job(channel):
        call = channel.stream()
        assert (yield call, time.monotonic() + 0.01) is None
        call.waiter(time.monotonic() + 0.1).cancel()
        call.cancel()
        assert isinstance((yield call, time.monotonic() + 30), trmpc.Error)
        assert (yield call, time.monotonic() + 0.2) is None

    async def main():
        async with trmpc.aio.connect(server.address) as client:
            await asyncio.wait_for(asyncio_transport.run(job(client._channels[0])), 30)

    asyncio.run(main())
