import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

import effgates as eg
from effgates.transpiler.cancellation import _BASES, ExactCancellation
from tests.support.compiling import ECR, line, natives


@pytest.mark.parametrize("outer", ["cx", "cy", "cz"])
def test_a_pair_cancels_exactly_when_the_gate_between_commutes(outer):
    for name in [*_BASES, "h"]:
        gate = get_standard_gate_name_mapping()[name]
        gate = gate.base_class(*[1e-9] * len(gate.params))
        for qubits in ((0, 2), (2, 0), (1, 2), (2, 1)):
            between = QuantumCircuit(3)
            between.append(gate, qubits[: gate.num_qubits])
            circuit = between.copy_empty_like()
            getattr(circuit, outer)(0, 1)
            circuit = circuit.compose(between).compose(circuit)
            commutes = np.abs(Operator(circuit).data - Operator(between).data).max() < 1e-14
            assert ExactCancellation()(circuit) == (between if commutes else circuit)


def test_compile_cancels_before_it_routes():
    circuit = QuantumCircuit(3)
    circuit.cx([0, 0, 0], [1, 2, 1])
    assert natives(eg.compile(circuit, line(3, [ECR]), seed=1)) == ["ecr"]
