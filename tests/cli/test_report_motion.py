"""The report's picture of a mechanism, judged by its pixels."""

import math

import pytest

# Nothing acts on these mechanisms, so they keep the speed that they start with.
DRIFT = """\
dt 0.5
horizon 2
control u in [0, 0]
{before}
mechanism gravity [0, 0, 0]
  default geom contype 0 conaffinity 0
{parts}
end
cost nothing = u^2
{after}
steps 5
"""
COLOURS = {
    "robot": "b > 40 && b > 3 * r && g > 2 * r && b > g",
    "fixed": "a == 255 && r > 50 && r < 190 && b > r && b < 1.15 * r",
    "plan": "r == 213 && g == 94 && b == 0",
    "ground": "a == 255 && r > 210 && r < 250 && b > r",
    "shadow": "a == 255 && r > 150 && r < 210 && b > r",
}


def drift(cli, browse, parts, after="", before="", flags=()):
    text = DRIFT.format(parts=parts, after=after, before=before)
    cli.text("simulate", cli.write(text), *flags, "--report", "run.html")
    return browse("run.html")


def patch(page, colour):
    """The box around the pixels of a colour, and the share of it that they fill."""
    found = page.eval_on_selector(
        ".motion canvas",
        """(view) => {
          const { width, height } = view;
          const pen = new OffscreenCanvas(width, height).getContext("2d");
          pen.drawImage(view, 0, 0);
          const { data } = pen.getImageData(0, 0, width, height);
          let [left, right, top, bottom, count] = [width, -1, height, -1, 0];
          for (let i = 0; i < width * height; i++) {
            const r = data[4 * i], g = data[4 * i + 1], b = data[4 * i + 2], a = data[4 * i + 3];
            if (!(COLOUR)) continue;
            left = Math.min(left, i % width);
            right = Math.max(right, i % width);
            bottom = Math.floor(i / width);
            top = Math.min(top, bottom);
            count++;
          }
          return count && { x: (left + right) / 2, y: (top + bottom) / 2, count,
                            width: right - left + 1, height: bottom - top + 1 };
        }""".replace("COLOUR", COLOURS[colour]),
    )
    return found and {**found, "filled": found["count"] / found["width"] / found["height"]}


def name_at(page, place):
    view = page.locator(".motion canvas")
    scale = view.bounding_box()["width"] / int(view.get_attribute("width"))
    view.hover(position={"x": place["x"] * scale, "y": place["y"] * scale})
    return page.locator(".motion .part").text_content()


@pytest.mark.parametrize(
    ("geom", "shape", "filled"),
    [
        ("sphere size 1", 1, 0.785),
        ("capsule size [1, 1]", 0.5, 0.893),
        ("cylinder size [1, 2] turn [0, 90 deg, 0]", 2, 1),
        ("cylinder size [1, 2] turn [90 deg, 0, 0]", 1, 0.785),
        ("box size [3, 2, 1]", 3, 1),
        ("box size [1, 1, 1] turn [0, 45 deg, 0]", 1, 0.5),
    ],
)
def test_shapes_from_the_side(cli, browse, geom, shape, filled):
    page = drift(
        cli, browse, f"body a\njoint j slide axis [1, 0, 0]\ngeom {geom}", "start qvel = 1"
    )
    page.locator(".motion canvas").press("ArrowUp")
    robot = patch(page, "robot")
    assert robot["width"] / robot["height"] == pytest.approx(shape, rel=0.02)
    assert robot["filled"] == pytest.approx(filled, abs=0.02)


@pytest.mark.parametrize("origin", [0, 5e6])
def test_the_robot_and_its_plan_keep_step_with_the_slider(cli, browse, origin):
    parts = f"body a at [{origin}, 0, 0]\njoint j slide axis [1, 0, 0]\ngeom sphere size 0.1"
    page = drift(cli, browse, parts, "start qvel = 0.2")
    first = patch(page, "robot")
    metre = first["width"] / 0.2
    page.get_by_role("slider").fill("2")
    robot, plan = patch(page, "robot"), patch(page, "plan")
    assert (robot["x"] - first["x"]) / metre == pytest.approx(0.2, abs=0.004)
    assert (plan["x"] - robot["x"]) / metre == pytest.approx(0.1, abs=0.004)
    assert plan["width"] / metre == pytest.approx(0.2, abs=0.004)


def test_the_view_follows_a_robot_that_travels(cli, browse):
    parts = "geom post sphere size 0.1 at [2.5, 0, 0]\nbody a\njoint j slide axis [1, 0, 0]\n"
    page = drift(cli, browse, parts + "geom sphere size 0.2", "start qvel = 2")
    first = patch(page, "robot")
    page.get_by_role("slider").fill("2")
    assert patch(page, "robot")["x"] == pytest.approx(first["x"], abs=1)
    assert (patch(page, "fixed")["x"] - first["x"]) / first["width"] == pytest.approx(1.25, 0.02)


