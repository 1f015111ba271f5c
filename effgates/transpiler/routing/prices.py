"""What a block costs in each gate set, alone and merged with a swap, found without synthesis."""

import math
import statistics
from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

from effgates.device.target import duration_and_error, working_gates
from effgates.gates import NativeGate
from effgates.synthesis import GateSet
from effgates.synthesis.selection import select

DURATION, ERROR, PRICE = range(3)
"""The last axis of a table of costs. The price is the mixture of the others that is minimized."""

IDENTITY = 0
"""The class of a block that needs no gate. Merged with a swap, it is the swap alone."""

QUARTER = math.pi / 2

_CELL = QUARTER / 32
"""Blocks in one cell of this size in the Weyl chamber share a price, which bounds the table."""
_ON_GRID = 1e-11
"""In cells. The borders at which a vendor's gate is saved lie on the grid, and stay exact."""
_UNREACHABLE = 100
"""The number of gates charged for a block that a gate set cannot make."""


class PriceList:
    """The duration and error of the cheapest sequence for any block, in many gate sets at once.

    Where a gate's error is unknown its duration stands in, at the typical error a second.
    """

    def __init__(self, gate_sets: Sequence[GateSet]) -> None:
        known = [duration_and_error(gate) for gates in gate_sets for gate in working_gates(gates)]
        rates = [error / duration for duration, error in known if error and duration]
        longest = max((duration for duration, _ in known), default=0.0)
        rate = statistics.median(rates) if rates else 0.01 / (longest or 1.0)
        alike = defaultdict(list)
        for number, gates in enumerate(gate_sets):
            alike[_choices(gates)].append(number)
        self._count = len(gate_sets)
        self._groups = [
            (gate_sets[numbers[0]], numbers, np.array([_each(gate_sets[n], rate) for n in numbers]))
            for numbers in alike.values()
        ]

    def at(self, points: NDArray) -> NDArray:
        """(gate sets, N, 2): seconds and error for each of the (N, 3) Weyl coordinates."""
        table = np.empty((self._count, len(points), 2))
        for gates, numbers, each in self._groups:
            chosen, steps = select(gates._search, points), gates._search.steps
            uses = chosen.table.counts[chosen.rows].astype(float)
            uses[chosen.rows < 0] = _UNREACHABLE
            if steps.continuous.any():
                # A family is listed at its widest angle, and costs less at the angle that is used.
                listed = uses @ each[0, steps.gate, ERROR if gates.cost == "error" else DURATION]
                scaled = (listed > 0) & (chosen.rows >= 0)
                uses[scaled] *= (chosen.costs[scaled] / listed[scaled])[:, None]
            table[numbers] = uses @ each[:, steps.gate]
        return table


def mirrored(points: NDArray) -> NDArray:
    """The Weyl coordinates of each block when a swap follows it."""
    first, second, third = points.T
    negative = third > 0
    last = np.where(negative, first - QUARTER, QUARTER - first)
    return np.column_stack([QUARTER - abs(third), QUARTER - second, last])


def price_classes(points: NDArray, symbolic: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Each block's class, and each class's coordinates and whether it has unbound parameters."""
    cells = np.concatenate([np.zeros((1, 3)), points]) / _CELL
    on_grid = abs(cells - cells.round()) < _ON_GRID
    halves = np.where(on_grid, 2 * cells.round(), 2 * np.floor(cells) + 1).astype(int)
    codes = 2 * (halves @ (2**16, 2**8, 1)) + np.append(False, symbolic)
    _, examples, classes = np.unique(codes, return_index=True, return_inverse=True)
    return classes[1:], halves[examples] * (_CELL / 2), codes[examples] % 2 == 1


def _each(gates: GateSet, rate: float) -> list[tuple[float, float]]:
    """The duration and error of one use of each gate, with its layer of single-qubit gates."""
    rows = []
    for duration, error in map(duration_and_error, gates):
        duration += gates.local_duration
        # A thousandth of the duration's figure breaks ties between equal errors.
        error = rate * duration if error is None else error + rate * duration / 1000
        rows.append((duration, error + gates.local_error))
    return rows


def _choices(gates: GateSet) -> Hashable:
    """Equal for gate sets that choose the same sequence for every block."""
    first = gates.gates[0]
    if len(gates) == 1 and isinstance(first, NativeGate):
        return first.unitary.tobytes(), gates.max_length
    if gates.cost == "error" or len(working_gates(gates)) < len(gates):
        return id(gates)
    shapes = [g.unitary.tobytes() if isinstance(g, NativeGate) else g.angle_range for g in gates]
    durations = [gate.duration for gate in gates]
    return *shapes, *durations, gates.local_duration, gates.max_length
