"""The magic basis, in which local gates are real rotations and Can(c) is diagonal.

Its vectors are the singlet and its images under -iX, -iY and -iZ on qubit 1. In that order,
Can(c)^2 has the phases ``SPECTRUM @ c``, which descend when c is in the chamber.
"""

import math

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import inner, kernel
from effgates.weyl._chamber import folded
from effgates.weyl._quaternions import inverse, local_from_rotation, store

MAGIC = np.array([[0, 1j, 1, 0], [1, 0, 0, -1j], [-1, 0, 0, -1j], [0, -1j, 1, 0]]) / math.sqrt(2)
SPECTRUM = np.array([[1.0, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])

# Entries below this are rounding. Rotating them away would only scramble equal eigenvalues.
_NEGLIGIBLE = 1.5e-15
_SWEEPS = 40


@inner
def determinant(m: NDArray) -> float:
    """The determinant of a real 4x4 matrix, from its 2x2 minors."""
    total = 0.0
    for i, j, k in ((1, 2, 3), (2, 3, 1), (3, 1, 2)):
        total += (m[0, 0] * m[1, i] - m[0, i] * m[1, 0]) * (m[2, j] * m[3, k] - m[2, k] * m[3, j])
        total += (m[2, 0] * m[3, i] - m[2, i] * m[3, 0]) * (m[0, j] * m[1, k] - m[0, k] * m[1, j])
    return total


@inner
def rotate_columns(matrix: NDArray, p: int, q: int, cos: float, sin: float) -> None:
    for k in range(4):
        a, b = matrix[k, p], matrix[k, q]
        matrix[k, p], matrix[k, q] = cos * a + sin * b, cos * b - sin * a


@inner
def _jacobi_rotation(half_gap: complex, off: complex) -> tuple[float, float]:
    """(cos t, sin t) for the least t that maximizes |half_gap cos 2t + off sin 2t|."""
    a = half_gap.real**2 + half_gap.imag**2 - off.real**2 - off.imag**2
    b = 2 * (half_gap.real * off.real + half_gap.imag * off.imag)
    radius = math.sqrt(a * a + b * b)
    # Half of the angle of (a, b), in whichever form has no cancellation; then half again.
    a, b = (radius + a, b) if a > 0 else (abs(b), math.copysign(radius - a, b))
    a += math.sqrt(a * a + b * b)
    if a == 0:
        return 1.0, 0.0
    scale = 1 / math.sqrt(a * a + b * b)
    return a * scale, b * scale


@inner
def diagonalize(matrix: NDArray, vectors: NDArray) -> None:
    """Diagonalize a symmetric unitary in place, and put its real eigenvectors in ``vectors``.

    Jacobi rotations act on the real and imaginary parts together, so equal or close eigenvalues
    need no special care. ``vectors`` has determinant 1.
    """
    for p in range(4):
        for q in range(4):
            vectors[p, q] = 1.0 if p == q else 0.0
    for sweep in range(_SWEEPS):
        done = True
        for p, q, r, s in (
            (0, 1, 2, 3), (2, 3, 0, 1), (0, 2, 1, 3), (1, 3, 0, 2), (0, 3, 1, 2), (1, 2, 0, 3)
        ):  # fmt: skip
            off = matrix[p, q]
            if abs(off.real) + abs(off.imag) < _NEGLIGIBLE:
                continue
            done = False
            mean, half_gap = (
                (matrix[p, p] + matrix[q, q]) * 0.5,
                (matrix[p, p] - matrix[q, q]) * 0.5,
            )
            # Slow progress means a saddle point, which any other rotation leaves.
            cos, sin = (0.8, 0.6) if sweep == 12 else _jacobi_rotation(half_gap, off)
            cos2, sin2 = cos * cos - sin * sin, 2 * cos * sin
            half_gap, off = cos2 * half_gap + sin2 * off, cos2 * off - sin2 * half_gap
            matrix[p, p], matrix[q, q] = mean + half_gap, mean - half_gap
            matrix[p, q] = matrix[q, p] = off
            for k in (r, s):
                a, b = matrix[k, p], matrix[k, q]
                matrix[k, p] = matrix[p, k] = cos * a + sin * b
                matrix[k, q] = matrix[q, k] = cos * b - sin * a
            rotate_columns(vectors, p, q, cos, sin)
        if done:
            return


@inner
def multiply(left: NDArray, right: NDArray, out: NDArray) -> None:
    """The product of two complex 4x4 matrices."""
    for i in range(4):
        for j in range(4):
            total = 0j
            for k in range(4):
                total += left[i, k] * right[k, j]
            out[i, j] = total


@kernel
def decompose(
    unitaries: NDArray, magic: NDArray, after: NDArray, points: NDArray, before: NDArray
) -> None:
    """Fill in U = after · Can(point) · before, up to a phase, for each unitary.

    In the magic basis U = L D R with L and R real, so U^T U = R^T D^2 R. ``magic`` holds the
    change of basis and its inverse.
    """
    u, square = np.empty((4, 4), np.complex128), np.empty((4, 4), np.complex128)
    left, vectors, phases = np.empty((4, 4)), np.empty((4, 4)), np.empty(4)
    forward, backward = magic[0], magic[1]
    for n in range(len(unitaries)):
        multiply(unitaries[n], forward, square)
        multiply(backward, square, u)
        for i in range(4):
            for j in range(i + 1):
                square[i, j] = square[j, i] = (
                    u[0, i] * u[0, j] + u[1, i] * u[1, j] + u[2, i] * u[2, j] + u[3, i] * u[3, j]
                )
        diagonalize(square, vectors)
        for j in range(4):
            phases[j] = math.atan2(square[j, j].imag, square[j, j].real) / 2
            cos, sin = math.cos(phases[j]), math.sin(phases[j])
            for i in range(4):
                left[i, j] = 0.0
                for k in range(4):
                    left[i, j] += (u[i, k].real * cos + u[i, k].imag * sin) * vectors[k, j]
        if determinant(left) < 0:
            phases[0] += math.pi
            for i in range(4):
                left[i, 0] = -left[i, 0]
        a, b, c, d = phases[0], phases[1], phases[2], phases[3]
        point = ((a + b - c - d) / 2, (a - b + c - d) / 2, (a - b - c + d) / 2)
        factors = folded((local_from_rotation(left), point, inverse(local_from_rotation(vectors))))
        store(after, n, factors[0])
        points[n, 0], points[n, 1], points[n, 2] = factors[1]
        store(before, n, factors[2])
