"""Synthesize a circuit's blocks: each distinct target once, in one batch for each gate set.

A pair may have a gate set in each direction. Arrays of shape (N, 2) hold a figure for each block
forward, as its qubits are listed, and backward.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from effgates.device import Pair
from effgates.errors import InputError, NotUnitaryError, UnreachableError
from effgates.synthesis import GateSet
from effgates.transpiler.blocks import Matrix, swap_qubits
from effgates.transpiler.couplings import Couplings

_Integers = NDArray[np.int64]
_Floats = NDArray[np.float64]

_NONE = -1
"""In place of a gate set: this direction is not tried."""

_TIE = 1e-9
"""Relative. Costs that differ by less are sums of the same terms in another order."""

_HASH_WEIGHTS = np.random.default_rng(0).integers(2**64, size=32, dtype=np.uint64) | 1


@dataclass(frozen=True)
class Solutions:
    """The sequence of each block, as rows of layers that repeated blocks share."""

    pairs: _Integers
    """(N, 2): the wires of each block's control and target."""
    sets: _Integers
    """The number of each block's gate set."""
    first_rows: _Integers
    lengths: _Integers
    """The number of native gates; a block has one row more."""
    phases: _Floats
    costs: _Floats
    infidelities: _Floats
    layers: Matrix
    """(rows, 2, 2, 2): the single-qubit gates on control and target."""
    gates: _Integers
    """For each row, the index of the gate after it in its gate set, or -1."""
    angles: _Floats
    """For each row, the angle of that gate if it belongs to a family."""


class _Sequences(NamedTuple):
    """Solved targets, laid out as in ``Batch``. One that is out of reach has infinite cost."""

    lengths: _Integers
    phases: _Floats
    costs: _Floats
    durations: _Floats
    infidelities: _Floats
    layers: Matrix
    gates: _Integers
    angles: _Floats


def solve(
    unitaries: Matrix,
    wires: Sequence[Pair],
    physical: Sequence[int],
    couplings: Couplings,
    *,
    approximate: bool,
) -> Solutions:
    """Synthesize each of the (N, 4, 4) ``unitaries`` on its two wires, in the cheaper direction.

    Wire ``i`` is the device's qubit ``physical[i]``.
    """
    qubits = np.fromiter(chain.from_iterable(wires), int).reshape(-1, 2)
    pairs = np.array(physical)[qubits]
    sets = _gate_sets_to_try(pairs, couplings, approximate)
    tried = sets != _NONE
    solvers = sets if approximate else np.where(tried, couplings.solver_of[sets], _NONE)
    targets, target_solvers, target_of = _distinct_targets(unitaries, solvers)

    batches, failures = [], {}
    numbers, starts = np.unique(target_solvers, return_index=True)
    for number, batch in zip(numbers.tolist(), np.split(targets, starts[1:]), strict=True):
        try:
            batches.append(_synthesize(couplings.solver(number), batch, approximate))
        except UnreachableError as error:
            failures[number] = error
            batches.append(_out_of_reach(len(batch)))
        except InputError as error:
            blocks = (solvers == number).any(axis=1)
            _name_the_pair(unitaries[blocks], pairs[blocks], error)
    solved = _joined(batches)

    costs, durations = solved.costs[target_of], solved.durations[target_of]
    reached = tried & np.isfinite(costs)
    for block in np.flatnonzero(~reached.any(axis=1)):
        failure = failures[solvers[block, tried[block].argmax()]]
        raise UnreachableError(f"on qubits {_pair(pairs[block])}: {failure}")
    prices = costs
    if not approximate:
        costs[reached] *= couplings.cost_units[sets[reached]]
        durations[reached] *= couplings.duration_units[sets[reached]]
        # An error cannot be weighed against a duration, but every sequence has a duration.
        by_error = couplings.by_error[sets]
        prices = np.where((by_error[:, 0] == by_error[:, 1])[:, None], costs, durations)
    backward = _is_backward_cheaper(np.where(reached, prices, math.inf))
    direction = np.arange(len(sets)), backward.astype(int)
    chosen = target_of[direction]

    ends = np.cumsum(solved.lengths)
    return Solutions(
        pairs=np.where(backward[:, None], qubits[:, ::-1], qubits),
        sets=sets[direction],
        first_rows=(ends - solved.lengths)[chosen] + chosen,
        lengths=solved.lengths[chosen],
        phases=solved.phases[chosen],
        costs=costs[direction],
        infidelities=solved.infidelities[chosen],
        layers=solved.layers,
        gates=np.insert(solved.gates, ends, -1),
        angles=np.insert(solved.angles, ends, math.nan),
    )


