"""Seeded mechanisms with every feature, and every pair of shapes, against MuJoCo."""

import re

import mujoco
import numpy as np
import pytest
import trmpc
from beside_mujoco import assert_agrees, converged, data_at, moving_states, step_errors
from random_mechanisms import PAIRS, Dice, RandomMechanism, tag

SEEDS = range(20)
FEATURES = """
    euler rk4 implicitfast gravity density viscosity wind impratio parent_contacts explicit_damping
    exact_solref gravcomp invweight free ball hinge slide range margin solref solimp ref stiffness
    rest damping armature frictionloss friction_solref friction_solimp force plane sphere capsule
    cylinder box friction condim priority contype conaffinity site joints sites couple to polynomial
    motor position velocity general gear filter exact integrate activation early pair exclude
"""


def random_model(seed):
    return mujoco.MjModel.from_xml_string(RandomMechanism(seed).xml())


def text_of(model, **keywords):
    return trmpc.from_mujoco(model, horizon=1, check=False, **keywords)


def test_the_seeds_cover_every_feature():
    statements = re.sub("#.*", "", "".join(text_of(random_model(seed)) for seed in SEEDS))
    assert set(FEATURES.split()) - set(statements.split()) == set()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_mechanism_moves_as_in_mujoco(client, seed):
    model = random_model(seed)
    states = moving_states(converged(model), 100, episode=20)
    assert_agrees(step_errors(client, text_of(model), model, states))


def two_shapes(dice, kinds, condim):
    def body(name, kind):
        surface = {**dice.surface(), "condim": condim}
        if kind == "plane":
            return tag("geom", name=name, type=kind, size=[1] * 3, zaxis=[0.3, 0.2, 1], **surface)
        geom = tag("geom", name=name, type=kind, size=dice.size(kind), **surface)
        return tag("body", "<freejoint/>" + geom)

    world = tag("worldbody", body("one", kinds[0]) + body("two", kinds[1]))
    return mujoco.MjModel.from_xml_string(tag("mujoco", world))


def pressed_together(dice, model):
    """A state in which the last body has come from a random side, until it is up to 1 cm deep."""
    data = mujoco.MjData(model)
    for joint in range(model.njnt):
        data.qpos[7 * joint + 3 : 7 * joint + 7] = dice.direction(4)
    way, depth = dice.direction(), dice.between(0, 0.01)
    way = way if model.njnt == 2 else np.abs(way) + np.array([0, 0, 1])
    near, far = 0.0, 0.5
    for _ in range(20):
        data.qpos[-7:-4] = way * (near + far) / 2
        mujoco.mj_forward(model, data)
        is_deep = data.ncon and data.contact.dist.min() < -depth
        near, far = ((near + far) / 2, far) if is_deep else (near, (near + far) / 2)
    assert data.ncon
    return np.concatenate([data.qpos, dice.between(-0.5, 0.5, model.nv)]), []


@pytest.mark.parametrize("condim", [1, 3, 4, 6])
@pytest.mark.parametrize("kinds", PAIRS, ids="-".join)
def test_two_shapes_touch_as_in_mujoco(client, kinds, condim):
    dice = Dice([PAIRS.index(kinds), condim])
    model = two_shapes(dice, kinds, condim)
    states = [pressed_together(dice, model) for _ in range(100)]
    assert_agrees(step_errors(client, text_of(model), model, states))


# Only on a plane does a capsule's axis turn the pyramid of its friction.
@pytest.mark.parametrize(("shape", "condim"), [("sphere", 6), ("capsule", 1)])
def test_a_sloping_terrain_is_a_plane(client, shape, condim):
    dice = Dice(1)
    size = dice.size(shape)
    loose = tag(
        "body", "<freejoint/>" + tag("geom", type=shape, size=size, condim=condim, priority=1)
    )
    plane = tag("geom", type="plane", size=[1, 1, 1], zaxis=[-0.25, 0, 1])
    alone, on_plane = (
        mujoco.MjModel.from_xml_string(tag("mujoco", tag("worldbody", world)))
        for world in (loose, plane + loose)
    )
    text = "map hill\n" + text_of(alone, parts="geom terrain heights hill")
    hill = trmpc.Grid(np.tile(0.25 * (np.arange(8) - 3.5), (8, 1)), 1.0, (-4, -4))
    states = [pressed_together(dice, on_plane) for _ in range(50)]
    assert_agrees(step_errors(client, text, on_plane, states, maps={"hill": hill}))


@pytest.mark.parametrize("servo", ["position", "position timeconst='.1'", "intvelocity"])
def test_a_servo_on_a_ball_takes_the_short_way_round(client, servo):
    model = mujoco.MjModel.from_xml_string(
        f"""<mujoco><worldbody><body><joint name="j" type="ball"/><geom size=".1" pos=".1 0 0"/>
        </body></worldbody><actuator><{servo} joint="j" gear="0 2 1" kv=".1" ctrlrange="-30 50"/>
        </actuator></mujoco>"""
    )
    assert_agrees(step_errors(client, text_of(model), model, moving_states(model, 100)))