@pytest.mark.parametrize("axis", ["[1, 0, 0]", "[0, 1, 0]", "[0, 0, 1]"])
def test_a_planar_robot_is_seen_across_its_plane(cli, browse, axis):
    parts = f"body a\njoint j hinge axis {axis}\ngeom box size 1 - 0.99 * {axis}"
    robot = patch(drift(cli, browse, parts, "start qvel = 1"), "robot")
    assert robot["width"] / robot["height"] == pytest.approx(1, abs=0.03)
    assert robot["filled"] > 0.98


def test_dragging_turns_the_view_and_near_parts_hide_far_ones(cli, browse):
    parts = "body a\njoint j slide axis [1, 0, 0]\ngeom wall box size [1, 0.05, 1]\n"
    page = drift(cli, browse, parts + "geom θ sphere size 0.4 at [0, 0.5, 0]", "start qvel = 0.01")
    first = patch(page, "robot")
    assert name_at(page, first) == "wall"
    assert name_at(page, {"x": 9, "y": 9}) == ""
    corner = page.locator(".motion canvas").bounding_box()
    page.mouse.down()
    page.mouse.move(corner["x"] + 475, corner["y"] + 5)
    page.mouse.up()
    assert name_at(page, patch(page, "robot")) == "θ"
    page.locator(".motion canvas").press("-")
    assert patch(page, "robot")["width"] / first["width"] == pytest.approx(0.8, abs=0.03)
    page.locator(".motion canvas").dblclick()
    assert patch(page, "robot") == first


def test_bodies_without_geoms_are_a_skeleton(cli, browse):
    link = "mass 1 inertia [1, 1, 1]"
    parts = (
        f"body upper {link}\njoint j hinge axis [0, 1, 0]\nbody hand in upper at [1, 0, 0] {link}"
    )
    page = drift(cli, browse, parts, "start qvel = 0.01")
    arm = patch(page, "robot")
    assert arm["width"] > 10 * arm["height"]
    assert name_at(page, {**arm, "x": arm["x"] - 20}) == "upper"
    assert name_at(page, {**arm, "x": arm["x"] + 0.48 * arm["width"]}) == "hand"


def test_the_picture_has_the_robots_own_live_values(cli, browse):
    parts = "body a\njoint j slide axis [1, 0, 0]\ngeom box size [long, 1, tall]"
    values = {"before": "param long = 1\nparam tall = 1", "flags": ["--plant-param", "long=2"]}
    page = drift(cli, browse, parts, "start qvel = 1\nscene tall = 1 + time", **values)
    page.locator(".motion canvas").press("ArrowUp")
    for tick, shape in ("0", 2), ("2", 1):
        page.get_by_role("slider").fill(tick)
        robot = patch(page, "robot")
        assert robot["width"] / robot["height"] == pytest.approx(shape, rel=0.02)


def test_a_shadow_falls_on_the_terrain_at_its_maps_height(cli, browse):
    parts = "geom terrain heights hill\nbody a at [0.4, 0.5, 0]\njoint j slide axis [1, 0, 0]\n"
    hill = "scene hill(a, b) in [-2, 2], [-1, 2] cell 0.25 = -1 + 0.5 * a + 0.2 * b"
    page = drift(
        cli, browse, parts + "geom sphere size 0.5", f"start qvel = 0.1\n{hill}", "map hill"
    )
    for _ in range(3):
        page.locator(".motion canvas").press("-")
    robot, shadow = patch(page, "robot"), patch(page, "shadow")
    first_elevation = 0.2
    drop = (shadow["y"] - robot["y"]) / robot["width"] / math.cos(first_elevation)
    assert drop == pytest.approx(0.7, abs=0.02)


def test_a_run_that_diverges_shows_its_start(cli, browse):
    parts = "body a force [push, 0, 0] mass 1\njoint j slide axis [1, 0, 0]\ngeom sphere size 1"
    page = drift(cli, browse, parts, before="param push = 0", flags=["--plant-param", "push=1e30"])
    assert "diverged" in page.inner_text("h1")
    assert patch(page, "robot")["width"] > 200
    page.get_by_role("slider").press("End")


def test_parts_that_stand_still_take_no_room_at_each_tick(cli, browse):
    posts = "".join(f"geom sphere size 0.1 at [{i}, 1, 0]\n" for i in range(50))
    parts = posts + "body a\njoint j slide axis [1, 0, 0]\ngeom sphere size 0.2"
    page = drift(cli, browse, parts, "start qvel = 1", flags=["--steps", 200])
    motion = page.evaluate("JSON.parse(document.getElementById('data').textContent).motion")
    assert len(motion["changes"]) < 200 * 30  # The x of a body, a geom and three points of a plan


def test_the_quadruped_stands_on_its_floor(cli, browse):
    cli.text("simulate", "quadruped", "--steps", 3, "--report", "run.html")
    page = browse("run.html", "#2")
    assert all(patch(page, colour)["width"] > 300 for colour in ("robot", "plan", "ground"))
    assert "Tiles of" in page.inner_text(".motion")
