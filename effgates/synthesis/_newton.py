"""Newton's method for the rotation O that gives D_a O D_b a wanted spectrum.

All is in the magic basis. The rows of ``spectra`` are the phases of D_a^2, of D_b^2, and those
wanted of N = D_a O D_b^2 O^T D_a, each in descending order. ``rotation`` holds the transpose of O.
"""

import math

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import inner
from effgates.weyl._magic import diagonalize, rotate_columns

PLANES = ((0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3))

# Steps longer than this many radians leave the range where the linear model holds.
_LONGEST_STEP = 0.6


@inner
def _step(system: NDArray, rotation: NDArray) -> float:
    """Turn ``rotation`` by the shortest x with A x = b, for system = [A | b]; return its length.

    The first six unknowns are the angles in ``PLANES``. Gram-Schmidt on the rows, unlike the normal
    equations, keeps directions in which A is as weak as 1e-12.
    """
    rows, last = system.shape[0], system.shape[1] - 1
    for i in range(rows):
        square = 1e-300
        for k in range(last):
            square += system[i, k] * system[i, k]
        for j in range(i + 1, rows):
            overlap = 0.0
            for k in range(last):
                overlap += system[i, k] * system[j, k]
            overlap /= square
            for k in range(last + 1):
                system[j, k] -= overlap * system[i, k]
        system[i, last] /= square
    length = 0.0
    for k in range(6):
        angle = 0.0
        for i in range(rows):
            angle += system[i, k] * system[i, last]
        system[0, k] = angle
        length += angle * angle
    length = math.sqrt(length)
    if length < np.inf:
        scale = 0.5 * _LONGEST_STEP / max(length, _LONGEST_STEP)
        for k, (p, q) in enumerate(PLANES):
            tan = system[0, k] * scale
            weight = 1 / (1 + tan * tan)
            rotate_columns(rotation, p, q, (1 - tan * tan) * weight, 2 * tan * weight)
    return length


@inner
def _congruence(matrix: NDArray, diagonal: NDArray, out: NDArray) -> None:
    """matrix^T · diag(diagonal) · matrix."""
    for i in range(4):
        for j in range(i + 1):
            total = 0j
            for k in range(4):
                total += matrix[k, i] * matrix[k, j] * diagonal[k]
            out[i, j] = out[j, i] = total


@inner
def match_invariants(eigenvalues: NDArray, rotation: NDArray) -> None:
    """Try to match the Makhlin invariants, which are tr N and (tr^2 N - tr N^2) / 2.

    They are polynomials in O, so a step is cheap. But they are flat at the chamber's faces, so a
    match is only a start for :func:`match_spectrum`. ``eigenvalues`` is exp(i spectra).
    """
    a, b = eigenvalues[0], eigenvalues[1]
    wanted_trace = wanted_square = 0j
    for k in range(4):
        wanted_trace += eigenvalues[2, k]
        wanted_square += eigenvalues[2, k] * eigenvalues[2, k]
    once, twice = np.empty((4, 4), np.complex128), np.empty((4, 4), np.complex128)
    system = np.empty((3, 7))
    for _ in range(20):
        _congruence(rotation, b, once)
        _congruence(once, a, twice)
        trace = square = 0j
        for k in range(4):
            trace += a[k] * once[k, k]
            square += a[k] * twice[k, k]
        for k, (p, q) in enumerate(PLANES):
            gap = 2 * (a[p] - a[q])
            change = gap * once[p, q]
            system[0, k], system[1, k] = change.real, change.imag
            system[2, k] = (change * trace - gap * twice[p, q]).real
        system[0, 6], system[1, 6] = (wanted_trace - trace).real, (wanted_trace - trace).imag
        system[2, 6] = (
            wanted_trace * wanted_trace - wanted_square - trace * trace + square
        ).real / 2
        # Convergence is quadratic, so what remains after a step this short is rounding.
        if _step(system, rotation) < 3e-8:
            return


@inner
def _sort_into_alcove(phases: NDArray, vectors: NDArray) -> None:
    """Order the eigenpairs, and add whole turns, so that phases descend and add up to zero."""
    total = phases[0] + phases[1] + phases[2] + phases[3]
    while True:
        for p, q in PLANES:
            if phases[p] < phases[q]:
                phases[p], phases[q] = phases[q], phases[p]
                rotate_columns(vectors, p, q, 0.0, 1.0)
        if not abs(total) > 1:
            return
        turn = math.copysign(2 * math.pi, total)
        phases[0 if total > 0 else 3] -= turn
        total -= turn


@inner
def match_spectrum(
    spectra: NDArray, a: NDArray, b: NDArray, rotation: NDArray, vectors: NDArray, goal: float
) -> float:
    """Converge on the unitary itself. Return the largest miss in a phase, with N's eigenvectors.

    The equations are the entries of N in its eigenbasis. An entry off the diagonal can be undone
    by turning two eigenvectors, at a price that grows as their eigenvalues meet, so degenerate
    targets converge as well as others. Damping by the miss keeps flat directions from taking long
    steps. ``a`` and ``b`` are the diagonals of D_a and of D_b^2.
    """
    matrix, phases, system = np.empty((4, 4), np.complex128), np.empty(4), np.empty((9, 16))
    miss, least, patience = np.inf, np.inf, 0
    while True:
        _congruence(rotation, b, matrix)
        for p in range(4):
            for q in range(4):
                matrix[p, q] *= a[p] * a[q]
        diagonalize(matrix, vectors)
        for k in range(4):
            phases[k] = math.atan2(matrix[k, k].imag, matrix[k, k].real)
        _sort_into_alcove(phases, vectors)
        miss = 0.0
        for k in range(4):
            miss = max(miss, abs(spectra[2, k] - phases[k]))
        least, patience = (miss, 10) if miss < 0.7 * least else (least, patience - 1)
        if miss <= goal or patience <= 0:
            return miss
        system.fill(0.0)
        for row in range(9):
            k, m = PLANES[row] if row < 6 else (row - 6, row - 6)
            for column, (p, q) in enumerate(PLANES):
                mixing = vectors[p, k] * vectors[q, m] + vectors[q, k] * vectors[p, m]
                system[row, column] = (a[p] * a[q].conjugate()).imag * mixing
            system[row, 6 + row] = 0.25 * miss
            if k == m:
                system[row, 15] = (spectra[2, k] - phases[k]) / 2
            else:
                system[row, 6 + row] += abs(math.sin((spectra[2, k] - spectra[2, m]) / 2))
        _step(system, rotation)
