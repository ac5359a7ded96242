import contextlib
import os
import signal
import threading
import time

import numpy as np
import pytest
import trmpc
from faults import INTEGRATOR, MIRROR, EarlierServer, Relay
from trmpc._messages import wire
from trmpc._session.backlog import Pending
from trmpc._session.silence_limit import SilenceLimit

ROUTE = {"route": [[-1, 3], [1, 3]]}


def open_mirror(client, **keywords):
    ground = trmpc.Grid(np.zeros((3, 4), np.uint8), 1, origin=(10, 20))
    return client.open(MIRROR, maps={"ground": ground}, paths=ROUTE, **keywords)


def miss(session, *args, **keywords):
    with pytest.raises(trmpc.NoAnswerError):
        session.step(*args, timeout=0.02, **keywords)


def test_a_cut_connection_loses_nothing(api, client, relay):
    with api.connect(relay.address) as far, client.open(INTEGRATOR) as twin:
        session = far.open(INTEGRATOR)
        for k in range(6):
            if k % 2:
                relay.cut()
            assert session.step([k]).cost == twin.step([k]).cost
        assert session.reconnects == trmpc.Reconnects(resumed=3)


def test_a_step_whose_answer_was_lost_is_not_applied_twice(api, client, relay):
    with api.connect(relay.address) as far, client.open(INTEGRATOR) as twin:
        session = far.open(INTEGRATOR)
        session.step([1])
        relay.mode = "drop replies"
        with pytest.raises(trmpc.NoAnswerError):
            session.step([2], params={"goal": 3}, timeout=1)
        relay.cut()
        twin.step([1])
        twin.step([2], params={"goal": 3})
        assert session.step([3]).cost == twin.step([3]).cost


def test_a_stopping_server_hands_over_the_same_bits(api, client, server, start_server):
    first = start_server()
    with api.connect(f"{first.address}, {server.address}") as fleet:
        session, twin = fleet.open(INTEGRATOR), client.open(INTEGRATOR)
        for k in range(6):
            if k == 3:
                first.stop(signal.SIGTERM)
            assert session.step([k]).cost == twin.step([k]).cost
        assert session.reconnects == trmpc.Reconnects(handed_over=1)


@pytest.mark.parametrize("restored", [False, True])
def test_after_a_crash_the_session_is_rebuilt_whole(api, server, start_server, restored):
    first = start_server()
    with api.connect(f"{first.address},{server.address}") as fleet:
        session = open_mirror(fleet)
        if restored:
            session = fleet.restore(session.save())
        goal = np.array(5.0)
        session.step([0], params={"goal": goal}, references={"target": np.arange(50)}, time=100)
        goal[...] = -5  # The client must have kept a copy.
        session.update(maps={"ground": trmpc.Patch([[0.25]], 1, 2)}, samples=77)
        with pytest.raises(trmpc.InputError):
            session.update(params={"goal": np.nan})
        for _ in range(3):
            last = session.step([0])
        first.stop()
        reply = session.step([0], want_terms=True)
        assert session.reconnects == trmpc.Reconnects(reopened=1)
        assert session.options["samples"] == 77
    assert reply.time == pytest.approx(100.4)
    seen = [reply.terms[name] for name in ("goal_seen", "cell_seen", "route_seen", "target_now")]
    assert seen == pytest.approx([5, 0.25, 3, 4])
    assert reply.terms["time_now"] == pytest.approx(0.4)
    # From rest the rate limit would allow only 0.2.
    assert last.control > 0.5
    assert abs(reply.control - last.control) <= 0.2 + 1e-9


@pytest.mark.parametrize("crashed", [False, True])
def test_an_outage_is_bridged_by_the_plan_and_its_changes_arrive(api, relay, start_server, crashed):
    server = start_server() if crashed else relay
    with api.connect(server.address) as client:
        session = open_mirror(client, params={"goal": 5})
        assert session.planned_control() is None
        plan = session.step([0]).plan
        server.stop() if crashed else relay.cut(then="refuse")
        for k in range(1, 14):
            changes = {"references": {"target": np.arange(50)}} if k == 2 else {}
            miss(session, [0], params={"goal": k}, **changes)
            expected = plan.controls[k] if k < 10 else None
            assert session.planned_control() == expected
        start_server(listen=server.address) if crashed else relay.cut(then="pass")
        terms = session.step([0], want_terms=True).terms
    seen = [terms[name] for name in ("goal_seen", "target_now", "time_now")]
    assert seen == pytest.approx([13, 12, 1.4])


def test_a_late_refusal_is_reported_with_the_next_reply(api, relay):
    with api.connect(relay.address) as client:
        session = client.open(INTEGRATOR)
        relay.cut(then="refuse")
        miss(session, [0], params={"gaol": 1})
        relay.cut(then="pass")
        assert "gaol" in session.step([0]).warning


def test_a_bad_value_in_an_outage_takes_no_good_one_with_it(api, relay):
    with api.connect(relay.address) as client:
        session = open_mirror(client)
        relay.cut(then="refuse")
        miss(session, [0], params={"goal": 4})
        miss(session, [0], params={"rows": [[np.nan, 1]]})
        miss(session, [0], maps={"ground": trmpc.Patch([[7, 8]], 1, 1)})
        miss(session, [0], maps={"ground": trmpc.Patch([[9]], 1, 1)})
        relay.cut(then="pass")
        reply = session.step([0], want_terms=True)
    assert "rows" in reply.warning
    assert (reply.terms["goal_seen"], reply.terms["cell_seen"]) == (4, 8)


