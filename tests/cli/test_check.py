import pytest


def test_lists_what_a_problem_declares(cli):
    text = cli.text("check", "rover")
    for part in ("x, y, yaw", "rate [-3.5, 3.5] delay 0.1", "people[..16, 5]", "costmap", "route"):
        assert part in text


def test_json_has_declarations_and_options(cli):
    info = cli.json("check", cli.conveyor("require near: x < 9\noption samples = 7"))
    assert (info["dt"], info["horizon"], info["states"]) == (0.5, 4, ["x"])
    assert info["controls"] == [
        {"name": "u", "lower": 1, "upper": 1, "rate_lower": None, "rate_upper": None, "delay": 0}
    ]
    assert [param["name"] for param in info["params"]] == ["speed", "gain"]
    assert (info["terms"], info["requirements"]) == (["place"], ["near"])
    assert info["options"] == {"samples": "7"}
    assert {"samples": "7", "preset": "auto"}.items() <= info["options_in_force"].items()


def test_a_warning_is_shown_and_is_no_error(cli):
    problem = cli.conveyor("param spare = 2")
    (warning,) = (text for text in cli.json("check", problem)["warnings"] if "spare" in text)
    assert f"warning: {warning}" in cli.text("check", problem)


@pytest.mark.parametrize(
    ("line", "parts"),
    [
        ("cost more = speeed", ["robot.mpc:10:13", "did you mean 'speed'", "cost more = speeed"]),
        ("option samples = 0", ["robot.mpc:10:", "samples must be from 1"]),
    ],
)
def test_an_error_has_its_place(cli, line, parts):
    message = cli.refusal("check", cli.conveyor(line))
    assert all(part in message for part in parts), message


def test_an_unknown_problem_gets_a_suggestion(cli):
    assert "did you mean 'cartpole'" in cli.refusal("check", "cartpol")
