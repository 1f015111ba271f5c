"""The locals in Can(t) = after · Can(a) · between · Can(b) · before.

In the magic basis ``between`` is a rotation O. On a face of the two gates' polytope O must split
into blocks, and near a face it nearly must. Two blocks of two have a closed form. Elsewhere,
Newton's method starts from a rotation that is as nearly split as the nearby faces demand.
"""

import math

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import inner
from effgates.synthesis._newton import PLANES, match_invariants, match_spectrum
from effgates.synthesis._single_axis import hinge, third_side
from effgates.synthesis.polytopes import BORDER, HORN, MEMBERS, point_bounds
from effgates.weyl._chamber import Point
from effgates.weyl._magic import determinant, rotate_columns
from effgates.weyl._quaternions import ONE, Local, Z, inverse, local_from_rotation, times

Locals = tuple[Local, Local, Local]

# The miss in a phase that the first attempt aims for, and the most that a late one may leave.
_GOAL = 1e-13
_ACCEPTABLE = 2e-11
_ATTEMPTS = 3000
# Further than this from every face, invariants are steep enough to lead the way.
_INTERIOR = 1e-4

# The ways to split four indices into two pairs, with the order of the pairs.
_SPLITS = ((0, 1, 2, 3), (0, 2, 1, 3), (0, 3, 1, 2), (1, 2, 0, 3), (1, 3, 0, 2), (2, 3, 0, 1))
# Starting points come from a fixed table, so that a target always gets the same circuit.
_NOISE = np.random.default_rng(0).random(4099)


@inner
def _closed_form(spectra: NDArray, tolerance: float, rotation: NDArray) -> bool:
    """Solve with a rotation of two blocks of two, if one will do.

    Up to symmetry these are the Z rotations for which t3 = a3 + b3, and in each block the
    half-differences of the phases form a spherical triangle.
    """
    for first in range(3):
        i = _SPLITS[first]
        for j in _SPLITS:
            total = spectra[0, i[0]] + spectra[0, i[1]] + spectra[1, j[0]] + spectra[1, j[1]]
            for k in _SPLITS:
                excess = total - spectra[2, k[0]] - spectra[2, k[1]]
                turns = math.floor(excess / (2 * math.pi) + 0.5)
                if abs(excess - 2 * math.pi * turns) > tolerance:
                    continue
                rotation.fill(0.0)
                solved = True
                for p in (0, 2):
                    a = (spectra[0, i[p]] - spectra[0, i[p + 1]]) / 2
                    b = (spectra[1, j[p]] - spectra[1, j[p + 1]]) / 2
                    t = (spectra[2, k[p]] - spectra[2, k[p + 1]]) / 2
                    t = math.pi - t if turns & 1 else t
                    low, high = third_side(a, b)
                    solved &= low - tolerance <= t <= high + tolerance
                    cos, sin = hinge(a, b, t)
                    rotation[j[p], i[p]] = rotation[j[p + 1], i[p + 1]] = cos
                    rotation[j[p], i[p + 1]], rotation[j[p + 1], i[p]] = sin, -sin
                if solved:
                    return True
    return False


@inner
def _start(slacks: NDArray, attempt: int, rotation: NDArray) -> None:
    """A random rotation that couples blocks only as strongly as the nearby faces allow.

    Slack grows with the square of the coupling. That is only a guide when phases nearly coincide,
    so later attempts heed a random part of the faces, and scale the coupling at random.
    """
    draw = 101 * attempt
    allowed = np.empty((4, 4))
    allowed.fill(1.0)
    heed = 1.0 if attempt < 3 else _NOISE[draw % len(_NOISE)] ** 2
    for row in range(len(HORN)):
        if slacks[row] < 0.1 and _NOISE[(draw + 7 + row) % len(_NOISE)] < heed:
            coupling = math.sqrt(max(slacks[row], 1e-30))
            for i in range(4):
                for j in range(4):
                    if MEMBERS[HORN[row, 0], i] != MEMBERS[HORN[row, 1], j]:
                        allowed[i, j] = min(allowed[i, j], coupling)
    best, most = (0, 1, 2, 3), -1.0
    for a, b, c, d in _SPLITS:
        for order in ((a, b, c, d), (b, a, c, d), (a, b, d, c), (b, a, d, c)):
            draw += 1
            weight = 0.5 + _NOISE[draw % len(_NOISE)]
            for i in range(4):
                weight *= allowed[i, order[i]]
            if weight > most:
                best, most = order, weight
    rotation.fill(0.0)
    for i in range(4):
        rotation[best[i], i] = 1.0
    for p, q in PLANES:
        draw += 1
        angle = 2 * _NOISE[draw % len(_NOISE)] - 1
        angle = (angle + math.copysign(0.3, angle)) * min(allowed[p, best[q]], allowed[q, best[p]])
        rotate_columns(rotation, p, q, math.cos(angle), math.sin(angle))


