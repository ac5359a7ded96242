"""Fits a convex shape with a sphere or a few capsules."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

_MOST_CAPSULES = 4
_GOOD_ENOUGH = 0.12  # Of the shape's middle half width
_WORTH_ANOTHER = 0.8  # Each capsule costs time in every step, so it must cut the error to this.
_ROUNDS = 120


@dataclass(frozen=True)
class Fit:
    ends: Any  # [capsule, 2, 3]. Those of a sphere are the same.
    radii: Any
    beyond: float  # How far the fit stands out of the shape, at most
    short: float  # How far the shape stands out of the fit, at most

    @property
    def error(self) -> float:
        return max(self.beyond, self.short)


@functools.lru_cache(maxsize=None)
def directions(count: int) -> Any:
    """Unit vectors: a Fibonacci spiral over the sphere, and the axes."""
    z = (2 * np.arange(count) + 1) / count - 1
    around = np.arange(count) * np.pi * (3 - 5**0.5)
    ring = np.sqrt(1 - z**2)
    spiral = np.column_stack([ring * np.cos(around), ring * np.sin(around), z])
    return np.concatenate([spiral, np.eye(3), -np.eye(3)])


def _normals_for(points: Any, count: int) -> Any:
    """Even directions, and as many that crowd about the flat sides of these points."""
    variances, axes = np.linalg.eigh(np.cov(points.T))
    crowded = directions(count) / np.sqrt(variances + 1e-6 * variances[-1] + 1e-300) @ axes.T
    return np.concatenate([directions(count), crowded / np.linalg.norm(crowded, axis=1)[:, None]])


def outermost(points: Any, count: int) -> Any:
    """The corners of the points' hull that are farthest in one of twice so many directions."""
    chunks = np.array_split(_normals_for(points, count), 1 + len(points) * count // 2_000_000)
    return points[np.unique(np.concatenate([(d @ points.T).argmax(axis=1) for d in chunks]))]


class _Hull:
    """A convex shape about the origin: its reach in many directions, and points on its skin."""

    def __init__(self, corners: Any, count: int) -> None:
        self.normals = _normals_for(corners, count)
        self.reach = (self.normals @ corners.T).max(axis=1)
        rays = directions(count) * np.ptp(corners, axis=0)
        shares = (rays @ self.normals.T / np.maximum(self.reach, 1e-12)).max(axis=1)
        self.skin = np.concatenate([outermost(corners, count), rays / shares[:, None]])

    def errors(self, ends: Any, radii: Any) -> tuple[Any, Any, Any, Any]:
        """How far each end stands out in each direction, and each point from each capsule.

        Then, for each point and capsule, the nearest place along it and the way from there.
        """
        beyond = ends @ self.normals.T + radii[:, None, None] - self.reach
        axes = ends[:, 1] - ends[:, 0]
        offsets = self.skin[:, None] - ends[:, 0]
        along = np.clip((offsets * axes).sum(2) / np.maximum((axes**2).sum(1), 1e-30), 0, 1)
        away = offsets - along[..., None] * axes
        distance = np.maximum(np.sqrt((away**2).sum(2)), 1e-15)
        return beyond, distance - radii, along, away / distance[..., None]

    def measure(self, ends: Any, radii: Any) -> Fit:
        beyond, short, _, _ = self.errors(ends, radii)
        return Fit(ends, radii, max(beyond.max(), 0.0), max(short.min(axis=1).max(), 0.0))

    def improve(self, ends: Any, radii: Any, step: float) -> tuple[Any, Any]:
        """A step of normalised gradient descent on the 6-norm of the errors."""
        beyond, short, along, away = self.errors(ends, radii)
        push = np.maximum(beyond, 0) ** 5
        pull = np.maximum(short, 0) ** 5 * (short == short.min(axis=1, keepdims=True))
        shares = np.stack([1 - along, along], axis=2) * pull[..., None]
        of_ends = push @ self.normals - np.einsum("pce,pcx->cex", shares, away)
        of_radii = push.sum(axis=(1, 2)) - pull.sum(axis=0)
        scale = step / max(np.abs(of_ends).max(), np.abs(of_radii).max(), 1e-300)
        return ends - scale * of_ends, np.maximum(radii - scale * of_radii, 0.2 * radii)


def _side_by_side(half: Any, count: int) -> tuple[Any, Any]:
    """A first guess, for half widths that fall from x to z. A count of 0 is a sphere."""
    if count == 0:
        return np.zeros((1, 2, 3)), np.array([half.mean()])
    rows = 2 if count == 4 and half[2] > half[1] / 2 else 1
    columns = count // rows
    radius = (half[1] / columns + half[2] / rows) / 2
    length = max(half[0] - radius, 0.05 * half[0])
    ends = [
        [[x, half[1] * ((2 * i + 1) / columns - 1), half[2] * ((2 * j + 1) / rows - 1)] for x in xs]
        for xs in [(-length, length)]
        for i in range(columns)
        for j in range(rows)
    ]
    return np.array(ends), np.full(count, radius)


def fit_capsules(corners: Any) -> Fit:
    """Makes the largest distance between the fit and the corners' hull small, to either side.

    The shape's main axes should be those of its frame, as MuJoCo makes them for meshes.
    """
    order = np.argsort(-np.ptp(corners, axis=0), kind="stable")
    centre = corners.mean(axis=0)
    corners = (corners - centre)[:, order]
    half, middle = np.ptp(corners, axis=0) / 2, (corners.min(axis=0) + corners.max(axis=0)) / 2
    coarse, fine = _Hull(corners, 100), _Hull(corners, 1000)
    best = None
    for count in range(_MOST_CAPSULES + 1):
        ends, radii = _side_by_side(half, count)
        ends = ends + middle
        for step in np.geomspace(0.15, 0.003, _ROUNDS) * half[1]:
            ends, radii = coarse.improve(ends, radii, step)
            if count == 0:
                ends[:] = ends.mean(axis=1)
        fit = fine.measure(ends, radii)
        if best is None or fit.error < best.error * _WORTH_ANOTHER ** max(
            count - len(best.radii), 0.5
        ):
            best = fit
        if best.error < _GOOD_ENOUGH * half[1]:
            break
    assert best is not None
    return Fit(best.ends[..., np.argsort(order)] + centre, best.radii, best.beyond, best.short)
