"""What the importer refuses, what its keywords do, and how its text reads."""

import pickle
import re
import subprocess
import sys

import mujoco
import numpy as np
import pytest
import trmpc
from beside_mujoco import assert_agrees, moving_states, step_errors
from trmpc.robots import _fields, _links

pytestmark = pytest.mark.filterwarnings("error")

CUBE = "-1 -1 -1  1 -1 -1  -1 1 -1  1 1 -1  -1 -1 1  1 -1 1  -1 1 1  1 1 1"


def arm(more="", *, option="", joint="", hand='type="sphere" size=".05"', floor=""):
    return f"""<mujoco><option {option}/>
      <asset><mesh name="brick" vertex="{CUBE}" scale=".1 .06 .02"/></asset>
      <worldbody><geom name="floor" type="plane" size="1 1 1" {floor}/>
        <site name="hook" pos="0 0 1"/>
        <body name="upper" pos="0 0 .3"><joint name="shoulder" axis="0 1 0" {joint}/>
          <geom name="bone" type="capsule" size=".02" fromto="0 0 0 .3 0 0"/>
          <body name="lower" pos=".3 0 0"><joint name="elbow" axis="0 1 0" range="-90 90"/>
            <geom name="hand" pos=".2 0 0" {hand}/><site name="tip" pos=".25 0 0"/>
        </body></body>
        <body name="ball" pos=".4 .02 .06"><freejoint name="loose"/>
          <geom name="skin" size=".06"/></body>
      </worldbody>
      <actuator><motor name="lift" joint="shoulder" ctrlrange="-3 3"/>
        <position name="bend" joint="elbow" kp="4" kv=".1"/></actuator>
      {more}</mujoco>"""


def model_of(xml):
    return mujoco.MjModel.from_xml_string(xml)


def text_of(model, **keywords):
    return trmpc.from_mujoco(model, **{"horizon": 1, "check": False, **keywords})


def refusal(model, **keywords):
    with pytest.raises(trmpc.InputError) as caught:
        text_of(model, **keywords)
    return str(caught.value)


def assert_moves_as(client, text, model, **live):
    assert_agrees(step_errors(client, text, model, moving_states(model, 75), **live))


def test_importing_trmpc_leaves_mujoco_alone_and_its_absence_is_named():
    code = """if True:
        import sys, trmpc, trmpc.robots
        assert "mujoco" not in sys.modules
        sys.modules["mujoco"] = None
        try:
            trmpc.from_urdf("arm.urdf", horizon=1)
        except trmpc.Error as error:
            print(error)
    """
    assert "pip install mujoco" in subprocess.check_output([sys.executable, "-c", code], text=True)


def test_an_old_mujoco_is_named(monkeypatch):
    monkeypatch.setattr(mujoco, "__version__", "3.10.0")
    with pytest.raises(trmpc.Error, match=r"needs MuJoCo 4\.2, not 3\.10"):
        text_of(arm())


def test_the_text_is_a_plain_page():
    lines = text_of(arm(), horizon=30, dt=0.01).splitlines()
    assert lines[1:7] == [
        "# qpos: 0=shoulder, 1=elbow, 2:9=loose",
        "# qvel: 0=shoulder, 1=elbow, 2:8=loose",
        "# ctrl: 0=lift, 1=bend",
        "dt 0.01",
        "horizon 30",
        "integrator euler substeps 5",
    ]
    assert {
        "mechanism",
        "  geom floor plane",
        "    joint elbow hinge axis [0, 1, 0] range [-90 deg, 90 deg]",
        "    geom hand sphere size 0.05 at [0.2, 0, 0]",
        "  actuator lift motor on shoulder range [-3, 3]",
        "  actuator bend position on elbow kp 4 kv 0.1",
    } <= set(lines)


def test_names_are_made_legal_and_a_body_keeps_its_own(client):
    names = {"hand": "lower", "tip": "lower", "bone": "lower_geom", "hook": "world"}
    names.update(upper="2nd arm/x", elbow="for", skin="box", ball="größe&#10;", lift="motor")
    xml = re.sub(r'"(\w+)"', lambda found: f'"{names.get(found[1], found[1])}"', arm())
    text = text_of(xml, check=client)
    comments = " ".join(re.findall(r"^# +(.*)", text, re.MULTILINE))
    for change in (
        "site 'lower' is lower_site",
        "geom 'lower' is lower_geom2",
        "is body_2nd_arm_x",
    ):
        assert change in comments
    parts = "[lower, lower_site, lower_geom, world_site, box, größe_]"
    client.check(text + f"cost c = sum(position({parts})) + joint_position(for_joint)\n")


