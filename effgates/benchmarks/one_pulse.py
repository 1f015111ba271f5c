"""The option that gives every arm its single-qubit gates in one pulse each."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from qiskit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.synthesis import OneQubitEulerDecomposer

from effgates.benchmarks.arms import Arm, Setup
from effgates.benchmarks.settings import Settings
from effgates.device import Device, Pair
from effgates.executor import Executor
from effgates.methods.squeeze import assemble_device, find_rx, with_rx
from effgates.pulses.rx import attach_rx


def _fitted_rx(executor: Executor, pairs: Sequence[Pair], settings: Settings) -> Device:
    qubits = sorted({qubit for pair in pairs for qubit in pair})
    found = find_rx(executor, qubits, shots=settings.setup_shots, seed=settings.seed)
    return assemble_device(executor, found)


FITTED_RX = Arm("the shortest Rx pulse of each qubit", _fitted_rx)
"""Set up once, like an arm, and then shared."""


def has_laws(device: Device) -> bool:
    return any(qubit.rx_law for qubit in device.qubits)


def with_fitted_rx(setup: Setup, fitted: Setup) -> Setup:
    """An arm's set-up with the pulses of ``fitted``, and their cost, unless it has its own."""
    if has_laws(setup.device):
        return setup
    laws = {index: q.rx_law for index, q in enumerate(fitted.device.qubits) if q.rx_law}
    shots = None if setup.shots is None else setup.shots + (fitted.shots or 0)
    return Setup(with_rx(setup.device, laws), shots)


def in_one_pulse(circuit: QuantumCircuit, device: Device) -> QuantumCircuit:
    """Qiskit's output with each run of single-qubit gates as rz rx rz, where a qubit has a law."""
    if not has_laws(device):
        return circuit
    laws = [qubit.rx_law for qubit in device.qubits]
    dag = circuit_to_dag(circuit)
    euler = OneQubitEulerDecomposer("ZXZ", use_dag=True)
    for run in dag.collect_1q_runs():
        if laws[dag.find_bit(run[0].qargs[0]).index]:
            product = reduce(np.matmul, [node.matrix for node in reversed(run)])
            dag.substitute_node_with_dag(run[0], euler(product))
            for node in run[1:]:
                dag.remove_op_node(node)
    attach_rx(dag, laws)
    return dag_to_circuit(dag, copy_operations=False)
