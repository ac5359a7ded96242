"""URDF as people have it."""

import itertools
import re
import struct
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import mujoco
import numpy as np
import pytest
import trmpc
from beside_mujoco import assert_agrees, files_of, moving_states, step_errors
from trmpc.robots import read_urdf

pytestmark = pytest.mark.filterwarnings("ignore:the import departs")

ARM = (Path(__file__).parent / "arm.urdf").read_text()
FILES = files_of("example-robot-data", "cmeel.prefix/**/*.urdf")
REFUSED = {
    "alex_psyonic_hands": "did you mean 'Left_index_q1'",
    "iris_simple": "floating=True",
    "quadrotor_base": "floating=True",
    "ur3": "no <link>",
}
IMPORTED = [path for path in FILES if path.stem not in REFUSED]


def text_of(urdf, **keywords):
    return trmpc.from_urdf(urdf, **{"horizon": 1, "check": False, **keywords})


def test_enough_published_files_import_and_the_rest_are_refused_by_name():
    assert len(FILES) == 69
    assert len(IMPORTED) >= 60
    for path in set(FILES) - set(IMPORTED):
        with pytest.raises(trmpc.InputError, match=REFUSED[path.stem]):
            text_of(path)


def by_mujocos_own_reader(path):
    """Without shapes, and with what it needs to take bad inertias."""
    robot = ElementTree.parse(path).getroot()
    for link in robot.findall("link"):
        link[:] = link.findall("inertial")
    for inertia in robot.iter("inertia"):
        words = [["ixx", "ixy", "ixz"], ["ixy", "iyy", "iyz"], ["ixz", "iyz", "izz"]]
        if np.linalg.eigvalsh([[float(inertia.get(w)) for w in row] for row in words])[0] < 1e-14:
            inertia.attrib.update(ixy="0", ixz="0", iyz="0")
    robot[:] = robot.findall("link") + robot.findall("joint")
    settings = 'balanceinertia="true" boundmass="1e-12" boundinertia="1e-14" fusestatic="false"'
    robot.append(ElementTree.fromstring(f"<mujoco><compiler {settings}/></mujoco>"))
    return mujoco.MjModel.from_xml_string(ElementTree.tostring(robot, "unicode"))


def pose_and_forces(model, qpos, qvel):
    data, forces = mujoco.MjData(model), np.zeros(model.nv)
    data.qpos[:], data.qvel[:] = qpos, qvel
    mujoco.mj_forward(model, data)
    data.qacc[:] = 1
    mujoco.mj_rne(model, data, 1, forces)
    return data.xpos, forces - data.qfrc_passive


@pytest.mark.parametrize("path", IMPORTED, ids=lambda path: path.stem)
def test_a_published_file_imports_and_is_read_as_mujoco_reads_it(client, path, recwarn):
    ours = read_urdf(path).compile()
    is_mended = any("These links" in str(warning.message) for warning in recwarn)
    text = trmpc.from_mujoco(ours, horizon=1, check=False)
    if ours.nv <= 9:  # Larger ones take seconds to compile.
        text = text_of(path, check=client)
        agreeing = re.search(r"(\d+) of (\d+) states agree", text.replace("\n#  ", "")).groups()
        assert int(agreeing[0]) >= 0.97 * int(agreeing[1]) > 100
    assert len(client.check(text + "cost c = qpos[0]\noption refine = 0\n").states) == 2 * ours.nv

    theirs = by_mujocos_own_reader(path)
    assert [ours.joint(j).name for j in range(ours.njnt)] == [
        theirs.joint(j).name for j in range(theirs.njnt)
    ]
    for field in ("jnt_range", "dof_frictionloss", "eq_obj1id", "eq_obj2id"):
        np.testing.assert_allclose(getattr(ours, field), getattr(theirs, field), err_msg=field)
    np.testing.assert_allclose(ours.eq_data[:, :5], theirs.eq_data[:, :5])
    state = np.random.default_rng(0).normal(size=(2, ours.nv))
    (places, forces), expected = pose_and_forces(ours, *state), pose_and_forces(theirs, *state)
    np.testing.assert_allclose(places, expected[0], atol=1e-9)
    np.testing.assert_allclose(
        forces, expected[1], atol=np.abs(forces).max() * (0.05 if is_mended else 1e-6)
    )


def test_links_keep_their_names_and_efforts_bound_the_torques(client, recwarn):
    text = trmpc.from_urdf(ARM, horizon=5, dt=0.025, check=client)
    assert not recwarn
    assert "dt 0.025\nhorizon 5\nintegrator implicitfast substeps 3\n" in text
    assert "couple grip_mirror to grip polynomial [0, -1]" in text
    assert "lower.stl of link 'lower' (it was not found)" in text.replace("\n#  ", "")
    with client.open(text + "cost high = position(hand)[2] if ahead == 0 else 0\n") as session:
        assert [control.upper for control in session.problem.controls] == [40, 15, 5]
        height = session.step([0.2, *[0] * 7], want_terms=True).terms["high"]
    assert height == pytest.approx(0.1 + 0.3 * np.cos(0.2) + 0.25 * np.cos(0.7))


