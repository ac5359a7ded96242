import pytest

# Drives along y = 1 at 1 m/s, towards a ball that rolls its way.
SCENE = """\
dt 1
horizon 3
state {states}
control u in [1, 1]
param balls[..4, {columns}]
der {x} = u
{more}
cost far = {x} + sum(b[0] for b in balls)
scene balls = [{ball}]
steps 6
"""
ROVER = {"states": "x, y", "x": "x", "more": "der y = 0\nstart y = 1"}
DRONE = {"states": "position[3]", "x": "position[0]"}
DRONE["more"] = "der position[1] = 0\nder position[2] = 0\nstart position = [0, 1, 5]"


def chart(page, section, title):
    return page.locator(f"#{section} figure", has=page.locator(f"svg[aria-label='{title}']"))


def reading(page, section, title):
    return chart(page, section, title).locator("figcaption span").last.inner_text()


def box(page, selector):
    """Centre and width on the screen."""
    rect = page.eval_on_selector(f".plane {selector}", "e => e.getBoundingClientRect().toJSON()")
    return [rect["x"] + rect["width"] / 2, rect["y"] + rect["height"] / 2, rect["width"]]


def test_the_slider_shows_each_tick(cli, browse):
    cli.text("simulate", cli.conveyor(), "--report", "run.html")
    page = browse("run.html")
    assert page.inner_text("h1") == "robot.mpc: run 0 succeeded"
    assert page.locator(".plane").count() == 0
    plan = chart(page, "states", "x").locator(".plan")
    first_plan = plan.get_attribute("d")

    page.get_by_role("slider").press("ArrowRight")
    assert page.inner_text("output") == "0.5 s, tick 1: OK"
    assert reading(page, "states", "x") == "0.5"
    assert reading(page, "controls", "u") == "1"
    assert reading(page, "cost", "place") == "5"  # 0.5 + 1 + 1.5 + 2
    assert float(reading(page, "solver-health", "effective samples")) >= 1
    assert float(reading(page, "latency", "solve, µs")) > 0
    assert plan.get_attribute("d") != first_plan
    assert page.locator(".moment tr").nth(1).inner_text().split() == ["place", "5", "3"]

    plot = chart(page, "states", "x").locator("> svg")
    plot.click(position={"x": plot.bounding_box()["width"] * 0.65, "y": 40})
    assert reading(page, "states", "x") == "1"
    page.get_by_text("Play").click()
    page.get_by_text("tick 3").wait_for()


@pytest.mark.parametrize(
    ("robot", "ball"),
    [
        (ROVER, "[5 - time, 1, 0.5]"),
        (ROVER, "[5 - time, 1, -1, 0, 0.5]"),
        (DRONE, "[5 - time, 1, 5, 0.5]"),
        (DRONE, "[5 - time, 1, 5, -1, 0, 0, 0.5]"),
    ],
)
def test_the_plane_is_to_scale(cli, browse, robot, ball):
    text = SCENE.format(**robot, ball=ball, columns=ball.count(",") + 1)
    cli.text("simulate", cli.write(text), "--report", "run.html")
    page = browse("run.html")
    origin, level, _ = box(page, ".robot")
    page.get_by_role("slider").fill("2")
    metre = (box(page, ".robot")[0] - origin) / 2
    assert metre > 20
    assert box(page, ".obstacle") == pytest.approx([origin + 3 * metre, level, metre], abs=2)
    assert box(page, ".plan") == pytest.approx([origin + 3.5 * metre, level, 3 * metre], abs=2)


def test_an_estimate_is_drawn_in_its_band_with_the_truth(cli, browse):
    problem = cli.conveyor("estimate gain in [0.5, 3]\nnoise x = 0.05")
    flags = ("--plant-param", "gain=2", "--steps", 20, "--report", "run.html")
    cli.text("simulate", problem, *flags)
    page = browse("run.html")
    assert reading(page, "estimates", "gain") == "1, 2"
    page.get_by_role("slider").press("End")
    estimate, truth = map(float, reading(page, "estimates", "gain").split(", "))
    assert (estimate, truth) == (pytest.approx(2, abs=0.02), 2)

    plot = chart(page, "estimates", "gain").locator("> svg")
    outline = plot.locator("path[opacity]").get_attribute("d")
    heights = [float(point.split(",")[1]) for point in outline[1:].split("L")]
    widths = [low - high for low, high in zip(heights, heights[::-1], strict=True)]
    assert widths[0] > 10 * widths[19] > 0
    assert plot.locator("path[stroke-dasharray='6 4']").count() == 1


