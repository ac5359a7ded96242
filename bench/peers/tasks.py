"""The tasks of bench/core/tasks.h for any array library. A state is a list of arrays of samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

Rows = Sequence[Any]


@dataclass(frozen=True)
class Task:
    state: list[float]
    lower: list[float]
    upper: list[float]
    horizon: int
    advance: Callable[[Rows, Rows], Rows]
    stage_cost: Callable[[Rows, Rows], Any]
    terminal_cost: Callable[[Rows], Any]

    def test_plans(self) -> Any:
        """The 100 plans on which contenders compare costs, as [step, control, sample]."""
        row, sample = np.ogrid[: len(self.lower) * self.horizon, :100]
        rows = np.sin(0.37 * sample + 0.013 * row * (1 + sample % 7))
        return rows.reshape(-1, self.horizon, 100).transpose(1, 0, 2)


def cartpole(xp: Any) -> Task:
    def slope(state: Rows, force: Any) -> Rows:
        _, v, phi, omega = state
        sin, cos = xp.sin(phi), xp.cos(phi)
        push = (force + 0.05 * omega**2 * sin) / 1.1
        spin = (9.81 * sin - cos * push) / (2 / 3 - 0.05 / 1.1 * cos**2)
        return [v, push - 0.05 / 1.1 * spin * cos, omega, spin]

    def advance(state: Rows, control: Rows) -> Rows:
        slopes = [slope(state, control[0])]
        for reach in (0.01, 0.01, 0.02):
            slopes.append(slope([x + reach * k for x, k in zip(state, slopes[-1])], control[0]))
        return [x + 0.02 / 6 * (a + 2 * (b + c) + d) for x, a, b, c, d in zip(state, *slopes)]

    def pose(state: Rows) -> Any:
        x, v, phi, omega = state
        return 2 * (1 - xp.cos(phi)) + 0.1 * x**2 + 0.01 * (v**2 + omega**2)

    return Task(
        state=[0, 0, 3, 0],
        lower=[-20],
        upper=[20],
        horizon=30,
        advance=advance,
        stage_cost=lambda state, control: pose(state) + 1e-4 * control[0] ** 2,
        terminal_cost=lambda state: 30 * pose(state),
    )


def rover(xp: Any) -> Task:
    row, column = np.ogrid[:200, :200]
    heights = 127 + 127 * np.sin(0.11 * column) * np.cos(0.07 * row)
    cells = xp.asarray(heights.astype(np.float32).astype(np.float64).ravel())

    def costmap(x: Any, y: Any) -> Any:
        u, v = xp.clip(20 * x - 0.5, 0, 198.999999), xp.clip(20 * y - 0.5, 0, 198.999999)
        i, j = u.astype(xp.int32), v.astype(xp.int32)
        a, b, c, d = (
            cells.at[200 * j + i + k].get(mode="promise_in_bounds") for k in (0, 1, 200, 201)
        )
        below, above = a + (u - i) * (b - a), c + (u - i) * (d - c)
        inside = (x >= 0) & (x < 10) & (y >= 0) & (y < 10)
        return xp.where(inside, below + (v - j) * (above - below), 254)

    def advance(state: Rows, control: Rows) -> Rows:
        (x, y, yaw), (v, w) = state, control
        return [x + 0.05 * v * xp.cos(yaw), y + 0.05 * v * xp.sin(yaw), yaw + 0.05 * w]

    def away(state: Rows) -> Any:
        return (state[0] - 8) ** 2 + (state[1] - 6) ** 2

    return Task(
        state=[5, 5, 0.3],
        lower=[-0.35, -1.9],
        upper=[0.5, 1.9],
        horizon=56,
        advance=advance,
        stage_cost=lambda x, u: away(x) + 0.05 * costmap(x[0], x[1]) + 0.1 * u[1] ** 2,
        terminal_cost=lambda state: 10 * away(state),
    )