def test_every_kind_of_source_gives_the_same_text(tmp_path):
    xml = arm().replace('"ball"', '"Kugelgröße"')
    mujoco.mj_saveModel(model_of(xml), str(tmp_path / "a.mjb"))
    sources = [model_of(xml), mujoco.MjSpec.from_string(xml), tmp_path / "a.mjb"]
    (tmp_path / "whole.xml").write_text(xml, "utf-8")
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        (tmp_path / f"{encoding}.xml").write_text(xml, encoding)
        including = '<?xml version="1.0"?><mujoco><include file="whole.xml"/></mujoco>'
        (tmp_path / f"in-{encoding}.xml").write_text(including, encoding)
        sources += [tmp_path / f"{encoding}.xml", str(tmp_path / f"in-{encoding}.xml")]
    assert {text_of(s).partition("\n")[2] for s in sources} == {text_of(xml).partition("\n")[2]}


def test_the_callers_model_is_not_changed(client):
    model = model_of(arm(option='cone="elliptic" solver="PGS"', hand='type="mesh" mesh="brick"'))
    before = pickle.dumps(model)
    with pytest.warns(UserWarning, match="Against the unchanged model") as caught:
        text_of(model, contacts=["hand"], fit=True, approximate=True, timestep=0.004, check=client)
    assert pickle.dumps(model) == before
    assert caught[0].filename == __file__


