"""Shots of a circuit whose noise is already written into it, from Qiskit Aer."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.quantum_info import Kraus
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError

from effgates.errors import ExecutorError
from effgates_sim import channels
from effgates_sim.model import Array, QubitModel

_DENSITY_QUBITS = 10
"""Up to here one density matrix serves all shots of a circuit that is measured at its end."""
_VECTOR_QUBITS = 16
"""Up to here each shot is a state vector, and beyond it an untruncated matrix product state."""


def aer_shots(
    noisy: QuantumCircuit,
    qubits: Mapping[int, QubitModel],
    shots: int,
    seed: int,
    *,
    dynamic: bool,
    gate_errors: NoiseModel | None = None,
) -> Array:
    """Run a circuit with readout errors, by the cheapest of Aer's exact methods.

    Args:
        noisy: The circuit.
        qubits: The model of each qubit that it uses, by index.
        shots: How many to take.
        seed: Aer seeds shot k with seed + k, so the seeds of two runs must lie far apart.
        dynamic: Whether it has control flow, or goes on with a qubit after measuring it.
        gate_errors: Errors that follow gates. The readout errors are added to it.

    Returns:
        Bits (shots, clbits), in random order.

    Raises:
        ExecutorError: Aer could not run the circuit.
    """
    noise = NoiseModel() if gate_errors is None else gate_errors
    for index, qubit in qubits.items():
        if any(qubit.readout):
            noise.add_readout_error(ReadoutError(channels.confusion(qubit, 2).T), [index])
    if len(qubits) <= _DENSITY_QUBITS and not dynamic:
        method = "density_matrix"
    else:
        method = "statevector" if len(qubits) <= _VECTOR_QUBITS else "matrix_product_state"
    simulator = AerSimulator(method=method, noise_model=noise, seed_simulator=seed)
    simulator.set_max_qubits(noisy.num_qubits)
    result = simulator.run(noisy, shots=shots).result()
    if not result.success:
        raise ExecutorError(f"Aer could not simulate {len(qubits)} qubits: {result.status}")
    counts = sorted(result.data().get("counts", {"0x0": shots}).items())
    rows = [[int(key, 16) >> bit & 1 for bit in range(noisy.num_clbits)] for key, _ in counts]
    bits = np.repeat(np.array(rows, np.uint8), [number for _, number in counts], axis=0)
    return np.random.default_rng(seed).permutation(bits)


@lru_cache(maxsize=4096)
def decay_instruction(relaxation: float, dephasing: float, seconds: float) -> Instruction:
    """The channel of ``seconds`` of decay at these rates per second.

    A shot follows one Kraus operator at a time. Those that Qiskit finds for a channel are
    eigenvectors, whose basis differs between machines, so these are written out.
    """
    decayed, flipped = -np.expm1(-relaxation * seconds), -np.expm1(-dephasing * seconds) / 2
    stays = np.array([1, np.sqrt(1 - decayed)])
    kraus = [
        np.sqrt(1 - flipped) * np.diag(stays),
        np.sqrt(flipped) * np.diag(stays * [1, -1]),
        np.sqrt(decayed) * np.eye(2, k=1),
    ]
    return Kraus([k for k in kraus if k.any()]).to_instruction()
