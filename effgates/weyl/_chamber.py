"""Moves that change the coordinates in after · Can(c) · before, and keep the product."""

import math

from effgates._utils.jit import inner
from effgates.weyl._quaternions import ONE, Local, X, Y, Z, inverse, times

Point = tuple[float, float, float]
Factors = tuple[Local, Point, Local]

_R = math.sqrt(0.5)
# Half turns about the bisector of two axes, on both qubits, exchange two coordinates.
EXCHANGE_XY = ((0.0, _R, _R, 0.0),) * 2
EXCHANGE_YZ = ((0.0, 0.0, _R, _R),) * 2

# The face c1 = pi/2 is glued to itself with c3 reversed. Points within rounding of it take c3 >= 0.
_FACE_ROUNDING = 2e-14


@inner
def conjugated(factors: Factors, local: Local, point: Point) -> Factors:
    """Move to ``point``, where Can(old point) = local · Can(point) · local^-1."""
    return times(factors[0], local), point, times(inverse(local), factors[2])


@inner
def mirrored(factors: Factors) -> Factors:
    """Move from (c1, c2, c3) to (pi - c1, c2, -c3)."""
    after, (x, y, z), before = factors
    return conjugated(
        (after, (x, y, z), times((X, X), before)), (Y, ONE), (math.pi - x, y, 0.0 - z)
    )


@inner
def folded(factors: Factors) -> Factors:
    """Move into the chamber pi/2 >= c1 >= c2 >= |c3|."""
    after, (x, y, z), before = factors
    turns = (
        math.floor(x / math.pi + 0.5),
        math.floor(y / math.pi + 0.5),
        math.floor(z / math.pi + 0.5),
    )
    for axis, pauli in enumerate((X, Y, Z)):
        if turns[axis] & 1:
            before = times((pauli, pauli), before)
    point = (x - turns[0] * math.pi, y - turns[1] * math.pi, z - turns[2] * math.pi)
    factors = (after, point, before)
    for step in range(3):
        x, y, z = factors[1]
        if step != 1 and abs(x) < abs(y):
            factors = conjugated(factors, EXCHANGE_XY, (y, x, z))
        if step == 1 and abs(y) < abs(z):
            factors = conjugated(factors, EXCHANGE_YZ, (x, z, y))
    x, y, z = factors[1]
    if x < 0:
        x, z = -x, 0.0 - z
        factors = conjugated(factors, (Y, ONE), (x, y, z))
    if y < 0:
        y, z = -y, 0.0 - z
        factors = conjugated(factors, (X, ONE), (x, y, z))
    if x > math.pi / 2 - _FACE_ROUNDING and z < 0:
        factors = mirrored(factors)
    after, (x, y, z), before = factors
    x = min(x, math.pi / 2)
    y = min(y, x)
    return after, (x, y, max(-y, min(z, y))), before
