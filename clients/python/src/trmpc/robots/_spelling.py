"""Writes numbers, angles and turns in their shortest form that keeps 14 digits."""

from __future__ import annotations

import math
from typing import Any, Iterable, Sequence

import mujoco
import numpy as np

_DIGITS = 14
_NOISE = 2e-15  # What rounding leaves of a zero, beside numbers of size 1


def number(value: float) -> str:
    text = f"{float(value) + 0.0:.{_DIGITS}g}"
    return text.replace("e-0", "e-").replace("e+", "e")


def bracketed(texts: Iterable[str]) -> str:
    return f"[{', '.join(texts)}]"


def numbers(values: Any) -> str:
    """One number stands without brackets."""
    texts = [number(value) for value in np.ravel(values)]
    return texts[0] if len(texts) == 1 else bracketed(texts)


def cleaned(values: Any, size: float = 1.0) -> Any:
    """Rounds off the noise of sums of terms of this size. A planar robot needs its true zeros."""
    values = np.asarray(values, float)
    if size == 0:
        return values
    rounded = np.array([float(f"{value:.8g}") for value in values.ravel()]).reshape(values.shape)
    values = np.where(np.abs(values - rounded) < _NOISE * size, rounded, values)
    return np.where(np.abs(values) < _NOISE * size, 0.0, values)


def vector(values: Any) -> str:
    return numbers(cleaned(values))


def leading(values: Any, defaults: Sequence[float]) -> str:
    """Without the last numbers that are at their defaults."""
    count = len(defaults)
    while count > 1 and number(values[count - 1]) == number(defaults[count - 1]):
        count -= 1
    return numbers(values[:count])


def angle(radians: float) -> str:
    plain, degrees = number(radians), number(math.degrees(radians))
    return f"{degrees} deg" if len(degrees) + 4 < len(plain) else plain


def matrix_of(quaternion: Any) -> Any:
    matrix = np.empty(9)
    mujoco.mju_quat2Mat(matrix, np.asarray(quaternion, float))
    return matrix.reshape(3, 3)


def quaternion_of(matrix: Any) -> Any:
    quaternion = np.empty(4)
    mujoco.mju_mat2Quat(quaternion, np.ravel(matrix))
    return quaternion


def quaternion_of_angles(roll_pitch_yaw: Any) -> Any:
    quaternion = np.empty(4)
    mujoco.mju_euler2Quat(quaternion, np.asarray(roll_pitch_yaw, float), "XYZ")
    return quaternion


def quaternion_of_z(direction: Any) -> Any:
    quaternion = np.empty(4)
    mujoco.mju_quatZ2Vec(quaternion, np.asarray(direction, float))
    return quaternion


def turn(quaternion: Any, keeps_sign: bool = False) -> str:
    """Roll, pitch and yaw where they are shorter than the quaternion."""
    quaternion = cleaned(quaternion)
    m = matrix_of(quaternion)
    level = math.hypot(m[0, 0], m[1, 0])
    yaw = math.atan2(m[1, 0], m[0, 0]) if level > 1e-9 else 0.0
    roll = math.atan2(m[2, 1], m[2, 2]) if level > 1e-9 else math.atan2(-m[1, 2], m[1, 1])
    pitch = math.atan2(-m[2, 0], level)
    other_way = [math.remainder(a + math.pi, math.tau) for a in (roll, -pitch, yaw)]
    forms = [
        bracketed(map(angle, angles))
        for angles in cleaned([[roll, pitch, yaw], other_way])
        for sign in ((1,) if keeps_sign else (1, -1))
        if np.abs(sign * quaternion_of_angles(angles) - quaternion).max() < 1e-14
    ]
    return min([*forms, numbers(quaternion)], key=len)
