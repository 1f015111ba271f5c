"""Solve blocks in batches: one for each gate set, each distinct block once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from effgates.device import Device, Pair
from effgates.errors import InputError, NotUnitaryError, UnreachableError
from effgates.synthesis import GateSet
from effgates.transpiler.program import Matrix, swap_qubits

_Integers = NDArray[np.int64]
_Floats = NDArray[np.float64]

_TIE = 1e-9
"""Relative. Costs that differ by less are sums of the same terms in another order."""


class Couplings:
    """The working gate sets of a device, numbered, by directed pair."""

    def __init__(self, device: Device) -> None:
        self.device = device
        distinct = {id(gates): gates for gates in device.gate_sets.values()}
        self.gate_sets: list[GateSet] = [gates for gates in distinct.values() if gates.usable]
        numbers = {id(gates): number for number, gates in enumerate(self.gate_sets)}
        self.numbers = {
            pair: numbers[id(gates)]
            for pair, gates in device.gate_sets.items()
            if id(gates) in numbers
        }

    def directions(self, pair: Pair) -> list[Pair]:
        """The directions in which two qubits have working gates, the given one first."""
        found = [direction for direction in (pair, pair[::-1]) if direction in self.numbers]
        if not found:
            dead = pair in self.device or pair[::-1] in self.device
            raise InputError(
                f"a gate acts on qubits {pair}, which {self.device.name} "
                f"{'couples only with dead gates' if dead else 'does not couple'}; "
                "route the circuit first, or use effgates.compile"
            )
        return found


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
    pairs = [(physical[first], physical[second]) for first, second in wires]
    number = couplings.numbers.get
    sets = np.array([(number(pair, -1), number(pair[::-1], -1)) for pair in pairs]).reshape(-1, 2)
    for block in np.flatnonzero(sets.max(axis=1) < 0):
        couplings.directions(pairs[block])
    # Exchanging the qubits changes no Weyl coordinate, so one gate set costs the same both ways.
    sets[sets[:, 0] == sets[:, 1], 1] = -1
    offered = sets >= 0

    keys = unitaries.reshape(-1, 16).view("V256").ravel()
    _, examples, kinds = np.unique(keys, return_index=True, return_inverse=True)
    count = len(pairs)
    wishes = (sets * count + examples[kinds][:, None]) * 2 + (0, 1)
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
        np.concatenate(column) for column in zip(*parts, strict=True)
    )

    options = np.zeros_like(sets)
    options[offered] = task_of_wish
    by_error = np.array([gate_set.cost == "error" for gate_set in couplings.gate_sets])[sets]
    comparable = (by_error[:, 0] == by_error[:, 1])[:, None] | approximate
    prices = np.where(offered, np.where(comparable, costs[options], durations[options]), math.inf)
    backward = ~offered[:, 0] | (prices[:, 1] < prices[:, 0] * (1 - _TIE))
    chosen = np.where(backward, options[:, 1], options[:, 0])
    for block in np.flatnonzero(np.isinf(costs[chosen])):
        raise UnreachableError(f"on qubits {pairs[block]}: {failures[task_sets[chosen[block]]]}")

    qubits = np.array(wires)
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


def _name_the_pair(
    unitaries: Matrix, pairs: list[Pair], sets: _Integers, number: int, error: InputError
) -> NoReturn:
    """Raise a gate set's refusal again, in terms of the circuit."""
    blocks = np.flatnonzero((sets == number).any(axis=1))
    if not isinstance(error, NotUnitaryError) and np.isfinite(unitaries[blocks]).all():
        raise InputError(f"on qubits {pairs[blocks[0]]}: {error}") from error
    squares = unitaries[blocks] @ unitaries[blocks].conj().transpose(0, 2, 1)
    distances = np.abs(squares - np.eye(4)).max(axis=(1, 2)) / 2
    raise NotUnitaryError(
        f"the gates on qubits {pairs[blocks[distances.argmax()]]} are {distances.max():.2g} from "
        "unitary; check their matrices and angles"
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