SPATIAL = (
    '<tendon><spatial name="rope" {}><site site="hook"/>{}<site site="tip"/></spatial></tendon>'
)
ACTUATOR = "<actuator><{} name='odd'/></actuator>"
REFUSED = {
    "'connect' equalities: equality 'pin'": """<equality>
        <connect name="pin" site1="tip" site2="hook"/></equality>""",
    "'weld' equalities": '<equality><weld body1="ball" body2="lower"/></equality>',
    "run over a sphere: tendon 'rope'": SPATIAL.format("", '<geom geom="skin"/>'),
    "'refsite': actuator 'odd'": ACTUATOR.format("position site='tip' refsite='hook'"),
    "dynamics 'muscle': actuator 'odd'": ACTUATOR.format("muscle joint='elbow' lengthrange='0 1'"),
    "transmission 'body'": ACTUATOR.format("adhesion body='ball' ctrlrange='0 1'"),
    "'jointinparent'": ACTUATOR.format("motor jointinparent='loose' gear='0 0 0 1 0 0'"),
    "deformable objects: flex 'cloth'": """<worldbody>
        <flexcomp name="cloth" type="grid" dim="1" count="3 1 1" spacing=".1 .1 .1">
        <edge equality="true"/></flexcomp></worldbody>""",
    "joint 'first'": """<worldbody><body>
        <joint name="first" type="ball"/><joint type="slide"/><geom size="1"/></body>
        </worldbody>""",
}
APPROXIMATED = {
    "elliptic friction cones": arm(option='cone="elliptic"'),
    "noslip_iterations": arm(option='noslip_iterations="3"'),
    "'fricmix'": arm(option='fricmix="min"', floor='friction=".2"'),
    "integrator 'implicit'": arm(option='integrator="implicit"'),
    "flag 'override'": arm('<option o_margin=".01"><flag override="enable"/></option>'),
    "(dof_dampingpoly): joint 'shoulder'": arm(joint='damping=".1 .1"'),
    "(geom_surfacevel): geom 'floor'": arm(floor='surfacevel="1 0 0 0 0 0"'),
    "(tendon_armature): tendon 'rope'": arm(SPATIAL.format('armature=".1"', "")),
    "'ellipsoid': geom 'hand'": arm(option='density="99"', hand='size=".1" fluidshape="ellipsoid"'),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_has_no_likeness_is_refused_whatever_is_asked(cause):
    assert cause in refusal(arm(REFUSED[cause]), approximate=True, fit=True)


@pytest.mark.parametrize("cause", APPROXIMATED)
def test_the_nearest_thing_is_taken_only_on_request_and_is_measured(client, cause):
    assert re.search(f"{re.escape(cause)}.*approximate=True", refusal(APPROXIMATED[cause]))
    with pytest.warns(UserWarning, match=re.escape(cause)) as caught:
        text = text_of(APPROXIMATED[cause], approximate=True, check=client)
    warning = str(caught[0].message)
    assert "Some states" not in warning
    assert float(re.search(r"unchanged model.* and (\S+) at worst", warning)[1]) > 1e-7
    assert "Against the unchanged model" in text


def test_one_refusal_names_every_cause():
    more = "".join(part.replace("'odd'", f"'odd{n}'") for n, part in enumerate(REFUSED.values()))
    xml = arm(more, option='cone="elliptic"', hand='type="mesh" mesh="brick"')
    message = refusal(xml, dt=0.003)
    causes = [
        *(cause.replace("'odd'", "'odd") for cause in REFUSED),
        "elliptic",
        "mesh and plane: geom 'floor' with geom 'hand'",
        "timestep=0.0015",
    ]
    assert [cause for cause in causes if cause not in message] == []


def test_what_a_newer_mujoco_adds_is_refused_unless_it_is_neutral(monkeypatch):
    monkeypatch.setattr(_fields, "_READ", _fields._READ.replace("{friction,margin,", "{margin,"))
    monkeypatch.setattr(_fields, "_OPTIONS_READ", _fields._OPTIONS_READ.replace("impratio", ""))
    assert "mechanism" in text_of(arm())
    model = model_of(arm(floor='friction=".3"', option='impratio="2"'))
    model.opt.enableflags |= 1 << 25
    message = refusal(model)
    for cause in ("MjModel.geom_friction: geom 'floor';", "option 'impratio'", str(1 << 25)):
        assert cause in message


def test_the_check_refuses_a_wrong_translation(client, monkeypatch):
    assert "120 of 120 states agree" in text_of(arm(), check=True).replace("\n#  ", "")
    monkeypatch.setattr(_links, "_force_law", lambda *_, **__: ("motor", {}))
    assert "moves otherwise than MuJoCo" in refusal(arm(), check=client)


def test_the_check_says_how_to_do_without_a_server(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(trmpc.Error, match="give check= a client, or False"):
        text_of(arm(), check=True)


def test_masses_changed_after_compiling_keep_mujocos_softness(client):
    model = model_of(arm())
    model.body("lower").mass *= 1.5
    assert_moves_as(client, text_of(model), model)
    model.body("ball").mass *= 1.5  # MuJoCo now weighs it as new, but accelerates it as before.
    assert "call mujoco.mj_setConst" in refusal(model, check=client)


def test_rare_but_exact_forms(client):
    model = model_of(
        arm(
            """<worldbody><body name="post" mocap="true" pos="0 1 .3"><geom size=".1"/>
              <body><joint axis="1 0 0"/><geom size=".1" pos="0 .1 0"/></body></body>
              <body pos="1 0 .1"><freejoint/><inertial pos="0 0 0" mass="1" diaginertia="1 1 1"/>
                <body pos=".1 0 0"><geom size=".1" mass="0"/></body></body></worldbody>
            <equality><weld body1="ball" active="false"/></equality>
            <actuator><motor joint="elbow" group="2"/>
              <motor jointinparent="shoulder"/></actuator>""",
            option='actuatorgroupdisable="2"',
        )
    )
    assert_moves_as(client, text_of(model), model)


def test_an_actuators_delay_is_its_controls(client):
    xml = arm('<actuator><motor joint="elbow" delay="0.01" nsample="5"/></actuator>')
    problem = client.check(text_of(xml, horizon=9, dt=0.01, check=client) + "cost c = qpos[0]\n")
    assert [control.delay for control in problem.controls] == [0, 0, 0.01]
    assert "no multiple of dt" in refusal(xml, dt=0.004)


@pytest.mark.parametrize(
    ("contacts", "excluded"),
    [
        (["hand"], ["upper world", "ball world", "upper ball", "lower ball"]),
        (["floor"], ["upper ball", "lower ball"]),
        (["lower", "ball"], ["upper world", "upper ball"]),
        (["skin", ("b*ne", "ball")], ["upper world", "lower world", "lower ball"]),
    ],
)
def test_only_named_contacts_are_kept(client, contacts, excluded):
    with pytest.warns(
        UserWarning, match=f"5 pairs of geoms that can touch, {len(excluded)} are left"
    ):
        text = text_of(arm(), contacts=contacts)
    rules = "".join('<exclude body1="{}" body2="{}"/>'.format(*two.split()) for two in excluded)
    assert_moves_as(client, text, model_of(arm(f"<contact>{rules}</contact>")))


def test_an_explicit_pair_is_dropped_too(client):
    xml = arm('<contact><pair geom1="hand" geom2="floor"/></contact>')
    with pytest.warns(UserWarning, match="left out"):
        text = text_of(xml, contacts=["ball"], check=client)
    assert "\n  pair" not in text
    assert "with the same changes" in text


def test_a_fit_is_as_near_as_it_says(client):
    model = model_of(arm(hand='type="mesh" mesh="brick" euler="20 30 40"'))
    with pytest.warns(UserWarning, match=r"mesh of geom 'hand' is \d capsules") as caught:
        text = text_of(model, fit=True, parts="reference at[3]\ngeom probe sphere size 0.01 at at")
    said = re.search(r"(\S+) mm larger and (\S+) mm smaller", str(caught[0].message)).groups()
    larger, smaller = np.array(said, float) / 1000
    assert max(larger, smaller) < 0.012
    with pytest.raises(trmpc.InputError, match=r"named 'hand'.*hand_1, hand_2"):
        client.check(text + "cost gap = gap(hand, probe)\n")

    random, off = np.random.default_rng(0), []
    brick = model_of(arm(hand='type="box" size=".1 .06 .02" euler="20 30 40"'))
    mujoco.mj_kinematics(brick, data := mujoco.MjData(brick))
    centre, axes = data.geom("hand").xpos, data.geom("hand").xmat.reshape(3, 3)
    with client.open(text + "cost gap = gap(lower, probe)\n", refine=0, samples=4) as session:
        for local in random.normal(0, 0.15, (100, 3)):
            distance = np.linalg.norm(np.maximum(np.abs(local) - [0.1, 0.06, 0.02], 0))
            place = {"at": [centre + axes @ local]}
            reply = session.step([*data.qpos, *data.qvel], references=place, want_terms=True)
            off += [reply.terms["gap"] + 0.01 - distance] if distance else []
    assert -larger - 5e-4 < min(off) < 0 < max(off) < smaller + 5e-4


def test_a_fit_that_presses_on_a_neighbour_is_named():
    table = '<worldbody><geom name="table" type="box" size=".1 .1 .1" pos=".5 0 .179"/></worldbody>'
    with pytest.warns(
        UserWarning, match="overlap in the written pose: geom 'table' with geom 'hand'"
    ):
        text_of(arm(table, hand='type="mesh" mesh="brick"'), fit=True)


def test_a_shape_without_contacts_is_still_fitted_for_its_gap(client):
    with pytest.warns(UserWarning, match="mesh of geom 'hand'"):
        text = text_of(arm(hand='type="mesh" mesh="brick"'), contacts=[], fit=["bone", "skin"])
    client.check(text + "cost apart = gap(lower, ball)\n")


def test_live_params_act_as_a_changed_model(client):
    mocap = (
        '<worldbody><body name="post" mocap="true" pos="{}"><geom size=".1"/></body></worldbody>'
    )
    params = {
        "load": "body lower mass",
        "grip": "geom floor friction",
        "kp": "actuator bend kp",
        "place": "body post at",
        "drag": "joint * damping",
        "g": "mechanism gravity",
    }
    text = text_of(arm(mocap.format("2 0 0"), joint='damping=".5"'), params=params, check=client)
    declared = client.check(text + "cost c = qpos[0]\n").params
    assert declared["grip"].default == 1
    assert list(declared["drag"].default) == [0.5, 0, 0]

    changed = model_of(
        arm(
            mocap.format(".3 0 0"),
            option='gravity="0 1 -5"',
            joint='damping=".1"',
            hand='size=".05" mass="2"',
            floor='friction=".2" priority="1"',  # Lower than that of what it touches
        ).replace('kp="4"', 'kp="9"')
    )
    values = {"load": 2, "grip": 0.2, "kp": 9, "place": [0.3, 0, 0], "g": [0, 1, -5]}
    assert_moves_as(client, text, changed, params={**values, "drag": [0.1, 0, 0]})


def test_added_parts_act_as_the_models_own(client):
    parts = """
        param where = [0.35, 0, 0.05]
        geom rock sphere size 0.1 at where
        body load in lower at [0.2, 0, 0] mass 0.5 inertia [0.01, 0.01, 0.01]
    """
    common = '<default><geom friction=".3"/></default>'  # It must not reach the added geom.
    rock = '<worldbody><geom size=".1" pos=".35 0 .05" friction="1"/></worldbody>'
    load = '<body pos=".2 0 0"><inertial pos="0 0 0" mass=".5" diaginertia=".01 .01 .01"/></body>'
    whole = model_of(arm(common + rock).replace('<site name="tip"', load + '<site name="tip"'))
    text = text_of(arm(common), parts=parts, check=client)
    assert "default geom friction 0.3" in text
    assert_moves_as(client, text, whole)


def test_an_added_geom_does_not_pass_through_a_mesh_in_silence():
    xml = arm(hand='type="mesh" mesh="brick" conaffinity="0"').replace(
        "<worldbody>", '<default><geom conaffinity="0"/></default><worldbody>'
    )
    assert "Left out, as they touch nothing" in text_of(xml)
    assert "geom 'hand' with the added box" in refusal(xml, parts="geom wall box size [1, 1, 1]")


def test_a_keyframe_is_where_a_simulation_starts(tmp_path):
    key = """<keyframe>
        <key name="up" qpos="-1 .5 1 2 3 1 0 0 0" qvel="0 0 4 0 0 0 0 0" ctrl="9 .5"/></keyframe>"""
    task = "cost c = dot(ctrl, ctrl)\nsteps 1\n"
    task += "success norm(qpos[:5] - [-1, 0.5, 1, 2, 3]) < 0.02 and abs(qvel[2] - 4) < 0.01\n"
    (tmp_path / "up.mpc").write_text(text_of(arm(key), keyframe="up") + task)
    output = subprocess.check_output(["trmpc", "simulate", tmp_path / "up.mpc"], text=True)
    assert "1 of 1 runs succeeded" in output
    assert "initial_control=[3, 0.5]" in output
    assert "did you mean 'up'" in refusal(arm(key), keyframe="upp")


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"horizon": 0}, "horizon= takes a whole number"),
        ({"dt": float("nan")}, "dt= takes seconds"),
        ({"dt": 0.001}, "timestep=0.001"),
        ({"dt": 1.0, "check": True}, "256"),
        ({"contacts": "hand"}, "contacts= takes a list"),
        ({"contacts": ["hnd"]}, "did you mean 'hand'"),
        ({"contacts": [("upper", "lower")]}, "never touch"),
        ({"contacts": [("a", "b", "c")]}, "pairs of names"),
        ({"contacts": [("hand", "ice")], "parts": "geom ice plane"}, "'ice', of parts="),
        ({"fit": ["nothing"]}, "fit=: unknown"),
        ({"keyframe": "home"}, "no keyframes"),
        ({"params": {"m": "lower.mass"}}, "as in 'body hand mass'"),
        ({"params": {"m": "body lowr mass"}}, "did you mean 'lower'"),
        ({"params": {"m": "body lower mas"}}, "did you mean 'mass'"),
        ({"params": {"a b": "body lower mass"}}, "cannot be a name"),
        ({"params": {"a": "body lower mass", "b": "body * mass"}}, "are both mass"),
        ({"parts": "geom rock sphere", "check": True}, "needs a 'size'"),
        ({"check": "localhost:1"}, "check= takes"),
    ],
)
def test_bad_keywords_are_named(keywords, cause):
    assert cause in refusal(arm(), **keywords)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("missing.xml", "missing.xml"),
        ("<mujoco><worldbod/></mujoco>", "worldbod"),
        ("<robot name='a'/>", "use trmpc.from_urdf"),
        (3, "of type int; give an MjModel"),
    ],
)
def test_bad_sources_are_named(source, cause):
    assert cause in refusal(source)
