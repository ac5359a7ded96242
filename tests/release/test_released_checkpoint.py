"""A session that the release saved in mid-run, under `auto`, is restored whole and goes on well."""

import json

import numpy as np
import patrol
import pytest
from released import SAMPLES

RECORDED = json.loads((SAMPLES / "checkpoint_v1.json").read_text())


@pytest.fixture
def session(client):
    with client.restore((SAMPLES / "checkpoint_v1.bin").read_bytes()) as session:
        yield session


def go_on(session, ticks):
    span = range(patrol.SAVED_AT, patrol.SAVED_AT + ticks)
    return patrol.drive(session, RECORDED["state"], RECORDED["commands"], span)


def test_it_keeps_its_options_world_clock_and_commands_in_flight(session):
    assert (session.options["preset"], session.options["seed"]) == ("auto", 7)
    _, _, [reply] = go_on(session, 1)
    assert reply.plan.states[0] == pytest.approx(RECORDED["next_start"], abs=1e-8)
    for term in "pace_seen", "mud_seen", "clock_seen":
        assert reply.terms[term] == pytest.approx(RECORDED["next_terms"][term])
    # A forgotten lap would add 0.94.
    assert reply.terms["onward"] == pytest.approx(RECORDED["next_terms"]["onward"], abs=0.05)


def test_it_keeps_its_plan(session):
    session.update(refine=0, iterations=1, sigma=1e-6)  # Too little to find a plan anew
    _, _, [reply] = go_on(session, 1)
    assert reply.plan.controls[:-1] == pytest.approx(np.array(RECORDED["last_plan"][1:]), abs=0.01)


@pytest.mark.parametrize("saved_again", [False, True])
def test_it_goes_on_as_well_as_the_release_did(client, session, saved_again):
    with client.restore(session.save()) if saved_again else session as restored:
        states, commands, replies = go_on(restored, RECORDED["ticks"])
    assert {reply.status.name for reply in replies} == {"OK"}
    assert np.all(np.abs(np.diff(commands, axis=0)) <= np.array([0.2, 0.4]) + 1e-9)
    assert np.hypot(states[:, 0] + 1.55, states[:, 1]).min() > 0.199
    assert states[-1, :2] == pytest.approx(RECORDED["end"][:2], abs=0.3)
    assert np.mean([reply.cost for reply in replies]) < 1.02 * RECORDED["mean_plan_cost"]
