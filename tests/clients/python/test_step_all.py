import os
import signal
import threading
import time

import numpy as np
import pytest
import trmpc
from faults import INTEGRATOR, EarlierServer, Relay

STATES = np.linspace(-2, 2, 4)[:, None]


class Fleet:
    """Four robots, and four twins that step one by one on an undisturbed server."""

    def __init__(self, client, twin_client, **keywords):
        self.client = client
        self.sessions = [client.open(INTEGRATOR, seed=k, **keywords) for k in range(4)]
        self.twins = [twin_client.open(INTEGRATOR, seed=k) for k in range(4)]

    def step(self, **keywords):
        inner = [getattr(session, "_inner", session) for session in self.sessions]
        return self.client.step_all(inner, STATES, **keywords)

    def step_twins(self, **keywords):
        return [twin.step(state, **keywords) for twin, state in zip(self.twins, STATES)]

    def has_its_twins_bits(self, **keywords):
        return plans(self.step(**keywords)) == plans(self.step_twins(**keywords))

    def misses(self, timeout=0.02, **keywords):
        return kinds(self.step(timeout=timeout, **keywords)) == {trmpc.NoAnswerError}

    def reconnects(self):
        return {session.reconnects for session in self.sessions}


def plans(replies):
    return [(reply.time, reply.cost, reply.plan.controls.tolist()) for reply in replies]


def kinds(replies):
    return set(map(type, replies))


def freeze(server):
    server.process.send_signal(signal.SIGSTOP)
    os.waitpid(server.process.pid, os.WUNTRACED)


def test_each_has_the_bits_that_it_has_alone_and_all_share_one_message(api, client, server):
    with EarlierServer(server.address, knows_step_all=True) as spy, api.connect(spy.address) as far:
        fleet = Fleet(far, client)
        spy.kinds.clear()
        assert fleet.has_its_twins_bits(params={"goal": 1})
        assert fleet.has_its_twins_bits()
        assert spy.kinds == ["step_all", "step_all"]
        assert fleet.has_its_twins_bits(samples=50)
        assert fleet.has_its_twins_bits(reset=True)


def test_an_error_is_one_robots(either, client):
    fleet = Fleet(either, client)
    fleet.sessions[3].close()
    replies = fleet.step(each=[{"params": {"gaol": 1}}, {}, {"time": "noon"}, {}])
    assert [type(reply) for reply in replies] == [
        trmpc.InputError,
        trmpc.Reply,
        trmpc.InputError,
        trmpc.Error,
    ]
    assert "gaol" in str(replies[0])
    assert plans([replies[1]]) == plans([fleet.twins[1].step(STATES[1])])
    assert fleet.sessions[0].step(STATES[0]).cost == fleet.twins[0].step(STATES[0]).cost


def test_a_bad_state_among_plain_steps_is_one_robots_error(client):
    fleet = Fleet(client, client)
    assert fleet.has_its_twins_bits()
    replies = client.step_all(fleet.sessions, np.where(STATES < -1, np.nan, STATES))
    assert isinstance(replies[0], trmpc.InputError)
    twins = [twin.step(state) for twin, state in zip(fleet.twins[1:], STATES[1:])]
    assert plans(replies[1:]) == plans(twins)
    assert fleet.has_its_twins_bits()


@pytest.mark.parametrize("interrupted", [False, True])
def test_plain_steps_that_are_given_up_still_count(client, start_server, request, interrupted):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    server = start_server()
    with trmpc.connect(server.address) as far:
        fleet = Fleet(far, client, silence_limit=100)
        assert fleet.has_its_twins_bits()
        freeze(server)
        if interrupted:
            with pytest.raises(KeyboardInterrupt):
                here = threading.get_ident()
                threading.Timer(0.3, signal.pthread_kill, [here, signal.SIGINT]).start()
                fleet.step()
        else:
            assert fleet.misses(timeout=0.7)
        server.process.send_signal(signal.SIGCONT)
        fleet.step_twins()
        assert fleet.has_its_twins_bits()
        assert fleet.has_its_twins_bits()
        assert fleet.reconnects() == {trmpc.Reconnects()}


