"""The sequences of a gate set, in order of cost, listed only as far as targets need them."""

import heapq
import math
import threading
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from effgates.synthesis.polytopes import EVERYWHERE, appending
from effgates.synthesis.steps import Steps

MOST_SEQUENCES = 8192
"""The search stops here. A single gate this many times over reaches everything from 6e-4 rad."""

# Bounds and costs that differ by less than these differ by rounding. The second is relative.
_SAME_BOUND = 1e-13
SAME_COST = 1e-12


@dataclass(frozen=True, eq=False)
class Table:
    """Sequences by ascending cost, then length. The order of the steps never changes the region."""

    counts: NDArray[np.int64]
    """(S, K): how often each sequence uses each step."""
    costs: NDArray[np.float64]
    """The cost, or its least value if a family makes it vary."""
    bounds: NDArray[np.float64]
    """(S, 14): the region, or an outer bound on it if there is a family."""
    continuous: NDArray[np.bool_]
    frontier: float
    """No sequence left out costs less than this. It is infinite when the search has ended."""

    def only(self, row: int) -> "Table":
        """The table of one sequence."""
        one = slice(row, row + 1)
        return Table(
            self.counts[one], self.costs[one], self.bounds[one], self.continuous[one], math.inf
        )


class SequenceSearch:
    """A best-first search that drops a sequence when an earlier one reaches all that it does.

    Dropping is safe for longer sequences too, since appending a gate keeps the order of bounds.
    """

    def __init__(self, steps: Steps, max_length: int | None) -> None:
        self.steps = steps
        self.max_length = max_length
        self._matrices = np.array([appending(bounds) for bounds in steps.bounds]).reshape(
            -1, 14, 14
        )
        self._costs = steps.least_costs
        self._unit = SAME_COST * (self._costs.max(initial=0) or 1)
        # A stretch that starts at zero makes c1, c2 and c3 in turn with no waste, so more uses than
        # this never help. Without the cap, a cost that vanishes with the angle would never end.
        self._caps = np.where(steps.low == 0, 3 * np.ceil(math.pi / 2 / steps.high), np.inf)
        empty = (0,) * len(self._costs)
        # (rank, counts, cost, bounds)
        self._queue: list[tuple] = [((0, 0, 0.0), empty, 0.0, np.zeros(14))]
        self._queued = {empty}
        self._rows: list[tuple[tuple[int, ...], float, NDArray[np.float64]]] = []
        # The bounds and lengths of the kept sequences that have no family.
        self._exact = np.empty((0, 15))
        self._lock = threading.Lock()
        self.table = self._grow(16)

    def extend(self, table: Table) -> Table:
        """A table that starts with ``table`` and is longer, unless the search has ended."""
        with self._lock:
            if self.table is table:
                self.table = self._grow(min(2 * len(self._rows), MOST_SEQUENCES))
            return self.table

    def _grow(self, size: int) -> Table:
        while self._queue and len(self._rows) < size:
            _, counts, cost, bounds = heapq.heappop(self._queue)
            length = sum(counts)
            # Length matters only under a limit, where a longer rival has less room to grow.
            key = np.append(bounds, length if self.max_length else 0)
            if (self._exact <= key + _SAME_BOUND).all(axis=1).any():
                continue
            self._rows.append((counts, cost, bounds))
            if not self.steps.continuous @ counts:
                self._exact = np.vstack([self._exact, key])
            if length != self.max_length:
                self._queue_longer(counts, bounds)
        all_counts, costs, all_bounds = (np.array(c) for c in zip(*self._rows, strict=True))
        ended = not self._queue or len(self._rows) == MOST_SEQUENCES
        continuous = all_counts @ self.steps.continuous > 0
        return Table(
            all_counts, costs, all_bounds, continuous, math.inf if ended else self._queue[0][2]
        )

    def _queue_longer(self, counts: tuple[int, ...], bounds: NDArray[np.float64]) -> None:
        longer_bounds = np.maximum((self._matrices + bounds).max(axis=2), EVERYWHERE)
        for step, count in enumerate(counts):
            longer = (*counts[:step], count + 1, *counts[step + 1 :])
            if longer not in self._queued and count < self._caps[step]:
                self._queued.add(longer)
                cost = float(self._costs @ longer)
                rank = round(cost / self._unit), sum(longer), self.steps.tie_break @ longer
                heapq.heappush(self._queue, (rank, longer, cost, longer_bounds[step]))