def _gate_sets_to_try(pairs: _Integers, couplings: Couplings, approximate: bool) -> _Integers:
    """(N, 2): the gate set of each direction, unless it has none or cannot be the cheaper."""
    sets = np.stack([couplings.numbers_of(pairs), couplings.numbers_of(pairs[:, ::-1])], axis=1)
    for block in np.flatnonzero((sets == _NONE).all(axis=1)):
        couplings.directions(_pair(pairs[block]))  # This raises, and says why.
    # Exchanging the qubits changes no Weyl coordinate, so one solver gives one sequence both ways.
    solvers = sets if approximate else couplings.solver_of[sets]
    by_error = couplings.by_error[sets]
    alike = (sets != _NONE).all(axis=1) & (solvers[:, 0] == solvers[:, 1])
    alike = np.flatnonzero(alike & (by_error[:, 0] == by_error[:, 1]))
    backward = _is_backward_cheaper(couplings.cost_units[sets[alike]])
    sets[alike, np.where(backward, 0, 1)] = _NONE
    return sets


def _is_backward_cheaper(prices: _Floats) -> NDArray[np.bool_]:
    return prices[:, 1] < prices[:, 0] * (1 - _TIE)


def _distinct_targets(unitaries: Matrix, solvers: _Integers) -> tuple[Matrix, _Integers, _Integers]:
    """The targets in order of solver, their solvers, and (N, 2) which one each direction needs."""
    blocks, directions = np.nonzero(solvers != _NONE)
    shape = int(solvers.max()) + 1, len(unitaries), 2
    triples = solvers[blocks, directions], _first_equal(unitaries)[blocks], directions
    keys, found = np.unique(np.ravel_multi_index(triples, shape), return_inverse=True)
    target_solvers, originals, backward = np.unravel_index(keys, shape)
    targets = unitaries[originals]
    targets[backward == 1] = swap_qubits(targets[backward == 1])
    target_of = np.zeros_like(solvers)
    target_of[blocks, directions] = found
    return targets, target_solvers, target_of


def _first_equal(unitaries: Matrix) -> _Integers:
    """For each matrix, the index of the first that has the same bits, found by a hash."""
    words = unitaries.reshape(-1, 16).view(np.uint64)
    hashes = (words ^ (words >> 32)) @ _HASH_WEIGHTS
    _, firsts, classes = np.unique(hashes, return_index=True, return_inverse=True)
    originals = firsts[classes]
    copies = np.flatnonzero(originals != np.arange(len(words)))
    collisions = copies[(words[copies] != words[originals[copies]]).any(axis=1)]
    originals[collisions] = collisions
    return originals


def _synthesize(gates: GateSet, targets: Matrix, approximate: bool) -> _Sequences:
    batch = gates.synthesize_many(targets, approximate=approximate)
    costs = durations = batch.durations
    if approximate or gates.cost == "error":
        costs = batch.errors + batch.infidelities
    return _Sequences(
        np.diff(batch.offsets),
        batch.phases,
        costs,
        durations,
        batch.infidelities,
        batch.layers,
        batch.gate_indices,
        batch.angles,
    )


def _out_of_reach(count: int) -> _Sequences:
    zeros, never = np.zeros(count), np.full(count, math.inf)
    layers, no_gates = np.zeros((count, 2, 2, 2), complex), np.zeros(0, int)
    return _Sequences(zeros.astype(int), zeros, never, never, zeros, layers, no_gates, np.zeros(0))


def _joined(batches: list[_Sequences]) -> _Sequences:
    if len(batches) == 1:
        return batches[0]
    return _Sequences(*map(np.concatenate, zip(*batches, strict=True)))


def _pair(qubits: _Integers) -> Pair:
    return int(qubits[0]), int(qubits[1])


def _name_the_pair(unitaries: Matrix, pairs: _Integers, error: InputError) -> NoReturn:
    """Raise a gate set's refusal of these blocks again, in terms of the circuit."""
    if not isinstance(error, NotUnitaryError) and np.isfinite(unitaries).all():
        raise InputError(f"on qubits {_pair(pairs[0])}: {error}") from error
    squares = unitaries @ unitaries.conj().transpose(0, 2, 1)
    distances = np.abs(squares - np.eye(4)).max(axis=(1, 2)) / 2
    raise NotUnitaryError(
        f"the gates on qubits {_pair(pairs[distances.argmax()])} are {distances.max():.2g} from "
        "unitary; check their matrices and angles"
    ) from error