def test_a_floating_base_lands_on_an_added_floor(client):
    text = text_of(ARM, dt=0.005, floating=True, parts="geom floor plane at [0, 0, -0.1]")
    spec = read_urdf(ARM, floating=True)
    spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=[1, 1, 1], pos=[0, 0, -0.1])
    spec.option.timestep = 0.005
    model = spec.compile()
    assert (model.nq, model.nv) == (11, 10)
    assert_agrees(step_errors(client, text, model, moving_states(model, 75)))


@pytest.mark.parametrize("robot", ["panda", "ur5_robot", "so100"])
@pytest.mark.parametrize("kind", ["velocity", "position"])
def test_servos_follow_their_commands(kind, robot):
    (path,) = (path for path in FILES if path.stem == robot)
    model = read_urdf(path, actuators=kind).compile()
    model.opt.timestep = 0.01
    data, driven = mujoco.MjData(model), model.actuator_trnid[:, 0]
    data.qpos[:], widths = model.jnt_range.mean(axis=1), np.ptp(model.jnt_range[driven], axis=1)
    step = np.minimum(0.2 * widths, 0.3)
    data.ctrl[:] = step if kind == "velocity" else data.qpos[driven] + step
    mujoco.mj_step(model, data, 100)
    reached = (data.qvel if kind == "velocity" else data.qpos)[driven]
    np.testing.assert_array_less(np.abs(reached - data.ctrl), 0.1 * step)


def test_each_joint_can_have_its_own_kind_of_actuator(client):
    text = text_of(ARM, actuators={"sh*": "velocity", "grip": "position"}, check=client)
    assert re.findall(r"actuator (\w+ \w+) .*(range .*)", text) == [
        ("shoulder velocity", "range [-2, 2] force [-40, 40]"),
        ("grip position", "range [0, 0.04] force [-5, 5]"),
    ]


@pytest.mark.parametrize(
    ("before", "after", "said"),
    [
        ('izz="0.001"', 'izz="0.1"', "no body can have, and get the nearest: 'lower'"),
        ('ixy="0.001"', 'ixy="0.5"', "no body can have, and get the nearest: 'upper'"),
        ('"1e-5"', '"0"', "no inertia about some axis.*'left_finger'"),
        ('<mass value="0.05"/>', "", "no mass.*'left_finger' .*kg"),
    ],
)
def test_bad_inertias_are_mended_aloud(client, before, after, said):
    with pytest.warns(UserWarning, match=said):
        assert "Checked against" in text_of(ARM.replace(before, after), check=client)


@pytest.mark.parametrize(("kind", "positions"), [("planar", 6), ("floating", 10), ("spherical", 7)])
def test_joints_of_several_degrees_of_freedom(client, kind, positions):
    urdf = ARM.replace('"continuous"', f'"{kind}"').replace("base_link", "world")
    assert read_urdf(urdf).compile().nq == positions
    assert "Checked against" in text_of(urdf, check=client)


CORNERS = np.array(list(itertools.product((-20, 20), (-20, 20), (0, 250))), float)
TRIANGLES = CORNERS[[[0, 1, 2], [3, 4, 5], [5, 6, 7]]]
LYING = " ".join(map(str, CORNERS[:, [0, 2, 1]].ravel()))
COLLADA = f"""<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema">
  <asset><unit meter="0.5"/></asset>
  <library_geometries><geometry id="g"><mesh>
    <source id="p"><float_array>{LYING}</float_array></source>
    <vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
  </mesh></geometry></library_geometries>
  <library_visual_scenes><visual_scene id="s"><node><scale>2 2 2</scale>
    <node><rotate>1 0 0 90</rotate><instance_geometry url="#g"/></node>
  </node></visual_scene></library_visual_scenes></COLLADA>"""
MESHES = {
    "binary.STL": b"solid".ljust(80)
    + struct.pack("<I", 3)
    + b"".join(struct.pack("<12fH", 0, 0, 0, *three.ravel(), 0) for three in TRIANGLES),
    "text.stl": b"solid\n" + "".join("  vertex {} {} {}\r\n".format(*c) for c in CORNERS).encode(),
    "a b.obj": "".join("v {} {} {}\nvn 900 0 0\n".format(*c) for c in CORNERS).encode(),
    "scene.dae": COLLADA.encode(),
}


def write_package(folder, mesh="binary.STL"):
    for part in ("urdf", "meshes"):
        (folder / part).mkdir(parents=True)
    (folder / "meshes" / mesh).write_bytes(MESHES[mesh])
    (folder / "urdf/arm.urdf").write_text(ARM.replace("lower.stl", mesh.replace(" ", "%20")))
    return folder / "urdf/arm.urdf"


@pytest.mark.parametrize("mesh", MESHES)
def test_a_mesh_of_a_package_is_found_and_fitted(tmp_path, mesh):
    text = text_of(write_package(tmp_path / "arm_description-main", mesh), fit=True)
    (capsule,) = re.findall(r"geom capsule size (\S+) from (.*) to (.*?\])", text)
    radius, *ends = map(eval, capsule)
    assert radius == pytest.approx(0.024, abs=0.003)
    np.testing.assert_allclose(sorted(ends, key=max), [[0, 0, 0.013], [0, 0, 0.237]], atol=0.006)


