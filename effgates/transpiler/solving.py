"""Solve blocks in batches: one for each gate set, each distinct block once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from effgates.device import Pair
from effgates.errors import InputError, NotUnitaryError, UnreachableError
from effgates.synthesis import GateSet
from effgates.transpiler.couplings import Couplings
from effgates.transpiler.program import Matrix, swap_qubits

_Integers = NDArray[np.int64]
_Floats = NDArray[np.float64]

_TIE = 1e-9
"""Relative. Costs that differ by less are sums of the same terms in another order."""

_MIXERS = np.random.default_rng(0).integers(2**64, size=32, dtype=np.uint64) | 1


@dataclass(frozen=True)
class Solutions:
    """The sequence of each block, as rows of layers that repeated blocks share."""

    pairs: _Integers
    """(N, 2): the wires of each block's control and target."""
    sets: _Integers
    first_rows: _Integers
    lengths: _Integers
    """The number of native gates; a block has one row more."""
    phases: _Floats
    costs: _Floats
    infidelities: _Floats
    layers: Matrix
    """(rows, 2, 2, 2)."""
    gates: _Integers
    """For each row, the index of the gate after it in its gate set, or -1."""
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
    sets = np.stack([couplings.numbers_of(pairs), couplings.numbers_of(pairs[:, ::-1])], axis=1)
    for block in np.flatnonzero(sets.max(axis=1) < 0):
        couplings.directions(_pair(pairs[block]))
    # Exchanging the qubits changes no Weyl coordinate, so one gate set costs the same both ways.
    sets[sets[:, 0] == sets[:, 1], 1] = -1
    offered = sets >= 0

    count = len(pairs)
    wishes = (sets * count + _examples(unitaries)[:, None]) * 2 + np.arange(2)
    tasks, task_of_wish = np.unique(wishes[offered], return_inverse=True)
    task_sets, targets = tasks // (2 * count), unitaries[tasks // 2 % count]
    targets[tasks % 2 == 1] = swap_qubits(targets[tasks % 2 == 1])

    numbers, starts = np.unique(task_sets, return_index=True)
    failures: dict[int, UnreachableError] = {}
    parts = []
    for index, part in zip(numbers.tolist(), np.split(targets, starts[1:]), strict=True):
        try:
            parts.append(_solve_batch(couplings.gate_sets[index], part, approximate))
        except UnreachableError as error:
            failures[index] = error
            parts.append(_unreachable(len(part)))
        except InputError as error:
            _name_the_pair(unitaries, pairs, sets, index, error)
    lengths, phases, costs, durations, infidelities, layers, gates, angles = (
        np.concatenate(column) if len(parts) > 1 else column[0]
        for column in zip(*parts, strict=True)
    )

    options = np.zeros_like(sets)
    options[offered] = task_of_wish
    by_error = np.array([gate_set.cost == "error" for gate_set in couplings.gate_sets])[sets]
    comparable = (by_error[:, 0] == by_error[:, 1])[:, None] | approximate
    prices = np.where(offered, np.where(comparable, costs[options], durations[options]), math.inf)
    backward = ~offered[:, 0] | (prices[:, 1] < prices[:, 0] * (1 - _TIE))
    chosen = np.where(backward, options[:, 1], options[:, 0])
    for block in np.flatnonzero(np.isinf(costs[chosen])):
        failure = failures[task_sets[chosen[block]]]
        raise UnreachableError(f"on qubits {_pair(pairs[block])}: {failure}")

    closing = np.cumsum(lengths)
    return Solutions(
        pairs=np.where(backward[:, None], qubits[:, ::-1], qubits),
        sets=task_sets[chosen],
        first_rows=(closing - lengths)[chosen] + chosen,
        lengths=lengths[chosen],
        phases=phases[chosen],
        costs=costs[chosen],
        infidelities=infidelities[chosen],
        layers=layers,
        gates=np.insert(gates, closing, -1),
        angles=np.insert(angles, closing, math.nan),
    )


def _examples(unitaries: Matrix) -> _Integers:
    """For each matrix, the index of an equal one, which its copies share."""
    words = unitaries.reshape(-1, 16).view(np.uint64)
    digests = (words ^ (words >> 32)) @ _MIXERS
    _, firsts, kinds = np.unique(digests, return_index=True, return_inverse=True)
    examples = firsts[kinds]
    copies = np.flatnonzero(examples != np.arange(len(words)))
    collisions = copies[(words[copies] != words[examples[copies]]).any(axis=1)]
    examples[collisions] = collisions
    return examples


def _pair(qubits: _Integers) -> Pair:
    return int(qubits[0]), int(qubits[1])


def _name_the_pair(
    unitaries: Matrix, pairs: _Integers, sets: _Integers, number: int, error: InputError
) -> NoReturn:
    """Raise a gate set's refusal again, in terms of the circuit."""
    blocks = np.flatnonzero((sets == number).any(axis=1))
    if not isinstance(error, NotUnitaryError) and np.isfinite(unitaries[blocks]).all():
        raise InputError(f"on qubits {_pair(pairs[blocks[0]])}: {error}") from error
    squares = unitaries[blocks] @ unitaries[blocks].conj().transpose(0, 2, 1)
    distances = np.abs(squares - np.eye(4)).max(axis=(1, 2)) / 2
    worst = _pair(pairs[blocks[distances.argmax()]])
    raise NotUnitaryError(
        f"the gates on qubits {worst} are {distances.max():.2g} from unitary; "
        "check their matrices and angles"
    ) from error


def _solve_batch(gates: GateSet, targets: Matrix, approximate: bool) -> tuple[np.ndarray, ...]:
    batch = gates.synthesize_many(targets, approximate=approximate)
    return (
        np.diff(batch.offsets).astype(np.int64),
        batch.phases,
        batch.errors + batch.infidelities if approximate else batch.costs,
        batch.durations,
        batch.infidelities,
        batch.layers,
        batch.gate_indices.astype(np.int64),
        batch.angles,
    )


def _unreachable(count: int) -> tuple[np.ndarray, ...]:
    zeros, never = np.zeros(count), np.full(count, math.inf)
    layers = np.zeros((count, 2, 2, 2), complex)
    return zeros.astype(int), zeros, never, never, zeros, layers, np.zeros(0, int), np.zeros(0)