def test_a_frozen_server_is_given_up(api, server, start_server):
    first = start_server()
    with api.connect(f"{first.address},{server.address}") as fleet:
        session = fleet.open(INTEGRATOR, silence_limit=0.5)
        session.step([1])
        first.process.send_signal(signal.SIGSTOP)
        os.waitpid(first.process.pid, os.WUNTRACED)
        miss(session, [1])
        time.sleep(0.6)
        assert session.step([1]).status is trmpc.Status.OK
        assert session.reconnects == trmpc.Reconnects(reopened=1)


def test_behind_a_balancer_a_frozen_server_is_left_by_default(api, server, start_server):
    first = start_server()
    with Relay(*[first.address] * 4, server.address) as way, api.connect(way.address) as client:
        session = client.open(INTEGRATOR)
        session.step([1])
        first.process.send_signal(signal.SIGSTOP)
        os.waitpid(first.process.pid, os.WUNTRACED)
        miss(session, [1])
        time.sleep(1.1)
        assert session.step([1]).status is trmpc.Status.OK
        assert session.reconnects == trmpc.Reconnects(reopened=1)


def test_the_default_silence_limit_lies_inside_the_plan_unless_steps_are_slow(client):
    problem = client.check(builtin="cartpole")
    step = Pending("step", wire.ControlRequest(step={}), sequence=1)
    limit = SilenceLimit(None)
    assert limit.for_request(step, problem) == 1
    limit.step_took(0.001)
    assert limit.for_request(step, problem) == pytest.approx(0.2, abs=1e-3)
    limit.step_took(0.25)
    limit.step_took(0.001)
    assert limit.for_request(step, problem) == pytest.approx(0.75, abs=0.02)


def test_behind_a_balancer_a_full_server_is_passed_by(api, server, start_server):
    full = start_server("--max-sessions=1")
    with Relay(*[full.address] * 2, server.address) as way, api.connect(way.address) as client:
        first, second = client.open(INTEGRATOR), client.open(INTEGRATOR)
        assert first.step([1]).cost == second.step([1]).cost
        assert first.reconnects == trmpc.Reconnects()


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("steps_since_restoring", [None, 0, 2])
def test_a_checkpoint_that_a_server_cannot_read_falls_back_to_reopening(
    server, start_server, how, steps_since_restoring
):
    first = start_server()
    with contextlib.ExitStack() as stack:
        earlier = stack.enter_context(EarlierServer(server.address))
        client = stack.enter_context(trmpc.connect(f"{first.address},{earlier.address}"))
        session = open_mirror(client, samples=77, references={"target": np.arange(50)})
        session.step([0], params={"goal": 5}, time=100)
        for left in 3, 2, 1, 0:
            if left == steps_since_restoring:
                session = client.restore(session.save())
            if left:
                session.step([0])
        first.stop(how)
        terms = session.step([0], want_terms=True).terms
        assert session.reconnects == trmpc.Reconnects(reopened=1)
        assert session.options["samples"] == 77
    seen = [terms[name] for name in ("goal_seen", "route_seen", "target_now", "time_now")]
    assert seen == pytest.approx([5, 3, 4, 0.4])


def test_late_answers_are_not_taken_for_the_newest(api, start_server):
    server = start_server()
    with api.connect(server.address) as client:
        session = client.open(INTEGRATOR, silence_limit=100)
        server.process.send_signal(signal.SIGSTOP)
        os.waitpid(server.process.pid, os.WUNTRACED)
        for k in range(40):
            miss(session, [k], params={"goal": k})
        server.process.send_signal(signal.SIGCONT)
        reply = session.step([38.5], want_plan=True)
        assert (reply.plan.states[0], reply.time) == (38.5, pytest.approx(2))
        assert reply.plan.states[-1] > 38.7
        assert session.reconnects == trmpc.Reconnects()


def test_ctrl_c_in_a_step_leaves_the_session_fit_to_stop_the_robot(start_server, request):
    # A shell's background job starts with SIGINT ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    server = start_server()
    with trmpc.connect(server.address) as client, client.open(INTEGRATOR) as session:
        server.process.send_signal(signal.SIGSTOP)
        os.waitpid(server.process.pid, os.WUNTRACED)
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(
                0.1, signal.pthread_kill, [threading.get_ident(), signal.SIGINT]
            ).start()
            session.step([5])
        server.process.send_signal(signal.SIGCONT)
        assert session.step([-5]).control > 0


def test_a_message_over_the_limit_is_refused_once(api, start_server):
    with api.connect(start_server("--max-message=100kb").address) as client:
        session = open_mirror(client)
        with contextlib.suppress(trmpc.NoAnswerError):
            session.step([0], params={"goal": 4}, timeout=0)
        with pytest.raises(trmpc.LimitError):
            session.step([0], maps={"ground": trmpc.Grid(np.ones((400, 400)), 1)})
        terms = session.step([0], want_terms=True).terms
    assert (terms["cell_seen"], terms["goal_seen"]) == (0, 4)
