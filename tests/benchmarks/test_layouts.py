from dataclasses import replace

import pytest
from qiskit.circuit.library import ECRGate

from effgates import Device, GateSet, NativeGate, Qubit
from effgates.benchmarks.layouts import best_chain, checked_layout, connected_part
from effgates.errors import InputError


def ring(errors):
    gates = [GateSet([NativeGate("ecr", ECRGate().to_matrix(), 6e-7, error)]) for error in errors]
    count = len(errors)
    return Device({(i, (i + 1) % count): gates[i] for i in range(count)}, (Qubit(),) * count)


def test_the_best_chain_avoids_bad_gates():
    assert best_chain(ring([0.01, 0.05, 0.01, 0.002, 0.002, 0.002]), 4) == (0, 5, 4, 3)


@pytest.mark.parametrize("bad", [Qubit(readout_errors=(0.2, 0.2)), Qubit(t1=1e-4, t2=1e-5)])
def test_the_best_chain_avoids_bad_qubits(bad):
    device = replace(ring([0.01] * 6), qubits=(Qubit(), bad, *[Qubit()] * 4))
    assert best_chain(device, 5) == (0, 5, 4, 3, 2)


def test_dead_pairs_cut_chains_short():
    with pytest.raises(InputError, match=r"no line of 4 working qubits.*only one of 3"):
        best_chain(ring([1, 0.01, 0.01, 1, 0.01, 0.01]), 4)


@pytest.mark.parametrize(
    ("layout", "line", "message"),
    [
        ([0, 1], True, "3 different qubits"),
        ([0, 1, 1], True, "3 different qubits"),
        ([4, 5, 6], True, "below 6"),
        ([0, 2, 1], True, "no working gate joins 0 and 2"),
        ([0, 1, 3], False, "not connected"),
    ],
)
def test_a_wrong_layout_is_refused(layout, line, message):
    with pytest.raises(InputError, match=message):
        checked_layout(ring([0.01] * 6), layout, 3, line=line)


def test_a_part_of_a_layout_stays_connected():
    assert connected_part(ring([0.01] * 6), [0, 2, 3, 1], 3) == [0, 1, 2]