def test_a_call_that_makes_no_sense_steps_nobody(client):
    session = client.open(INTEGRATOR)
    assert client.step_all([], []) == []
    for message, arguments, keywords in [
        ("2 entries for 1 sessions", ([session], [[0], [1]]), {}),
        ("one entry for each robot", (session, [0]), {}),
        ("must be a Session", ([client], [[0]]), {}),
        ("twice", ([session, session], [[0], [1]]), {}),
        ("one entry for each robot", ([session], [[0]]), {"each": {"reset": True}}),
        ("one timeout", ([session], [[0]]), {"each": [{"timeout": 1}]}),
    ]:
        with pytest.raises(trmpc.InputError, match=message):
            client.step_all(*arguments, **keywords)
    assert session.step([0]).time == 0


def test_sessions_on_two_servers_behind_one_address(api, client, server, start_server):
    full = start_server("--max-sessions=2")
    with Relay(full.address, server.address) as balancer, api.connect(balancer.address) as far:
        fleet = Fleet(far, client)
        assert fleet.has_its_twins_bits()
        assert fleet.has_its_twins_bits()
        assert fleet.reconnects() == {trmpc.Reconnects()}


def test_a_handover_keeps_the_bits(api, client, server, start_server):
    first = start_server()
    with api.connect(f"{first.address},{server.address}") as far:
        fleet = Fleet(far, client)
        assert fleet.has_its_twins_bits()
        first.process.send_signal(signal.SIGTERM)
        while first.process.poll() is None:
            assert fleet.has_its_twins_bits()
        first.process.communicate()
        assert fleet.has_its_twins_bits()
        assert fleet.reconnects() == {trmpc.Reconnects(handed_over=1)}


def test_a_lost_answer_is_not_applied_twice(api, client, relay):
    with api.connect(relay.address) as far:
        fleet = Fleet(far, client, silence_limit=100)
        relay.mode = "drop replies"
        assert fleet.misses(timeout=1, params={"goal": 3})
        fleet.step_twins(params={"goal": 3})
        relay.cut()
        assert fleet.has_its_twins_bits()
        assert fleet.reconnects() == {trmpc.Reconnects(resumed=1)}


@pytest.mark.parametrize("then_alone", [False, True])
def test_a_late_answer_is_not_taken_for_the_next(api, client, start_server, then_alone):
    server = start_server()
    with api.connect(server.address) as far:
        fleet = Fleet(far, client, silence_limit=100)
        freeze(server)
        for goal in 1, 2, 3:
            assert fleet.misses(params={"goal": goal})
        server.process.send_signal(signal.SIGCONT)
        if then_alone:
            replies = [one.step([2.9], want_plan=True) for one in reversed(fleet.sessions)]
        else:
            inner = [getattr(session, "_inner", session) for session in fleet.sessions]
            replies = far.step_all(inner[::-1], [[2.9]] * 4, want_plan=True)
            assert fleet.reconnects() == {trmpc.Reconnects()}
        assert [reply.time for reply in replies] == pytest.approx([0.15] * 4)
        assert [reply.plan.states[-1, 0] for reply in replies] == pytest.approx([3] * 4, abs=0.01)


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP])
def test_all_leave_a_dead_server_with_their_values(api, client, server, start_server, fault):
    first = start_server()
    with api.connect(f"{first.address},{server.address}") as far:
        fleet = Fleet(far, client)
        fleet.step(params={"goal": 5})
        freeze(first) if fault == signal.SIGSTOP else first.stop()
        end = time.monotonic() + 60
        while kinds(replies := fleet.step(timeout=0.05)) != {trmpc.Reply}:
            assert time.monotonic() < end
        assert all(reply.control > 0.9 for reply in replies)
        assert {count.reopened for count in fleet.reconnects()} == {1}


def test_a_server_without_step_all_gets_single_steps(api, client, server):
    with EarlierServer(server.address) as earlier, api.connect(earlier.address) as far:
        assert Fleet(far, client).has_its_twins_bits()


def test_a_recording_holds_its_steps_and_no_token(client, tmp_path):
    sessions = [client.open(INTEGRATOR), client.open(INTEGRATOR, record=tmp_path / "run.mcap")]
    replies = [client.step_all(sessions, [[0], [k]])[1] for k in range(3)]
    token = sessions[1]._exchange.dialer.token
    sessions[1].close()
    assert plans(client.replay(tmp_path / "run.mcap")) == plans(replies)
    assert token.encode() not in (tmp_path / "run.mcap").read_bytes()
