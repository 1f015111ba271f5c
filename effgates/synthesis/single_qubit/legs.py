"""Legs, the unit that single-qubit optimization works on, and their SU(2) arithmetic.

A leg is one qubit of one operation, with the single-qubit gate that comes before it. A single-axis
gate is ``(A0 x A1) exp(-i c ZZ / 2) (B0 x B1)``; ``B`` and ``A`` are the frames of a leg. Any other
operation has the identity for both. A rotation ``[[a, -b*], [b, a*]]`` is the pair ``(a, b)``, and
a point of the Bloch sphere is the pair ``(x + iy, z)``.
"""

import math

import numpy as np

from effgates._utils.jit import inner

Rotation = tuple[complex, complex]
Point = tuple[complex, float]

ANGLE_TOLERANCE = 1e-12
"""An angle this near to 0, pi/2 or pi is rounding error; a block has too few to reach 1e-10."""

OPAQUE, DIAGONAL, FIRST, SECOND, SECOND_OF_CZ = range(5)
"""Roles: nothing commutes; rz commutes; the two legs of a single-axis gate.

A gate that is CZ up to rz and x passes an x on either qubit alone, so its second leg is marked.
"""

CHOICES = 4

FRAME = np.dtype([("before", "c16", 2), ("after", "c16", 2), ("role", "i8")])

LEG = np.dtype(
    [
        # The gate before the leg, from the frame of the previous leg to the frame of this one.
        ("a", "c16"),
        ("b", "c16"),
        # Where the qubit's Z axis lies in the frame of the operation, going in and coming out.
        ("in_xy", "c16"),
        ("out_xy", "c16"),
        ("in_z", "f8"),
        ("out_z", "f8"),
        ("previous", "i4"),
        ("role", "i4"),
        # A forest of parities, for the x gates that pass through.
        ("parent", "i4"),
        ("flipped", "i4"),
        # The rotations to pass through that are being tried, as points of the unit circle.
        ("turns", "c16", CHOICES),
        ("pulses", "i4", CHOICES),
        ("origins", "i1", CHOICES),
        ("choice", "i2"),
        ("one_pulse", "i2"),
    ]
)
"""Leg 0 stands for the start of every qubit."""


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
def rotate(rotation: Rotation, xy: complex, z: float) -> Point:
    a, b = rotation[0].conjugate(), rotation[1]
    return (
        a * (2 * z * b + a * xy) - b * b * xy.conjugate(),
        (squared(a) - squared(b)) * z - 2 * (a * b.conjugate() * xy).real,
    )


@inner
def is_polar(xy: complex) -> bool:
    return squared(xy) < (ANGLE_TOLERANCE / 2) ** 2


@inner
def half_angle(value: complex) -> complex:
    """A unit complex number whose square points along the unit ``value``."""
    root = 1 + value if value.real > 0 else 1j * (1 - value)
    return root * (1 / math.sqrt(squared(root)))
