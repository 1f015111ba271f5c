import math
from itertools import permutations

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import CCXGate
from qiskit.quantum_info import Operator

import effgates as eg
from effgates.transpiler.toffoli import VARIANTS, cheapest_toffolis, toffoli_circuit
from tests.support.compiling import ECR, distance, line, natives

RZX = eg.GateFamily("rzx", (0, math.pi / 2), ((0, 100e-9), (math.pi / 2, 660e-9)))
TRIANGLE = [(0, 1), (1, 2), (0, 2)]


def toffoli():
    circuit = QuantumCircuit(3)
    circuit.ccx(0, 1, 2)
    return circuit


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_variant_is_the_gate_in_five(variant):
    circuit = toffoli_circuit(variant)
    assert circuit.num_nonlocal_gates() == 5
    np.testing.assert_allclose(Operator(circuit).data, CCXGate().to_matrix(), atol=1e-14)


@pytest.mark.parametrize(("gate", "count"), [(RZX, 5), (ECR, 6)])
def test_five_gates_are_used_only_where_they_are_cheaper(gate, count):
    compiled = eg.compile(toffoli(), eg.Device.uniform(TRIANGLE, [gate]), seed=1)
    assert len(natives(compiled)) == count
    assert distance(compiled, toffoli()) < 1e-12


@pytest.mark.parametrize("layout", list(permutations(range(3)))[::2])
def test_on_a_line_the_swap_costs_one_gate_whoever_is_in_the_middle(layout):
    compiled = eg.compile(toffoli(), line(3, [RZX]), seed=1, initial_layout=layout)
    assert len(natives(compiled)) == 6
    assert distance(compiled, toffoli()) < 1e-12


def test_toffolis_are_found_inside_other_gates():
    inner = QuantumCircuit(3, global_phase=0.3)
    inner.ccx(2, 0, 1, ctrl_state=1)
    circuit = QuantumCircuit(3)
    circuit.append(inner.to_gate(), [1, 2, 0])
    circuit.cswap(0, 1, 2)
    circuit.ccz(0, 1, 2)
    variant = cheapest_toffolis(circuit, lambda found: found, lambda found: 0)
    assert variant.count_ops()["cp"] == 9
    np.testing.assert_allclose(Operator(variant).data, Operator(circuit).data, atol=1e-14)
    assert cheapest_toffolis(inner.decompose(reps=3), lambda found: found, len) is None


def test_each_set_of_qubits_gets_its_own_variant():
    circuit = QuantumCircuit(6)
    circuit.ccx(0, 1, 2)
    circuit.ccx(4, 3, 5)

    def far_gates(found):
        ends = ([found.find_bit(qubit).index for qubit in step.qubits] for step in found)
        return sum(max(end) - min(end) > 1 for end in ends)

    assert far_gates(cheapest_toffolis(circuit, lambda found: found, far_gates)) == 2


def test_a_chosen_layout_and_relabelled_swaps_stay_exact():
    circuit = QuantumCircuit(4)
    circuit.ccx(0, 3, 1)
    circuit.swap(0, 2)
    circuit.ccx(2, 1, 0)
    assert distance(eg.compile(circuit, line(5, [RZX]), seed=1), circuit) < 1e-12
