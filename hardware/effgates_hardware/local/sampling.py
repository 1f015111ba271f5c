"""Shots of one part of a circuit, under a snapshot's noise.

Characterizing a whole device makes tens of thousands of parts of two qubits, and starting Aer for
one takes far longer than multiplying its 16 x 16 matrices. So only the other parts go to Aer.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.quantum_info import pauli_basis
from qiskit_aer.noise import NoiseModel, PauliError

from effgates_hardware.local.noise import SnapshotNoise
from effgates_hardware.local.parts import Part
from effgates_sim import gate_level

_GATES = get_standard_gate_name_mapping()
_PAULIS = {width: list(pauli_basis(width)) for width in (1, 2)}

_Location = tuple[str, tuple[int, ...]]


def sample_pair(
    part: Part, noise: SnapshotNoise, bits: NDArray[np.uint8], rng: np.random.Generator
) -> None:
    """Write the outcomes of a small part that is measured last into ``bits`` (shots, clbits)."""
    steps = []
    measured: dict[int, int] = {}
    for name, qubits, clbits, instruction in part.steps:
        if name == "measure":
            measured = {qubit: bit for qubit, bit in measured.items() if bit != clbits[0]}
            measured[qubits[0]] = clbits[0]
        elif name == "rz":
            steps.append((qubits, gate_level.rz_channel(instruction.params[0])))
        elif qubits[0] not in measured:
            steps.append((qubits, _channel(noise, name, qubits, tuple(instruction.params))))
    models = {qubit: noise.qubits[qubit] for qubit in part.qubits}
    gate_level.sample_channels(steps, models, measured, bits, rng)


def sample_with_aer(
    circuit: QuantumCircuit,
    part: Part,
    noise: SnapshotNoise,
    bits: NDArray[np.uint8],
    rng: np.random.Generator,
) -> None:
    """Write the outcomes of any part of ``circuit`` into ``bits`` (shots, clbits)."""
    gates: set[_Location] = set()
    instructions = (step.instruction for step in part.steps)
    noisy = _with_errors(circuit, instructions, range(circuit.num_qubits), noise, gates)
    bits |= gate_level.aer_shots(
        noisy,
        {qubit: noise.qubits[qubit] for qubit in part.qubits},
        len(bits),
        int(rng.integers(2**62)),
        dynamic=not part.measures_last,
        gate_errors=_gate_errors(noise, gates),
    )


@lru_cache(maxsize=4096)
def _channel(
    noise: SnapshotNoise, name: str, qubits: tuple[int, ...], params: tuple[float, ...]
) -> NDArray[np.complex128]:
    if name == "delay":
        return gate_level.delay_channel(noise.qubits[qubits[0]], params[0] * noise.dt)
    unitary = _GATES[name].base_class(*params).to_matrix()
    if (error := noise.coherent(name, qubits, params)) is not None:
        unitary = error @ unitary
    return gate_level.gate_channel(unitary, noise.depolarizing(name, qubits))


def _with_errors(
    template: QuantumCircuit,
    instructions: Iterable[CircuitInstruction],
    physical: Sequence[int],
    noise: SnapshotNoise,
    gates: set[_Location],
) -> QuantumCircuit:
    """Insert the errors that depend on parameters, and add the gates that occur to ``gates``."""
    index = dict(zip(template.qubits, physical, strict=True))
    noisy = template.copy_empty_like()
    for instruction in instructions:
        name, params = instruction.name, instruction.params
        qubits = tuple(index[qubit] for qubit in instruction.qubits)
        if instruction.is_control_flow():
            operation = instruction.operation
            blocks = [_with_errors(b, b.data, qubits, noise, gates) for b in operation.blocks]
            noisy._append(instruction.replace(operation=operation.replace_blocks(blocks)))
        elif name == "delay":
            qubit = noise.qubits[qubits[0]]
            if any(rates := (qubit.relaxation, qubit.dephasing)):
                decay = gate_level.decay_instruction(*rates, params[0] * noise.dt)
                noisy._append(CircuitInstruction(decay, instruction.qubits))
        else:
            noisy._append(instruction)
            if instruction.is_standard_gate():
                gates.add((name, qubits))
                if (error := noise.coherent(name, qubits, params)) is not None:
                    gate = UnitaryGate(error, check_input=False)
                    noisy._append(CircuitInstruction(gate, instruction.qubits))
    return noisy


def _gate_errors(noise: SnapshotNoise, gates: set[_Location]) -> NoiseModel:
    model = NoiseModel(basis_gates=["kraus", "unitary", *{name for name, _ in gates}])
    for name, location in sorted(gates):
        if p := noise.depolarizing(name, location):
            paulis = _PAULIS[len(location)]
            probabilities = np.full(len(paulis), p / len(paulis))
            probabilities[0] += 1 - p
            model.add_quantum_error(PauliError(paulis, probabilities), name, location)
    return model
