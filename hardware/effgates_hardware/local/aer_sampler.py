"""Sample any part of a circuit with Aer."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import pauli_basis
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, PauliError, ReadoutError

from effgates.errors import ExecutorError
from effgates_hardware.local.noise import SnapshotNoise
from effgates_hardware.local.parts import Part

_DENSITY_MATRIX_QUBITS = 12
_STATE_VECTOR_QUBITS = 14
_PAULIS = {width: list(pauli_basis(width)) for width in (1, 2)}

_Location = tuple[str, tuple[int, ...]]


def sample_with_aer(
    circuit: QuantumCircuit,
    part: Part,
    noise: SnapshotNoise,
    bits: NDArray[np.bool_],
    rng: np.random.Generator,
) -> None:
    """Write the part's outcomes into its columns of ``bits``, which is (shots, clbits)."""
    gates: set[_Location] = set()
    instructions = (step.instruction for step in part.steps)
    noisy = _with_errors(circuit, instructions, range(circuit.num_qubits), noise, gates)
    simulator = AerSimulator(
        method=_method(part, len(bits)), noise_model=_noise_model(noise, gates, part.qubits)
    )
    simulator.set_max_qubits(circuit.num_qubits)
    # Aer seeds shot k with seed + k, so the seeds of two runs must lie far apart.
    seed = int(rng.integers(2**62))
    result = simulator.run(noisy, shots=len(bits), seed_simulator=seed, memory=True).result()
    if not result.success:
        raise ExecutorError(f"Aer could not simulate {len(part.qubits)} qubits: {result.status}")
    size = (circuit.num_clbits + 7) // 8
    words = getattr(result.results[0].data, "memory", None) or ["0x0"] * len(bits)
    packed = np.frombuffer(b"".join(int(word, 16).to_bytes(size, "little") for word in words), "u1")
    unpacked = np.unpackbits(packed.reshape(len(bits), size), axis=1, bitorder="little")
    bits |= unpacked[:, : circuit.num_clbits].astype(bool)


def _method(part: Part, shots: int) -> str:
    """The cheapest of Aer's exact methods: one density matrix costs 2^n state vectors."""
    width = len(part.qubits)
    if width <= _DENSITY_MATRIX_QUBITS and 2**width < 2 * shots and part.measures_last:
        return "density_matrix"
    return "statevector" if width <= _STATE_VECTOR_QUBITS else "matrix_product_state"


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
            kraus = Instruction("kraus", 1, 0, noise.relaxation(qubits[0], params[0]))
            noisy._append(CircuitInstruction(kraus, instruction.qubits))
        else:
            noisy._append(instruction)
            if instruction.is_standard_gate():
                gates.add((name, qubits))
                if (error := noise.coherent(name, qubits, params)) is not None:
                    gate = UnitaryGate(error, check_input=False)
                    noisy._append(CircuitInstruction(gate, instruction.qubits))
    return noisy


def _noise_model(noise: SnapshotNoise, gates: set[_Location], qubits: Sequence[int]) -> NoiseModel:
    model = NoiseModel(basis_gates=["kraus", "unitary", *{name for name, _ in gates}])
    for name, location in sorted(gates):
        if p := noise.depolarizing(name, location):
            paulis = _PAULIS[len(location)]
            probabilities = np.full(len(paulis), p / len(paulis))
            probabilities[0] += 1 - p
            model.add_quantum_error(PauliError(paulis, probabilities), name, location)
    for qubit in qubits:
        up, down = noise.readout(qubit)
        model.add_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]), [qubit])
    return model
