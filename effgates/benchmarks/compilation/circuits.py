"""The circuits that both compilers get: Qiskit's library, common algorithms, and a user's files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import rustworkx as rx
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, library
from qiskit.quantum_info import SparsePauliOp

from effgates.errors import InputError
from effgates.files.circuits import read_circuit


def qaoa(width: int, layers: int) -> QuantumCircuit:
    """MaxCut on a random graph with three edges for every two nodes."""
    edges = rx.undirected_gnm_random_graph(width, 3 * width // 2, seed=1).edge_list()
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    for layer in range(layers):
        for first, second in edges:
            circuit.rzz(0.4 + 0.1 * (layer % 8), first, second)
        circuit.rx(0.7, range(width))
    return circuit


def _of(gate: Gate) -> QuantumCircuit:
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def _bound(circuit: QuantumCircuit) -> QuantumCircuit:
    return circuit.assign_parameters(
        np.random.default_rng(1).uniform(0.1, 3, circuit.num_parameters)
    )


def _ansatz(width: int, entanglement: str) -> QuantumCircuit:
    return _bound(library.efficient_su2(width, entanglement=entanglement))


def _ghz(width: int) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    circuit.h(0)
    circuit.cx(range(width - 1), range(1, width))
    return circuit


def _bernstein_vazirani(width: int) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    circuit.x(width - 1)
    circuit.h(range(width))
    circuit.cx(range(width - 1), width - 1)
    circuit.h(range(width))
    return circuit


def _heisenberg(rows: int, columns: int) -> QuantumCircuit:
    circuit = QuantumCircuit(rows * columns)
    for pair in list(rx.generators.grid_graph(rows, columns).edge_list()) * 2:
        for rotation in (circuit.rxx, circuit.ryy, circuit.rzz):
            rotation(0.2, *pair)
    return circuit


def _pauli_evolution(width: int, terms: int) -> QuantumCircuit:
    rng = np.random.default_rng(1)
    labels = ["".join(rng.choice(list("IIXYZ"), width)) for _ in range(terms)]
    evolution = library.PauliEvolutionGate(SparsePauliOp(labels, rng.normal(size=terms)), 0.3)
    return _of(evolution).decompose()


def _grover(width: int) -> QuantumCircuit:
    return library.grover_operator(_of(library.ZGate().control(width - 1, annotated=False)))


def _graph_state(width: int) -> QuantumCircuit:
    graph = rx.undirected_gnm_random_graph(width, 3 * width // 2, seed=2)
    return _of(library.GraphStateGate(rx.adjacency_matrix(graph)))


_LIBRARY: dict[str, Callable[[], QuantumCircuit]] = {
    "adder_18": lambda: _of(library.FullAdderGate(8)),
    "bernstein_vazirani_20": partial(_bernstein_vazirani, 20),
    "graph_state_24": partial(_graph_state, 24),
    "grover_6": partial(_grover, 6),
    "heisenberg_16": partial(_heisenberg, 4, 4),
    "multiplier_12": lambda: _of(library.MultiplierGate(3)),
    "pauli_evolution_8": partial(_pauli_evolution, 8, 30),
    "qaoa_20": partial(qaoa, 20, 2),
    "qaoa_30": partial(qaoa, 30, 1),
    "qft_12": lambda: _of(library.QFTGate(12)),
    "quantum_volume_8": partial(library.quantum_volume, 8, seed=1),
    "quantum_volume_16": partial(library.quantum_volume, 16, seed=1),
    "su2_circular_15": partial(_ansatz, 15, "circular"),
    "su2_full_10": partial(_ansatz, 10, "full"),
    "zz_feature_map_10": lambda: _bound(library.zz_feature_map(10)),
    "ghz_10": partial(_ghz, 10),
    "ghz_40": partial(_ghz, 40),
    "su2_circular_12": partial(_ansatz, 12, "circular"),
    "su2_linear_25": partial(_ansatz, 25, "linear"),
    "su2_linear_100": partial(_ansatz, 100, "linear"),
    "adder_66": lambda: _of(library.FullAdderGate(32)),
    "bernstein_vazirani_100": partial(_bernstein_vazirani, 100),
    "heisenberg_100": partial(_heisenberg, 10, 10),
    "qaoa_100": partial(qaoa, 100, 2),
    "qft_60": lambda: _of(library.QFTGate(60)),
    "quantum_volume_50": partial(library.quantum_volume, 50, 20, seed=1),
}


def library_circuits() -> dict[str, QuantumCircuit]:
    """Circuits of 6 to 100 qubits by name, each with all its qubits measured."""
    return {name: make().measure_all(inplace=False) for name, make in _LIBRARY.items()}


def file_circuits(folder: Path) -> dict[str, QuantumCircuit]:
    """The circuit of each ``.qasm`` file in a folder, by the file's name.

    Raises:
        InputError: If there is none, or if one cannot be read.
    """
    if not (paths := sorted(folder.glob("*.qasm"))):
        raise InputError(f"--circuits must be a folder with .qasm files, got {folder}")
    return {path.name: read_circuit(path) for path in paths}
