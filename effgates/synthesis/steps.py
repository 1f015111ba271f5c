"""The steps from which sequences are built, as arrays.

A step is a fixed gate, or a stretch of a family on which both the Weyl coordinate c1 and the
cost are linear in the angle.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from effgates.gates import GateFamily, NativeGate
from effgates.synthesis.polytopes import NORMALS
from effgates.weyl.cartan import quaternion_factors

Cost = Literal["duration", "error"]

# A gate whose c2 is below this is single-axis but for rounding.
_SINGLE_AXIS = 2e-14
_QUARTER = math.pi / 2


class _Step(NamedTuple):
    gate: int
    base_cost: float
    matrices: NDArray[np.complex128]
    slope: float = 0.0
    tie_break: float = 0.0
    low: float = math.nan
    high: float = math.nan
    origin: float = math.nan
    sign: float = math.nan


@dataclass(frozen=True, eq=False)
class Steps:
    """One row for each step. Its unitary is after · Can(c) · before, up to a phase."""

    gate: NDArray[np.int64]
    """The index of the gate or family in its gate set."""
    base_cost: NDArray[np.float64]
    matrices: NDArray[np.complex128]
    """(K, 2, 4, 4): the unitary is cos(c1/2) M0 + sin(c1/2) M1, or M0 for a fixed gate."""
    slope: NDArray[np.float64]
    """The cost is base_cost + slope * c1."""
    tie_break: NDArray[np.float64]
    """Decides between equal costs: a fixed gate's error, or its duration if the cost is error."""
    low: NDArray[np.float64]
    high: NDArray[np.float64]
    origin: NDArray[np.float64]
    sign: NDArray[np.float64]
    """A family's angle is origin + sign * c1, for c1 from low to high."""
    continuous: NDArray[np.bool_]
    after: NDArray[np.float64]
    points: NDArray[np.float64]
    """(K, 3): Weyl coordinates; the strongest, for a family."""
    before: NDArray[np.float64]

    @property
    def least_costs(self) -> NDArray[np.float64]:
        return self.base_cost + np.minimum(self.slope * self.low, self.slope * self.high)

    @property
    def bounds(self) -> NDArray[np.float64]:
        """(K, 14): the region of each step on its own."""
        weakest = np.column_stack([self.low, self.points[:, 1:]])
        return np.minimum(self.points @ NORMALS.T, weakest @ NORMALS.T)


def is_dead(gate: NativeGate | GateFamily) -> bool:
    """Vendors mark a gate that does not work with an error of 1."""
    return gate.error == 1


def steps_of(gates: Sequence[NativeGate | GateFamily], cost: Cost, local_cost: float) -> Steps:
    """The steps of the gates that work, each charged ``local_cost`` for a single-qubit layer."""
    rows: list[_Step] = []
    for index, gate in enumerate(gates):
        law = getattr(gate, cost)
        if is_dead(gate):
            continue
        if isinstance(gate, GateFamily):
            rows += _stretches(index, gate, *gate.knots(law))
        else:
            other = gate.duration if cost == "error" else gate.error or 0.0
            rows.append(_Step(index, law, np.array([gate.unitary] * 2), tie_break=other))
    columns = {name: np.array([getattr(row, name) for row in rows]) for name in _Step._fields}
    columns["base_cost"] = columns["base_cost"] + local_cost
    # The kernels need these types even when no gate works.
    columns["gate"] = columns["gate"].astype(np.int64)
    columns["matrices"] = columns["matrices"].astype(complex).reshape(-1, 2, 4, 4)
    continuous = ~np.isnan(columns["origin"])
    # A family's local frames are the same all along a stretch, and best found at c1 = pi/4.
    first, second = columns["matrices"].swapaxes(0, 1)
    halfway = math.cos(math.pi / 8) * first + math.sin(math.pi / 8) * second
    after, points, before = quaternion_factors(np.where(continuous[:, None, None], halfway, first))
    points[points[:, 1] < _SINGLE_AXIS, 1:] = 0
    for end in ("low", "high"):
        columns[end] = np.where(continuous, columns[end], points[:, 0])
    points[:, 0] = columns["high"]
    return Steps(**columns, continuous=continuous, after=after, points=points, before=before)


def _stretches(
    index: int, family: GateFamily, angles: Sequence[float], values: Sequence[float]
) -> Iterator[_Step]:
    start, stop = family.angle_range
    slopes = np.diff(values) / np.diff(angles)
    kinks = np.array(angles[1:-1])[~np.isclose(slopes[:-1], slopes[1:], rtol=1e-12, atol=0)]
    cuts = [*kinks, *(_QUARTER * np.arange(-3, 4))]
    seen: list[NDArray[np.float64]] = []
    # Positive angles first: of two stretches that do the same, the first is kept.
    ends = pairwise(sorted({start, stop, *(cut for cut in cuts if start < cut < stop)}))
    for left, right in sorted(ends, key=lambda end: (end[0] < 0, abs(end[0]))):
        origin = math.pi * round((left + right) / 2 / math.pi)
        sign = math.copysign(1, left + right - 2 * origin)
        weak, strong = (left, right) if sign > 0 else (right, left)
        low, high = abs(weak - origin), min(abs(strong - origin), _QUARTER)
        costs = np.interp([weak, strong], angles, values)
        summary = np.array([low, high, *costs])
        if high <= low or any(np.allclose(summary, old, rtol=1e-12, atol=0) for old in seen):
            continue
        seen.append(summary)
        slope = (costs[1] - costs[0]) / (high - low)
        matrices = [family.instruction(origin + sign * c).to_matrix() for c in (0, math.pi)]
        yield _Step(
            index, costs[0] - slope * low, np.array(matrices), slope, 0.0, low, high, origin, sign
        )
