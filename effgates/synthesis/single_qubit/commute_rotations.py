"""Save pulses by commuting rotations through single-axis gates.

On each of its qubits a single-axis gate commutes with any rotation about its own axis, which is rz
in its frame. So rz(t) can end one run and rz(-t) begin the next. A run needs no pulse if it takes
the Z axis to itself, one if it takes it to the equator or the opposite pole, and otherwise two: a
good t usually saves one pulse, and in circuits with structure more. Each gate has a few candidates
for t, and the Viterbi algorithm along each qubit picks those with the fewest pulses in all.
"""

import math

import numpy as np

from effgates._utils.jit import inner
from effgates.synthesis.single_qubit.runs import CANDIDATES
from effgates.synthesis.single_qubit.su2 import (
    ANGLE_TOLERANCE,
    BlochVector,
    inverse,
    is_along_z,
    rotate,
    squared,
)

_NEAR = ANGLE_TOLERANCE / 2


@inner
def choose_rotations(runs: np.ndarray, count: int) -> None:
    """Set each run's ``candidates[choice]``."""
    for index in range(count - 1, 0, -1):
        run = runs[index]
        if _has_freedom(runs[run.previous]):
            _propose_for_next_run(runs[run.previous], run)
    for index in range(1, count):
        _count_pulses(runs[runs[index].previous], runs[index])
    for index in range(count - 1, 0, -1):
        run = runs[index]
        runs[run.previous].choice = run.predecessors[run.choice]


@inner
def _has_freedom(run: np.record) -> bool:
    """About the qubit's own Z axis, a rotation is virtual and saves nothing."""
    return not (is_along_z(run.in_xy) and is_along_z(run.out_xy))


@inner
def _propose_for_next_run(earlier: np.record, run: np.record) -> None:
    """Give ``earlier`` the two candidates with which ``run`` can be cheapest."""
    back = inverse((run.a, run.b))
    start = earlier.out_xy, earlier.out_z
    axis = rotate(back, 0j, 1.0)
    if is_along_z(run.in_xy) or is_along_z(axis[0]):
        # One goal: the next gate has no freedom, or its rotation passes straight back.
        first, second = _angles_towards(
            start, rotate(back, run.candidates[0] * run.in_xy, run.in_z)
        )
    else:
        first, second = _angles_for_overlap(start, axis, run.in_z)
    earlier.candidates[0], earlier.candidates[1] = first, second


@inner
def _count_pulses(earlier: np.record, run: np.record) -> None:
    """Add the two candidates that suit ``run`` itself, and find each one's best predecessor."""
    predecessors = CANDIDATES if _has_freedom(earlier) else 1
    choices = CANDIDATES if _has_freedom(run) else 1
    gate = run.a, run.b
    if choices > 1:
        best = 0
        for predecessor in range(predecessors):
            if earlier.pulses[predecessor] < earlier.pulses[best]:
                best = predecessor
        point = rotate(gate, earlier.candidates[best] * earlier.out_xy, earlier.out_z)
        run.candidates[2], run.candidates[3] = _angles_towards((run.in_xy, run.in_z), point)
    for predecessor in range(predecessors):
        xy, z = rotate(gate, earlier.candidates[predecessor] * earlier.out_xy, earlier.out_z)
        for choice in range(choices):
            goal = run.candidates[choice] * run.in_xy
            pulses = earlier.pulses[predecessor]
            if squared(xy - goal) + (z - run.in_z) ** 2 > _NEAR**2:
                opposite = squared(xy + goal) + (z + run.in_z) ** 2 < _NEAR**2
                orthogonal = abs((xy * goal.conjugate()).real + z * run.in_z) < _NEAR
                pulses += 1 if opposite or orthogonal or run.one_pulse else 2
            if predecessor == 0 or pulses < run.pulses[choice]:
                run.pulses[choice], run.predecessors[choice] = pulses, predecessor


@inner
def _angles_towards(point: BlochVector, goal: BlochVector) -> tuple[complex, complex]:
    """Rotations about Z that take ``point`` to ``goal`` if any does, or else square to it."""
    return _angles_for_overlap(point, goal, 2.0 if abs(point[1] - goal[1]) < _NEAR else 0.0)


@inner
def _angles_for_overlap(
    point: BlochVector, axis: BlochVector, overlap: float
) -> tuple[complex, complex]:
    """Rotations about Z that give ``point`` this overlap with ``axis``, or else its extremes."""
    if is_along_z(point[0]) or is_along_z(axis[0]):
        return 1 + 0j, -1 + 0j
    nearest = axis[0] * point[0].conjugate()
    scale = 1 / math.sqrt(squared(nearest))
    nearest *= scale
    cosine = (overlap - point[1] * axis[1]) * scale
    # At a tangent the square root would turn rounding error into an angle of 1e-8.
    if abs(cosine) > 1 - 1e-14:
        return nearest, -nearest
    offset = complex(cosine, math.sqrt(1 - cosine * cosine))
    return nearest * offset, nearest * offset.conjugate()