def test_the_map_lies_the_right_way_up(cli, browse):
    scene = SCENE.format(**ROVER, ball="[9, 1, 0.5]", columns=3) + (
        "map ground outside 0\npath route\nscene route = [[0, 0], [4, 0], [4, 2]]\n"
        "scene ground(a, b) in [0, 4], [0, 2] cell 1 = where(a > 3 and b > 1, 9, 0)\n"
    )
    cli.text("simulate", cli.write(scene), "--report", "run.html")
    page = browse("run.html")
    assert box(page, ".map") == pytest.approx(box(page, ".route"), abs=2)
    dark = page.eval_on_selector(
        ".map",
        """async (image) => {
          await image.decode();
          const pen = new OffscreenCanvas(4, 2).getContext("2d");
          pen.drawImage(image, 0, 0);
          return [...pen.getImageData(0, 0, 4, 2).data].filter((_, i) => i % 4 == 3).map(Boolean);
        }""",
    )
    assert dark == [i == 3 for i in range(8)]  # The top right cell


def test_it_opens_where_the_first_failed_run_went_wrong(cli, browse):
    problem = cli.conveyor("require wall: x < 4\nstart x = where(uniform(0, 1) < 0.2, 3.2, -9)")
    command = ("simulate", problem, "--runs", 20, "--report", "run.html")
    failed = [run["success"] for run in cli.json(*command)["per_run"]].index(False)
    assert failed > 0
    page = browse("run.html")
    assert page.inner_text("h1") == f"robot.mpc: run {failed} broke require 'wall' at 1 s"
    assert page.inner_text("output") == "1 s, tick 2: INFEASIBLE"
    assert chart(page, "states", "x").locator(".alarm").count() == 1
    cli.text(*command, "--report-run", 0)
    assert browse("run.html").inner_text("h1") == "robot.mpc: run 0 succeeded"


@pytest.mark.parametrize(
    ("more", "flags", "shown"),
    [
        ("cost bad = log(-1 - x)", [], "FALLBACK"),
        ("", ["--plant-param", "gain=1e30"], "diverged"),
        ("start x = 1e200", [], "diverged"),
        ("state y\nder y = 1e-20\nstart x = 1", ["--param", "speed=0"], "succeeded"),
        ("state y\nder y = 0", ["--param", "speed=0", "--steps", 1], "succeeded"),
    ],
)
def test_odd_runs_have_a_page(cli, browse, more, flags, shown):
    cli.text("simulate", cli.conveyor(more), *flags, "--report", "run.html")
    page = browse("run.html")
    assert shown in page.inner_text("body")
    assert "NaN" not in "".join(page.locator("figure, .moment").all_inner_texts())


def test_names_stay_text(cli, browse):
    remark = "</script><img src=x> <!-- {{script}} &amp;"
    problem = cli.conveyor(f"param θ = 1  # {remark}", name="<i>&lt;.mpc")
    cli.text("simulate", problem, "--report", "run.html")
    page = browse("run.html")
    assert page.inner_text("h1").startswith("<i>&lt;.mpc")
    assert f"θ = 1  # {remark}" in "".join(page.locator(".warning").all_text_contents())
    assert page.locator("i, img").count() == 0


@pytest.mark.parametrize(
    ("problem", "parts"),
    [
        ("rover", [".map", ".route", ".obstacle"]),
        ("racer", [".route"]),
        ("quadrotor", [".obstacle"]),
    ],
)
def test_library_problems_show_their_scenes(cli, browse, problem, parts):
    cli.text("simulate", problem, "--steps", 8, "--report", "run.html")
    page = browse("run.html", "#5")
    assert "tick 5" in page.inner_text("output")
    assert all(box(page, part)[2] > 0 for part in [*parts, ".plan", ".driven"])
