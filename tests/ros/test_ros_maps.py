import math

import hall
import messages
import numpy as np
import pytest
import trmpc
from trmpc.ros._costmap import Costmap
from trmpc.ros._footprint import cover, footprint_discs
from trmpc.ros._settings import Settings


def costmap(message, **given):
    result = Costmap(["costmap", "proximity"], Settings(**given), reach=1.0)
    result.take(message, 5.0)
    return result


def cells_at(grid, points):
    columns, rows = np.floor((points - grid.origin) / grid.cell_size).astype(int).T
    return grid.cells[rows, columns]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, [0, 1, 128, 252, 253, 254, 254, 254, 254]),
        ({"unknown_cost": 0}, [0, 1, 128, 252, 253, 254, 0, 254, 254]),
        ({"lethal_threshold": 50}, [0, 1, 254, 254, 254, 254, 254, 254, 254]),
    ],
)
def test_occupancy_becomes_nav2_costs(given, expected):
    message = messages.grid([[0, 1, 50, 98, 99, 100, -1, -2, 127]], (0, 0, None), 1)
    maps = costmap(message, **given).around(np.array([0.5, 0.5]))
    assert maps["costmap"].cells.tolist() == [expected]


@pytest.mark.parametrize("yaw", [0, 0.01, 0.7, math.pi / 2, math.pi, -2])
def test_a_rotated_origin_loses_no_cell(yaw):
    rng, origin = np.random.default_rng(0), np.array([3, -1])
    cells = np.where(rng.random((30, 50)) < 0.02, 100, 0)
    local = rng.random((20000, 2)) * [50, 30]
    points = origin + 0.1 * local @ hall.turn(yaw).T
    grid = costmap(messages.grid(cells, (*origin, yaw), 0.1)).around(points[0])["costmap"]
    lethal = cells[local[:, 1].astype(int), local[:, 0].astype(int)] == 100
    seen = cells_at(grid, points) == 254
    assert seen[lethal].all()
    assert (seen == lethal).all() if yaw % (math.pi / 2) == 0 else seen.mean() < 0.25


def test_proximity_never_overstates_a_distance():
    interpolate = pytest.importorskip("scipy.interpolate")
    rng = np.random.default_rng(1)
    cells = np.where(rng.random((40, 60)) < 0.004, 100, 0)
    grid = costmap(messages.grid(cells, (0, 0, 0), 0.1)).around(np.ones(2))["proximity"]
    centres = [grid.origin[0] + 0.1 * (np.arange(count) + 0.5) for count in grid.cells.shape]
    points = rng.random((10000, 2)) * [4, 6]
    told = -interpolate.interpn(centres, grid.cells, points)
    beyond = np.abs(points[:, None] - 0.1 * (np.argwhere(cells) + 0.5)) - 0.05
    true = np.linalg.norm(np.maximum(beyond, 0), axis=2).min(axis=1)
    true = np.min([true, *points.T, *([4, 6] - points).T], axis=0).clip(max=1)
    assert (told <= true + 1e-6).all()
    assert (told > true - 0.09).all()


def test_a_large_map_is_sent_around_the_robot_and_only_when_needed():
    cells = np.zeros((1000, 1000), int)
    cells[500, 700] = 100
    large = costmap(messages.grid(cells, (-50, -50, 0), 0.1))
    first = large.around(np.zeros(2))
    assert first["costmap"].cells.shape == (200, 200)
    assert large.around(np.ones(2)) is first
    assert cells_at(large.around(np.array([15, 0]))["costmap"], np.array([[20.05, 0.05]])) == 254
    with pytest.raises(trmpc.InputError, match="outside the map"):
        large.around(np.array([51, 0]))


def test_updates_apply_unless_they_are_older_than_the_map():
    small = costmap(messages.grid(np.zeros((2, 3), int), (0, 0, 0), 1, time=4))
    small.around(np.ones(2))
    small.take_update(messages.update([[100, -1]], x=1, y=1), 5)
    small.take_update(messages.update([[0, 0]], x=1, y=1, time=3), 5)
    small.take_update(messages.update(np.zeros((0, 0)), x=0, y=0), 5)
    assert small.around(np.ones(2))["costmap"].cells.tolist() == [[0, 0, 0], [0, 254, 254]]
    small.take_update(messages.update([[0, 0]], x=2, y=0), 5)
    with pytest.raises(trmpc.InputError, match="does not fit"):
        small.check(5)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda grid: grid.data.pop(), "2 x 2 cells has 3 values"),
        (lambda grid: setattr(grid.info, "resolution", 0.0), "resolution"),
        (lambda grid: setattr(grid.info.origin.position, "x", math.nan), "not finite"),
        (lambda grid: vars(grid.info.origin.orientation).update(w=0, x=1), "not level"),
    ],
)
def test_a_broken_map_takes_the_place_of_the_last(spoil, cause):
    message = messages.grid(np.zeros((2, 2), int))
    held = costmap(message)
    spoil(message)
    held.take(message, 5)
    with pytest.raises(trmpc.InputError, match=cause):
        held.check(5)


@pytest.mark.parametrize(
    "corners",
    [
        hall.CORNERS,
        [[1, 0.3], [-1, 0.3], [-1, -0.3], [1, -0.3]],
        [[0.4, 0], [-0.2, 0.3], [-0.2, -0.3]],
        [[1, 0.3], [1, 0.2], [0, 0.2], [0, -0.2], [1, -0.2], [1, -0.3], [-1, -0.3], [-1, 0.3]],
    ],
)
def test_discs_cover_a_footprint_closely(corners):
    corners = np.array(corners, float)
    discs = cover(corners, 24)
    share = np.linspace(0, 1, 1000)[:, None, None]
    outline = (share * corners + (1 - share) * np.roll(corners, 1, axis=0)).reshape(-1, 1, 2)
    distances = np.linalg.norm(outline - discs[:, :2], axis=2)
    assert len(discs) <= 24
    assert (distances <= discs[:, 2]).any(axis=1).all()
    assert (discs[:, 2] - distances.min(axis=0)).max() < 0.04 * np.ptp(corners, axis=0).max()


@pytest.mark.parametrize(
    "text", ["", "[]", "0.3", "[[0, 0], [1, 1]", "[[0, 0], [1, 1], [2, 2]]", "[[0, 0, 1]]", "wide"]
)
def test_a_footprint_is_never_guessed(text):
    with pytest.raises(trmpc.InputError, match="footprint"):
        footprint_discs(Settings(footprint=text), 24)
