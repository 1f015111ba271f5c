from functools import partial

from qiskit import QuantumCircuit

import effgates as eg
from effgates.cli.savings import compare
from effgates.methods import gokhale_device, scaled_device
from effgates_sim import SimExecutor
from tests.support.transmons import two_qubit_chip


def figures(circuit, method, label):
    device = method(SimExecutor(two_qubit_chip()))
    compile_for = partial(eg.compile, circuit, initial_layout=[0, 1], seed=1)
    lines = compare(compile_for(device), device, compile_for).splitlines()
    return next(line for line in lines if line.startswith(label)).removeprefix(label).split()[:2]


def test_the_pulses_of_a_family_count_as_two_qubit_gates():
    circuit = QuantumCircuit(2)
    circuit.rzz(0.4, 0, 1)
    assert figures(circuit, scaled_device, "two-qubit gates") == ["2", "1"]


def test_the_calibrated_gates_have_no_rx_pulse():
    circuit = QuantumCircuit(2)
    circuit.rx(0.4, 0)
    assert figures(circuit, gokhale_device, "duration (ns)") == ["120", "60"]
