"""Single-qubit gates as unit quaternions, for compiled code.

q stands for q0 I - i (q1 X + q2 Y + q3 Z). A *local* is a pair of them, for qubits 0 and 1.
Both are tuples, so they live in registers. Signs are not tracked: callers fix the global phase.
"""

import math

from numpy.typing import NDArray

from effgates._utils.jit import inner

Quaternion = tuple[float, float, float, float]
Local = tuple[Quaternion, Quaternion]

ONE = (1.0, 0.0, 0.0, 0.0)
X = (0.0, 1.0, 0.0, 0.0)
Y = (0.0, 0.0, 1.0, 0.0)
Z = (0.0, 0.0, 0.0, 1.0)
_UNITS = (ONE, X, Y, Z)


@inner
def product(p: Quaternion, q: Quaternion) -> Quaternion:
    return (
        p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3],
        p[0] * q[1] + p[1] * q[0] + p[2] * q[3] - p[3] * q[2],
        p[0] * q[2] - p[1] * q[3] + p[2] * q[0] + p[3] * q[1],
        p[0] * q[3] + p[1] * q[2] - p[2] * q[1] + p[3] * q[0],
    )


@inner
def conjugate(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


@inner
def times(left: Local, right: Local) -> Local:
    return product(left[0], right[0]), product(left[1], right[1])


@inner
def inverse(local: Local) -> Local:
    return conjugate(local[0]), conjugate(local[1])


@inner
def load(array: NDArray, row: int) -> Local:
    """The local in one row of an (N, 2, 4) array."""
    return (
        (array[row, 0, 0], array[row, 0, 1], array[row, 0, 2], array[row, 0, 3]),
        (array[row, 1, 0], array[row, 1, 1], array[row, 1, 2], array[row, 1, 3]),
    )


@inner
def store(array: NDArray, row: int, local: Local) -> None:
    for k in range(4):
        array[row, 0, k] = local[0][k]
        array[row, 1, k] = local[1][k]


@inner
def local_from_rotation(rotation: NDArray) -> Local:
    """The local (v, u) that acts in the magic basis as ``rotation``: q -> u q v*.

    For any x, the sum over the units e of rotation(e) x e* is 4 <v, x> u. One of the four units
    has |<v, x>| >= 1/2, so dividing by it loses no accuracy.
    """
    a = b = c = d = norm = 0.0
    for x in _UNITS:
        a = b = c = d = 0.0
        for k in range(4):
            image = (rotation[0, k], rotation[1, k], rotation[2, k], rotation[3, k])
            term = product(image, product(x, conjugate(_UNITS[k])))
            a, b, c, d = a + term[0], b + term[1], c + term[2], d + term[3]
        norm = math.sqrt(a * a + b * b + c * c + d * d)
        if norm > 1.9:
            break
    u = (a / norm, b / norm, c / norm, d / norm)
    return product((rotation[0, 0], -rotation[1, 0], -rotation[2, 0], -rotation[3, 0]), u), u
