"""Qiskit's C API reads a circuit just as Python does."""

import math

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter

from effgates.compensation import _scanning, compensate
from effgates.compensation._scanning import OTHER, scan
from effgates.synthesis.single_qubit.euler import RZ, SX, X


def test_both_readers_know_only_plain_rz_sx_and_x(monkeypatch):
    circuit = QuantumCircuit(3, 1)
    circuit.rz(-0.5, 2)
    circuit.sx(1)
    circuit.x(2)
    circuit.rz(Parameter("angle"), 0)
    circuit.rz(math.inf, 0)
    circuit.rx(0.5, 1)
    circuit.cx(0, 1)
    circuit.z(0)
    circuit.delay(16, 0)
    circuit.append(Gate("ψ", 1, [1.0]), [0])
    circuit.barrier()
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    with circuit.for_loop(range(2)):
        circuit.break_loop()
    circuit.add_var("flag", True)
    expected = [(-0.5, 2, RZ), (0.0, 1, SX), (0.0, 2, X), *12 * [(0.0, 0, OTHER)]]
    assert _scanning._c_binding() is not None
    assert scan(circuit).tolist() == expected
    monkeypatch.setattr(_scanning, "_c_binding", lambda: None)
    assert scan(circuit).tolist() == expected


def test_an_angle_counts_the_same_as_a_float_an_integer_or_a_bound_expression(device):
    angle, results = Parameter("angle"), []
    for value in (1.0, 1, np.float64(1.0), angle.bind({angle: 1.0})):
        circuit = QuantumCircuit(2)
        circuit.sx(0)
        circuit.rz(value, [0, 1])
        circuit.sx(0)
        results.append(compensate(circuit, device))
    assert all(result == results[0] for result in results)
    assert results[0].data[0].params == [1.0]