def test_a_package_elsewhere_is_found_on_request_or_through_ros(tmp_path, monkeypatch):
    urdf = write_package(tmp_path / "ros/share/arm_description").read_text()
    with pytest.warns(UserWarning, match="binary.STL of link 'lower' .it was not found.*packages="):
        text_of(urdf, fit=True)
    assert "geom capsule" in text_of(urdf, fit=True, packages=[tmp_path / "ros/share"])
    meshes = tmp_path / "ros/share/arm_description/meshes"
    assert "geom capsule" in text_of(urdf, fit=True, packages=[meshes])
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "ros"))
    assert "geom capsule" in text_of(urdf, fit=True)


def test_a_real_arms_meshes_keep_it_from_an_obstacle_only_if_they_are_fitted(client):
    (path,) = (path for path in FILES if path.stem == "ur5_robot")
    rock = "geom rock sphere size 0.1 at [0.4, 0, 0.4]"
    with pytest.raises(trmpc.InputError, match=r"'forearm_link' with the added sphere.*fit=True"):
        text_of(path, parts=rock)
    text = text_of(path, parts=rock, fit=True, check=client)
    client.check(text + "cost apart = -gap(forearm_link, rock)\n")


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "sjis"]
)
def test_other_encodings(tmp_path, encoding):
    name = "肘" if encoding == "sjis" else "größe"
    urdf = ARM.replace("elbow", name)
    declared = urdf.replace("?>", f' encoding="{"Shift_JIS" if name == "肘" else "UTF-8"}"?>')
    (tmp_path / "arm.urdf").write_text("\n" + declared, encoding, newline="\r\n")
    assert text_of(tmp_path / "arm.urdf").partition("\n")[2] == text_of(urdf).partition("\n")[2]


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        ('value="2.5"', 'value="2,5"', "link 'upper' has <mass value='2,5'>"),
        ('value="2.5"', 'value="-2"', "must not be negative"),
        ('xyz="0 0 0.3"', 'xyz="0 0"', "joint 'elbow' has <origin xyz='0 0'>"),
        ('xyz="0 0 0.3"', 'xyz="0 0 nan"', "3 numbers"),
        ('"revolute"', '"revolut"', "did you mean 'revolute'"),
        ('<axis xyz="0 1 0"/>', '<axis xyz="0 0 0"/>', "axis 0 0 0"),
        ('lower="-2"', 'lower="3"', "lower limit above"),
        ('<parent link="upper"/>', '<parent link="uper"/>', "did you mean 'upper'"),
        ('<child link="hand"/>', '<child link="upper"/>', "child of 2 joints"),
        ('<parent link="base_link"/>', '<parent link="lower"/>', "in a circle"),
        ('<link name="hand"/>', '<link name="hand"/><link name="lost"/>', "'base_link', 'lost'"),
        ('name="flange"', 'name="elbow"', "2 joints are named 'elbow'"),
        ('"fixed"', '"floating"', "does not start at the root"),
        ('<link name="hand"/>', '<xacro:hand side="left"/>', "expand them"),
        ("inertial>", "other>", "no link that moves has a mass"),
        ("</robot>", "", "not well-formed XML: no element found: line"),
        ("robot", "mujoco", "use trmpc.from_mujoco"),
    ],
)
def test_a_faulty_file_is_refused_by_name(before, after, cause):
    with pytest.raises(trmpc.InputError, match=re.escape(cause)):
        text_of(ARM.replace(before, after))


def command(*arguments):
    line = [sys.executable, "-m", "trmpc.robots", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True)


def test_the_command_writes_a_problem_and_keeps_a_file_that_was_edited(tmp_path):
    urdf, output = write_package(tmp_path / "arm_description"), tmp_path / "arm.mpc"
    flags = ["--dt=0.01", "--fit", "--actuators", "velocity", "grip=torque", "--floating"]
    flags += ["--param", "load=body lower mass", "--part", "geom floor plane", "-o", output]
    output.write_text(text_of(urdf))
    first = command(urdf, *flags)
    assert (first.returncode, first.stdout) == (0, "")
    assert first.stderr.startswith("warning: the import departs from arm.urdf")
    output.write_text(edited := output.read_text() + "cost high = position(hand)[2]\n")
    assert "load" in subprocess.check_output(["trmpc", "check", output], text=True)

    second = command(urdf, *flags, "--no-check")
    assert (second.returncode, output.read_text()) == (1, edited)
    assert "--force" in second.stderr


def test_the_command_tells_mjcf_by_its_content_and_refuses_without_a_traceback():
    (finger,) = files_of("dm_control", "dm_control/suite/finger.xml")
    refused = command(finger)
    assert (refused.returncode, refused.stdout) == (1, "")
    assert refused.stderr.startswith("error: cannot import finger.xml")
    assert "--approximate" in refused.stderr
    done = command(finger, "--approximate", "--contacts", "fingertip:cap*", "--no-check")
    assert "horizon 40" in done.stdout
