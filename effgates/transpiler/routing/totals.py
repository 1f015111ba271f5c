"""What a routing costs in all."""

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import kernel
from effgates.transpiler.routing.graph import Graph
from effgates.transpiler.routing.prices import DURATION, IDENTITY
from effgates.transpiler.routing.swaps import ALONE, GONE
from effgates.transpiler.routing.topology import Couplers


@kernel
def totals(
    graph: Graph, couplers: Couplers, costs: NDArray, steps: NDArray, start: NDArray
) -> tuple[NDArray, float]:
    """The sums of the steps' costs, and the duration of their critical path."""
    sums, clock, longest = np.zeros(3), np.zeros(len(start)), 0.0
    # Clocks travel with their qubits, so that a barrier finds them.
    holder = np.zeros(len(start), np.int64)
    for qubit in range(len(start)):
        holder[start[qubit]] = qubit
    for step in range(len(steps)):
        node, here, there, swapped = steps[step, 0], steps[step, 1], steps[step, 2], steps[step, 3]
        if node == GONE:
            continue
        if here < 0:
            wires, end = graph.wires[graph.first_leg[node] : graph.first_leg[node + 1]], 0.0
            for wire in wires:
                if wire < graph.width and clock[wire] > end:
                    end = float(clock[wire])
            for wire in wires:
                if wire < graph.width:
                    clock[wire] = end
            continue
        kind = couplers.kinds[couplers.edges[here, there]]
        block = IDENTITY if node == ALONE else graph.classes[node]
        for column in range(3):
            sums[column] += costs[kind, block, swapped, column]
        first, second = holder[here], holder[there]
        end = max(clock[first], clock[second]) + costs[kind, block, swapped, DURATION]
        clock[first], clock[second], longest = end, end, max(longest, end)
        if swapped:
            holder[here], holder[there] = second, first
    return sums, longest
