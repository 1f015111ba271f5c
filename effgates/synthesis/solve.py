"""From targets to solved blocks: choose, solve, and check against the target."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import in_threads
from effgates.errors import EffgatesError, UnreachableError
from effgates.synthesis._assembly import assemble, lay_out
from effgates.synthesis._multi_axis import solve_multi_axis
from effgates.synthesis._single_axis import solve_single_axis
from effgates.synthesis.selection import Selection, select
from effgates.synthesis.sequences import MOST_SEQUENCES, SequenceSearch
from effgates.synthesis.steps import Steps
from effgates.weyl.cartan import quaternion_factors

EXACT = 1e-10
"""No entry of a synthesized unitary is further than this from the target's."""


class Solution(NamedTuple):
    """Solved blocks, laid out as in :class:`~effgates.synthesis.Batch`."""

    offsets: NDArray[np.int64]
    gate_indices: NDArray[np.int64]
    angles: NDArray[np.float64]
    layers: NDArray[np.complex128]
    phases: NDArray[np.float64]


def solve(search: SequenceSearch, targets: NDArray[np.complex128]) -> Solution:
    """The cheapest exact circuit for each of the (N, 4, 4) targets."""
    factors = quaternion_factors(targets)
    selection = select(search, factors[1])
    check_reached(search, selection, factors[1])
    solution, errors = _solve(search.steps, selection, factors, targets)
    if not errors.max(initial=0) <= EXACT:
        raise EffgatesError(
            f"synthesis of target {errors.argmax()} missed by {errors.max():.1e}, which is a fault "
            "in effgates; please report it with the gate set and the target"
        )
    return solution


def check_reached(search: SequenceSearch, selection: Selection, points: NDArray) -> None:
    """Raise an error that says what the gate set lacks, if a target has no sequence."""
    if selection.rows.min(initial=0) >= 0:
        return
    index = int(selection.rows.argmin())
    point = points[index]
    steps = search.steps
    strongest = np.abs(steps.points).sum(axis=1).max(initial=0)
    if not len(steps.gate):
        missing = "it has no gate that works"
    elif np.allclose(np.abs(steps.points), np.pi / 2, rtol=0, atol=1e-12):
        missing = "its gates only swap the qubits, and it needs an entangling gate"
    elif len(selection.table.costs) < MOST_SEQUENCES:
        missing = f"it needs more than max_length={search.max_length} gates, or another gate"
    else:
        missing = (
            f"none of its {MOST_SEQUENCES} cheapest sequences does; it needs a stronger "
            "entangling gate, or fewer weak ones"
        )
    raise UnreachableError(
        f"the gate set cannot reach {'the target' if len(points) == 1 else f'target {index}'} at "
        f"Weyl coordinates ({', '.join(f'{c:.6g}' for c in point)}): {missing} (c1 + c2 + |c3| is "
        f"{np.abs(point).sum():.4g} for the target and at most {strongest:.4g} for a gate)"
    )


def _solve(
    steps: Steps, selection: Selection, factors: tuple[NDArray, NDArray, NDArray], targets: NDArray
) -> tuple[Solution, NDArray[np.float64]]:
    count, counts = len(targets), selection.table.counts
    offsets = np.zeros(count + 1, np.int64)
    counts.sum(axis=1)[selection.rows].cumsum(out=offsets[1:])
    size = int(offsets[-1])
    slots = slot_steps, points = np.empty(size, np.int64), np.empty((size, 3))
    single_axis = np.empty(count, np.bool_)
    shapes = steps.continuous, steps.points
    lay_out(counts, selection.rows, selection.strengths, shapes, offsets, slots, single_axis)

    canonical = np.empty((size + count, 2, 4))
    results = np.empty((size + count, 2, 2, 2), np.complex128), np.empty(count), np.empty(count)
    frames = steps.continuous, steps.matrices, steps.after, steps.before

    def work(start: int, stop: int) -> None:
        blocks, closed = np.arange(start, stop), single_axis[start:stop]
        solve_single_axis(blocks[closed], factors, offsets, points, canonical)
        if not closed.all():
            solve_multi_axis(
                blocks[~closed], factors, selection.mirrors, offsets, points, canonical
            )
        assemble((start, stop), frames, offsets, slots, canonical, targets, results)

    in_threads(work, count, least=100)
    angles = steps.origin[slot_steps] + steps.sign[slot_steps] * points[:, 0]
    return Solution(offsets, steps.gate[slot_steps], angles, *results[:2]), results[2]
