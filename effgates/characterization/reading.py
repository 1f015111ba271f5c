"""From anyone's Qiskit circuits and their counts to sequences and tallies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Instruction
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.synthesis import OneQubitEulerDecomposer

from effgates.characterization.paulis import Floats
from effgates.characterization.sequences import Operation, Sequences
from effgates.device import Pair
from effgates.errors import InputError
from effgates.executor import Counts

_IGNORED = ("barrier", "delay", "id", "global_phase")
_DEEPEST = 32
"""Definitions inside one another."""

_Placed = tuple[Instruction, tuple[int, ...], tuple[int, ...]]


@dataclass(frozen=True, eq=False)
class Reading:
    """What some circuits do to the pair on which they play a pulse."""

    pair: Pair
    """The qubits of the first pulse, as the circuits number them."""
    params: tuple[float, ...]
    """Those of the pulse."""
    sequences: Sequences
    widths: list[int]
    """The number of bits in each circuit's counts."""
    bits: list[dict[int, int]]
    """For each circuit, the bit into which its control (0) and its target (1) are read."""

    def tallies(self, counts: Sequence[Counts]) -> Floats:
        """The checked counts of each circuit, by control + 2 x target: shape (C, 4)."""
        found = np.zeros((len(counts), 4))
        for row, own, bits in zip(found, counts, self.bits, strict=True):
            for key, count in own.items():
                row[sum(int(key[-1 - bit]) << role for role, bit in bits.items())] += count
        return found


def label(index: int, circuit: QuantumCircuit) -> str:
    """How errors name a circuit."""
    return f"{index} ({circuit.name:.60})"


def read_sequences(circuits: Sequence[QuantumCircuit], name: str) -> Reading:
    """Read circuits in which the gate ``name`` is the pulse, whatever definition it has."""
    flat = [list(_inlined(circuit, name)) for circuit in circuits]
    pulses = [item for own in flat for item in own if item[0].name == name]
    if not pulses:
        others = sorted({item[0].name for own in flat for item in own if len(item[1]) == 2})
        found = f"; their two-qubit gates are {', '.join(others):.200}" if others else ""
        raise InputError(f"no circuit has a gate named {name!r}{found}")
    pulse, qubits, _ = pulses[0]
    if len(qubits) != 2:
        raise InputError(f"{name!r} must act on two qubits, but acts on {len(qubits)}")
    if pulse.is_parameterized():
        raise InputError(f"{name!r} has an unbound parameter; bind it")
    if any(not _same(other.params, pulse.params) for other, _, _ in pulses):
        raise InputError(
            f"{name!r} comes with different parameters, which make different pulses; "
            "fit the circuits of each on their own"
        )
    pair, walks = (qubits[0], qubits[1]), []
    for index, (circuit, own) in enumerate(zip(circuits, flat, strict=True)):
        try:
            walks.append(_walk(circuit, own, name, pair))
        except InputError as error:
            raise InputError(f"circuit {label(index, circuit)}: {error}") from None
    measured = [[role in walk.bits for role in (0, 1)] for walk in walks]
    return Reading(
        pair,
        tuple(float(value) for value in pulse.params if isinstance(value, int | float)),
        Sequences.of((walk.operations for walk in walks), measured),
        [walk.width for walk in walks],
        [walk.bits for walk in walks],
    )


def _same(ours: Sequence[Any], theirs: Sequence[Any]) -> bool:
    return len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs))


def _inlined(circuit: QuantumCircuit, name: str, depth: int = 0) -> Iterator[_Placed]:
    """Each instruction with its qubits and bits, and subcircuits by what they hold."""
    if depth > _DEEPEST:
        raise InputError(f"a circuit nests definitions deeper than the limit of {_DEEPEST}")
    for item in circuit.data:
        operation = item.operation
        qubits = tuple(circuit.find_bit(qubit).index for qubit in item.qubits)
        bits = tuple(circuit.find_bit(bit).index for bit in item.clbits)
        if operation.name in _IGNORED:
            continue
        whole = operation.name in (name, "unitary") or item.is_standard_gate()
        if whole or getattr(operation, "definition", None) is None:
            yield operation, qubits, bits
            continue
        for inner, own, read in _inlined(operation.definition, name, depth + 1):
            yield inner, tuple(qubits[k] for k in own), tuple(bits[k] for k in read)


@dataclass
class _Walk:
    width: int
    operations: list[Operation] = field(default_factory=list)
    bits: dict[int, int] = field(default_factory=dict)


def _walk(circuit: QuantumCircuit, items: list[_Placed], name: str, pair: Pair) -> _Walk:
    walk, touched = _Walk(circuit.num_clbits), set()
    for operation, qubits, bits in items:
        roles = [pair.index(qubit) for qubit in qubits if qubit in pair]
        if operation.name == "measure":
            walk.bits = {role: bit for role, bit in walk.bits.items() if bit != bits[0]}
            walk.bits |= dict.fromkeys(roles, bits[0])
        elif operation.name == name and len(roles) != 2:
            raise InputError(f"{name!r} acts on {qubits} here, and on {pair} before; fit one pair")
        elif not roles or (operation.name == "reset" and roles[0] not in touched):
            continue
        elif walk.bits.keys() & roles:
            raise InputError(f"{operation.name!r} follows a measurement of its qubit")
        elif operation.name == name:
            walk.operations.append(Operation("pulse", roles[0]))
        elif len(qubits) == 1 and isinstance(operation, Gate):
            walk.operations += _played(operation, roles[0])
        else:
            raise InputError(
                f"only single-qubit gates and {name!r} may act on the pair, got {operation.name!r}"
            )
        touched.update(roles)
    if not any(operation.name == "measure" for operation, _, _ in items):
        if circuit.num_qubits <= max(pair):
            raise InputError(f"it has {circuit.num_qubits} qubits, and the pulse acts on {pair}")
        return _Walk(circuit.num_qubits, walk.operations, dict(enumerate(pair)))
    if not walk.bits:
        raise InputError(f"it measures neither qubit of {pair}")
    return walk


def _played(gate: Gate, qubit: int) -> list[Operation]:
    """``rz``, ``sx`` and ``x`` stay, and any other gate takes as few pulses as it can."""
    if gate.is_parameterized():
        raise InputError(f"{gate.name!r} has an unbound parameter; bind it")
    try:
        matrix = Operator(gate).data
    except (QiskitError, ValueError):
        raise InputError(f"the single-qubit gate {gate.name!r} has no known matrix") from None
    if not np.isfinite(matrix).all():
        raise InputError(f"{gate.name!r} has an angle that is not finite")
    return [item._replace(qubit=qubit) for item in _euler(matrix.astype(complex).tobytes())]


@lru_cache(maxsize=1024)
def _euler(matrix: bytes) -> tuple[Operation, ...]:
    circuit = OneQubitEulerDecomposer("ZSXX")(np.frombuffer(matrix, complex).reshape(2, 2))
    return tuple(Operation(item.name, 0, *item.params) for item in circuit.data)
