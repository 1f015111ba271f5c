"""Save pulses by passing rotations through single-axis gates.

On each of its qubits a single-axis gate passes any rotation about its own axis: a turn. The gate
between two legs needs no pulse if it takes the Z axis to itself, one if it takes it to the equator
or the opposite pole, and otherwise two. So a turn can usually save one pulse, and in circuits with
structure more. Each leg tries two turns that suit the gate before it and two that suit the gate
after it, and dynamic programming along each qubit picks the cheapest chain.
"""

import math

import numpy as np

from effgates._utils.jit import inner
from effgates.synthesis.single_qubit.legs import (
    ANGLE_TOLERANCE,
    CHOICES,
    Point,
    inverse,
    is_polar,
    rotate,
    squared,
)

_NEAR = ANGLE_TOLERANCE / 2


@inner
def choose_turns(legs: np.ndarray, count: int) -> None:
    """Set each leg's ``turns[choice]``."""
    for index in range(count - 1, 0, -1):
        leg = legs[index]
        if _can_turn(legs[leg.previous]):
            _suit_later_gate(legs[leg.previous], leg)
    for index in range(1, count):
        _extend_chains(legs[legs[index].previous], legs[index])
    for index in range(count - 1, 0, -1):
        leg = legs[index]
        legs[leg.previous].choice = leg.origins[leg.choice]


@inner
def _can_turn(leg: np.record) -> bool:
    return not (is_polar(leg.in_xy) and is_polar(leg.out_xy))


@inner
def _suit_later_gate(earlier: np.record, leg: np.record) -> None:
    """Find turns of ``earlier`` with which the gate before ``leg`` can be cheapest."""
    back = inverse((leg.a, leg.b))
    start = earlier.out_xy, earlier.out_z
    axis = rotate(back, 0j, 1.0)
    if is_polar(leg.in_xy) or is_polar(axis[0]):
        # One point to aim at: the leg has no freedom, or its own best turn passes straight back.
        first, second = _aim(start, rotate(back, leg.turns[0] * leg.in_xy, leg.in_z))
    else:
        first, second = _turns_to_overlap(start, axis, leg.in_z)
    earlier.turns[0], earlier.turns[1] = first, second


@inner
def _extend_chains(earlier: np.record, leg: np.record) -> None:
    origins = CHOICES if _can_turn(earlier) else 1
    choices = CHOICES if _can_turn(leg) else 1
    gate = leg.a, leg.b
    if choices > 1:
        best = 0
        for origin in range(origins):
            if earlier.pulses[origin] < earlier.pulses[best]:
                best = origin
        point = rotate(gate, earlier.turns[best] * earlier.out_xy, earlier.out_z)
        leg.turns[2], leg.turns[3] = _aim((leg.in_xy, leg.in_z), point)
    for origin in range(origins):
        xy, z = rotate(gate, earlier.turns[origin] * earlier.out_xy, earlier.out_z)
        for choice in range(choices):
            goal = leg.turns[choice] * leg.in_xy
            pulses = earlier.pulses[origin]
            if squared(xy - goal) + (z - leg.in_z) ** 2 > _NEAR**2:
                opposite = squared(xy + goal) + (z + leg.in_z) ** 2 < _NEAR**2
                square = abs((xy * goal.conjugate()).real + z * leg.in_z) < _NEAR
                pulses += 1 if opposite or square or leg.one_pulse else 2
            if origin == 0 or pulses < leg.pulses[choice]:
                leg.pulses[choice], leg.origins[choice] = pulses, origin


@inner
def _aim(point: Point, goal: Point) -> tuple[complex, complex]:
    """Turns that bring ``point`` onto ``goal`` if any does, or else at a right angle to it."""
    return _turns_to_overlap(point, goal, 2.0 if abs(point[1] - goal[1]) < _NEAR else 0.0)


@inner
def _turns_to_overlap(point: Point, axis: Point, overlap: float) -> tuple[complex, complex]:
    """The turns that give ``point`` this overlap with ``axis``, or else the most and the least."""
    if is_polar(point[0]) or is_polar(axis[0]):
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
