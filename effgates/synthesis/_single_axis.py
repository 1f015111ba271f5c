"""Can(c) from single-axis gates Can(k, 0, 0), in closed form.

With Z rotations around it, a gate Can(k, 0, 0) moves (p, q, f) while f stays. It acts as Rx(k)
both on {00, 11}, where Can(p, q, f) is Rx(p - q), and on {01, 10}, where it is Rx(p + q). So one
gate poses two spherical triangles, and a sequence of any length is peeled off a gate at a time.
"""

import math

from numpy.typing import NDArray

from effgates._utils.jit import inner, kernel
from effgates.weyl._chamber import EXCHANGE_XY, EXCHANGE_YZ, Point, conjugated, folded
from effgates.weyl._quaternions import Local, load, store, times


@inner
def hinge(a: float, b: float, target: float) -> tuple[float, float]:
    """(cos, sin) of phi / 2 for which Rx(a) Rz(phi) Rx(b) turns by ``target``, or comes nearest.

    This is the spherical law of cosines in half angles, which stays accurate for flat triangles.
    """
    cos = max(0.0, math.sin((target + a - b) / 2) * math.sin((target - a + b) / 2))
    sin = max(0.0, math.sin((a + b + target) / 2) * math.sin((a + b - target) / 2))
    if cos + sin == 0:
        return 1.0, 0.0
    return math.sqrt(cos / (cos + sin)), math.sqrt(sin / (cos + sin))


@inner
def third_side(a: float, b: float) -> tuple[float, float]:
    """The least and greatest turn that two turns by a and b can make together."""
    return abs(a - b), min(a + b, 2 * math.pi - a - b)


@inner
def _triangle(a: float, b: float, target: float) -> Point:
    """The angles in Rx(target) = Rz(after) Rx(a) Rz(between) Rx(b) Rz(before)."""
    cos, sin = hinge(a, b, target)
    mean, half_gap = (a + b) / 2, (a - b) / 2
    total = math.atan2(sin * math.cos(half_gap), cos * math.cos(mean))
    difference = math.atan2(-sin * math.sin(half_gap), cos * math.sin(mean))
    return -total - difference, 2 * math.atan2(sin, cos), difference - total


@inner
def _z_rotations(even: float, odd: float) -> Local:
    """The Z rotations that act as Rz(even) on {00, 11} and as Rz(odd) on {10, 01}.

    Equal angles, as for every target (c, 0, 0), turn qubit 1 alone. On a cross-resonance pair that
    is the target, where Z rotations cost no pulse.
    """
    first, second = (even - odd) / 4, (even + odd) / 4
    return (
        (math.cos(first), 0.0, 0.0, math.sin(first)),
        (math.cos(second), 0.0, 0.0, math.sin(second)),
    )


@inner
def _predecessor(point: Point, gate: float, reach: Point) -> tuple[int, float, float]:
    """Where the earlier gates should lead: the axis that stays, and the new p - q and p + q.

    They reach a sorted point when c1 + c2 + c3, -c1 + c2 + c3 and c3 are at most ``reach``. Of all
    choices of the axis that stays and of the coordinate that is largest, take the one with most
    room.
    """
    total, slant, height = reach
    x, y, z = point
    best, most_room = (0, 0.0, 0.0), -math.inf
    for axis, (p, q, stays) in enumerate(((y, z, x), (x, z, y), (x, y, abs(z)))):
        even_low, even_high = third_side(p - q, gate)
        odd_low, odd_high = third_side(p + q, gate)
        for low, high in ((stays - slant, total - stays), (0.0, min(total - stays, slant + stays))):
            even = max(even_low, low), min(even_high, high)
            odd = max(odd_low, low), min(odd_high, high)
            # As close together as they can be, which makes the new q least.
            middle = (max(even[0], odd[0]) + min(even[1], odd[1])) / 2
            new_even = max(0.0, min(max(middle, even[0]), even[1]))
            new_odd = max(0.0, min(max(middle, odd[0]), odd[1]))
            lowest = min(stays, abs(new_odd - new_even) / 2)
            room = min(min(even[1] - even[0], odd[1] - odd[0]), height - lowest)
            if room > most_room:
                best, most_room = (axis, new_even, new_odd), room
    return best


@kernel
def solve_single_axis(
    blocks: NDArray,
    targets: tuple[NDArray, NDArray, NDArray],
    offsets: NDArray,
    gates: NDArray,
    layers: NDArray,
) -> None:
    """Fill in the locals around the canonical ``gates``, strongest first, of the given blocks."""
    after, points, before = targets
    for n in blocks:
        first, stop = offsets[n], offsets[n + 1]
        factors = (load(after, n), (points[n, 0], points[n, 1], points[n, 2]), load(before, n))
        for slot in range(stop - 1, first, -1):
            rest = 0.0
            for other in range(slot - 1, first + 1, -1):
                rest += gates[other, 0]
            strongest, second = gates[first, 0], gates[first + 1, 0] if slot > first + 1 else 0.0
            reach = (rest + second + strongest, rest + second - strongest, rest)
            axis, new_even, new_odd = _predecessor(factors[1], gates[slot, 0], reach)
            x, y, z = factors[1]
            if axis == 0:
                x, y = y, x
                factors = conjugated(factors, EXCHANGE_XY, (x, y, z))
            if axis < 2:
                y, z = z, y
                factors = conjugated(factors, EXCHANGE_YZ, (x, y, z))
            even = _triangle(gates[slot, 0], new_even, x - y)
            odd = _triangle(gates[slot, 0], new_odd, x + y)
            store(layers, slot + n + 1, times(factors[0], _z_rotations(even[0], odd[0])))
            factors = folded(
                (
                    _z_rotations(even[1], odd[1]),
                    ((new_odd + new_even) / 2, (new_odd - new_even) / 2, z),
                    times(_z_rotations(even[2], odd[2]), factors[2]),
                )
            )
        if stop == first:
            store(layers, first + n, times(factors[0], factors[2]))
        else:
            store(layers, first + n + 1, factors[0])
            store(layers, first + n, factors[2])
