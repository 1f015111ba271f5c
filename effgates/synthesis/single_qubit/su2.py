"""Rotations of one qubit, for kernels.

The matrix ``[[a, -b*], [b, a*]]`` is the pair ``(a, b)`` of its Cayley-Klein parameters, and a
Bloch vector is the pair ``(x + iy, z)``. Multiplying ``x + iy`` by ``exp(i t)`` applies rz(t).
"""

import math

from effgates._utils.jit import inner

Rotation = tuple[complex, complex]
BlochVector = tuple[complex, float]

ANGLE_TOLERANCE = 1e-12
"""An angle this near to 0, pi/2 or pi is rounding error; a block has too few to reach 1e-10."""


@inner
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inner
def product(left: Rotation, right: Rotation) -> Rotation:
    a, b = left
    return a * right[0] - b.conjugate() * right[1], b * right[0] + a.conjugate() * right[1]


@inner
def inverse(rotation: Rotation) -> Rotation:
    return rotation[0].conjugate(), -rotation[1]


@inner
def rotate(rotation: Rotation, xy: complex, z: float) -> BlochVector:
    a, b = rotation[0].conjugate(), rotation[1]
    return (
        a * (2 * z * b + a * xy) - b * b * xy.conjugate(),
        (squared(a) - squared(b)) * z - 2 * (a * b.conjugate() * xy).real,
    )


@inner
def is_along_z(xy: complex) -> bool:
    return squared(xy) < (ANGLE_TOLERANCE / 2) ** 2


@inner
def half_angle(value: complex) -> complex:
    """A unit complex number whose square points along the unit ``value``."""
    root = 1 + value if value.real > 0 else 1j * (1 - value)
    return root * (1 / math.sqrt(squared(root)))
