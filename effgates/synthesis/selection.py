"""Choosing the cheapest sequence for each target."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import kernel
from effgates.synthesis._angles import cheapest_angles
from effgates.synthesis.polytopes import BORDER, lifted, point_bounds
from effgates.synthesis.sequences import SAME_COST, SequenceSearch, Table
from effgates.synthesis.steps import Steps


@dataclass(frozen=True, eq=False)
class Selection:
    """For each target: a row of ``table``, or -1 at infinite cost where none reaches it."""

    table: Table
    rows: NDArray[np.int64]
    mirrors: NDArray[np.bool_]
    """Whether the sequence reaches the target's mirror image."""
    costs: NDArray[np.float64]
    strengths: NDArray[np.float64]
    """(N, M): c1 of each family gate in the sequence, in the order of the steps."""


def select(search: SequenceSearch, points: NDArray[np.float64]) -> Selection:
    """The cheapest sequence whose region holds each point."""
    table = search.table
    while True:
        selection = select_from(search.steps, table, points)
        if selection.costs.max(initial=0) <= table.frontier * (1 + SAME_COST):
            return selection
        table = search.extend(table)


def select_from(steps: Steps, table: Table, points: NDArray[np.float64]) -> Selection:
    """The same, among the sequences of one table."""
    count = len(points)
    rows, mirrors, costs = np.empty(count, np.int64), np.empty(count, np.bool_), np.empty(count)
    _first_containing(points, table.bounds, table.continuous, table.costs, rows, mirrors, costs)
    if not table.continuous.any():
        return Selection(table, rows, mirrors, costs, np.empty((count, 0)))
    strengths = np.zeros((count, (table.counts @ steps.continuous).max()))
    step_bounds = steps.bounds
    for row in np.flatnonzero(table.continuous):
        if table.costs[row] >= costs.max(initial=0):
            break
        members = np.repeat(np.arange(len(steps.gate)), table.counts[row])
        free = members[steps.continuous[members]]
        cheapest_angles(
            points,
            table.bounds[row],
            step_bounds[members[~steps.continuous[members]]],
            np.column_stack([steps.low[free], steps.high[free], steps.slope[free]]),
            (int(row), table.costs[row], steps.base_cost[members].sum()),
            (rows, mirrors, costs, strengths),
        )
    return Selection(table, rows, mirrors, costs, strengths)


@kernel
def _first_containing(
    points: NDArray,
    bounds: NDArray,
    continuous: NDArray,
    table_costs: NDArray,
    rows: NDArray,
    mirrors: NDArray,
    costs: NDArray,
) -> None:
    """The first sequence of fixed gates that reaches each point."""
    direct, image = np.empty(14), np.empty(14)
    for n in range(len(points)):
        point_bounds(lifted(points, n, False), direct)
        point_bounds(lifted(points, n, True), image)
        rows[n], mirrors[n], costs[n] = -1, False, np.inf
        for row in range(len(bounds)):
            outside = image_outside = -np.inf
            for k in range(14):
                outside = max(outside, bounds[row, k] - direct[k])
                image_outside = max(image_outside, bounds[row, k] - image[k])
            if min(outside, image_outside) <= BORDER and not continuous[row]:
                rows[n], mirrors[n], costs[n] = row, image_outside < outside, table_costs[row]
                break