@inner
def _attempt(a: Point, b: Point, target: Point, attempt: int) -> tuple[float, Locals]:
    """One try: by how much it exceeds the unavoidable miss, and its (after, between, before)."""
    spectra, slacks = np.empty((3, 14)), np.empty(len(HORN))
    roots, eigenvalues = np.empty((3, 4), np.complex128), np.empty((3, 4), np.complex128)
    for row, point in enumerate((a, b, target)):
        # The first four sums are the phases themselves.
        point_bounds(point, spectra[row])
        for k in range(4):
            roots[row, k] = complex(math.cos(spectra[row, k] / 2), math.sin(spectra[row, k] / 2))
            eigenvalues[row, k] = roots[row, k] * roots[row, k]
    depth = np.inf
    for row in range(len(HORN)):
        bound = spectra[0, HORN[row, 0]] + spectra[1, HORN[row, 1]] - 2 * math.pi * HORN[row, 3]
        slacks[row] = spectra[2, HORN[row, 2]] - bound
        depth = min(depth, slacks[row])
    unavoidable = 2 * min(max(-depth, 0.0), 2 * BORDER)
    goal = _GOAL + unavoidable

    rotation, vectors, right = np.empty((4, 4)), np.empty((4, 4)), np.empty((4, 4))
    if attempt > 0 or not _closed_form(spectra, goal, rotation):
        _start(slacks, attempt, rotation)
        if attempt == 0 and depth > _INTERIOR:
            match_invariants(eigenvalues, rotation)
    miss = match_spectrum(spectra, roots[0], eigenvalues[1], rotation, vectors, goal)

    if determinant(rotation) < 0:
        for k in range(4):
            rotation[0, k] = -rotation[0, k]
    # With D_a O D_b = P D_t Q and P the eigenvectors, this is the transpose of Q.
    for j in range(4):
        for k in range(4):
            total = 0j
            for i in range(4):
                total += roots[0, i] * (rotation[j, i] * vectors[i, k])
            right[j, k] = (total * roots[1, j] * roots[2, k].conjugate()).real
    return miss - unavoidable, (
        local_from_rotation(vectors),
        inverse(local_from_rotation(rotation)),
        local_from_rotation(right),
    )


@inner
def solve_two_gates(a: Point, b: Point, target: Point) -> Locals:
    """(after, between, before), for three points of the alcove that obey Horn's inequalities.

    Newton's method copes better with close phases in a factor than in the product. So attempts
    take turns at solving for the target, for ``a`` and for ``b``, using that the inverse of
    Can(x, y, z) is Can(x, y, -z) between two Z gates on one qubit.
    """
    flip = (Z, ONE)
    problems = (a, b, target), (target, (b[0], b[1], -b[2]), a), ((a[0], a[1], -a[2]), target, b)
    least, best, goal = np.inf, (flip, flip, flip), _GOAL
    for attempt in range(_ATTEMPTS):
        first, second, result = problems[attempt % 3]
        miss, (left, middle, right) = _attempt(first, second, result, attempt)
        if miss < least:
            least, best = miss, (inverse(left), middle, right)
            if attempt % 3 == 1:
                best = left, times(inverse(right), flip), times(flip, inverse(middle))
            elif attempt % 3 == 2:
                best = times(inverse(middle), flip), times(flip, left), inverse(right)
        if least <= goal:
            break
        goal = min(1.1 * goal, _ACCEPTABLE)
    return best