def test_a_force_from_outside_is_mujocos(client):
    model = random_model(1)
    text = text_of(model, params={"push": "body b1 force", "twist": "body b1 torque"})
    wrench = [3, -2, 5, 0.1, 0.3, -0.2]

    def push(data):
        data.body("b1").xfrc_applied = wrench

    states, live = moving_states(model, 40), {"push": wrench[:3], "twist": wrench[3:]}
    assert_agrees(step_errors(client, text, model, states, push, params=live))


def contact_force(model, data, geom):
    total, wrench = np.zeros(3), np.zeros(6)
    for index, contact in enumerate(data.contact):
        mujoco.mj_contactForce(model, data, index, wrench)
        sign = int(contact.geom2 == geom) - int(contact.geom1 == geom)
        total += sign * wrench[:3] @ contact.frame.reshape(3, 3)
    return total


def readings(model, data):
    """Calls of the language, with MuJoCo's values."""
    mujoco.mj_forward(model, data)
    mujoco.mj_subtreeVel(model, data)
    values, kinds = {}, mujoco.mjtObj
    for kind, view in (
        (kinds.mjOBJ_XBODY, data.body("b1")),
        (kinds.mjOBJ_SITE, data.site("s1")),
        (kinds.mjOBJ_GEOM, data.geom("g3")),
    ):
        twist = np.zeros(6)
        mujoco.mj_objectVelocity(model, data, kind, view.id, twist, 0)
        values[f"position({view.name})"] = view.xpos
        values[f"rotation({view.name})"] = view.xmat.reshape(3, 3)
        values[f"spin({view.name})"], values[f"velocity({view.name})"] = np.split(twist, 2)
    values["position([b0, s1])"] = [data.body("b0").xpos, data.site("s1").xpos]
    for name in ("b0", "b1"):
        values[f"com({name})"] = data.body(name).subtree_com
        values[f"com_velocity({name})"] = data.body(name).subtree_linvel
    moving = model.body_mass * (model.body_treeid >= 0)
    values["com()"] = moving @ data.xipos / moving.sum()
    for geom in (geom for geom in range(2, model.ngeom) if model.geom(geom).name):
        values[f"gap(g0, g{geom})"] = mujoco.mj_geomDistance(model, data, 0, geom, 1e3, None)
        values[f"contact_force(g{geom})"] = contact_force(model, data, geom)
    for joint in (joint for joint in map(data.joint, range(model.njnt)) if joint.name):
        values[f"joint_position({joint.name})"] = joint.qpos
        values[f"joint_velocity({joint.name})"] = joint.qvel
    for tendon in map(data.tendon, range(model.ntendon)):
        values[f"joint_position({tendon.name})"] = tendon.length
        values[f"joint_velocity({tendon.name})"] = tendon.velocity
    for actuator in map(data.actuator, range(model.nu)):
        values[f"actuator_force({actuator.name})"] = actuator.force
    return {call: np.array(value) for call, value in values.items()}


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_readings_are_mujocos(client, seed):
    model = converged(random_model(seed))
    random = np.random.default_rng(seed)
    calls = readings(model, mujoco.MjData(model))
    weights = {call: random.uniform(-1, 1, value.shape).round(3) for call, value in calls.items()}
    costs = "".join(
        f"cost c{number} = sum([{call}] * {weight.tolist()})\n"
        for number, (call, weight) in enumerate(weights.items())
    )
    errors, has_touched = [], False
    with client.open(text_of(model) + costs, refine=0, samples=4, iterations=1) as session:
        for state, control in moving_states(model, 60, episode=20):
            reply = session.step(state, reset=True, warm_start=[control], want_terms=True)
            data = data_at(model, state, reply.control)
            expected = [np.sum(v * weights[call]) for call, v in readings(model, data).items()]
            got = [reply.terms[f"c{number}"] for number in range(len(calls))]
            errors.append(np.abs(np.subtract(got, expected)) / (1 + np.abs(expected)))
            has_touched |= any(contact_force(model, data, g).any() for g in range(model.ngeom))
    assert has_touched
    worst = dict(zip(calls, np.quantile(errors, 0.97, axis=0)))
    assert {call: error for call, error in worst.items() if not error < 1e-8} == {}


@pytest.mark.parametrize("kinds", PAIRS, ids="-".join)
def test_a_gap_is_mujocos_distance(client, kinds):
    dice = Dice(PAIRS.index(kinds))
    model = two_shapes(dice, kinds, condim=1)
    text = text_of(model) + "control unused in [0, 1]\ncost apart = gap(one, two)\n"
    with client.open(text, refine=0, samples=4, iterations=1) as session:
        for _ in range(30):
            state, control = pressed_together(dice, model)
            state[model.nq - 7 : model.nq - 4] *= dice.one_of([1, 1.5, 4])
            data = data_at(model, state, control)
            mujoco.mj_forward(model, data)
            expected = mujoco.mj_geomDistance(model, data, 0, 1, 10, None)
            got = session.step(state, reset=True, want_terms=True).terms["apart"]
            assert got == pytest.approx(expected, abs=1e-9)
