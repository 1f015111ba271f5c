import pickle

import numpy as np
import pytest
from qiskit.circuit.library import ECRGate, RZXGate
from qiskit.quantum_info import Operator

from effgates import GateFamily, InputError, NativeGate, Pulse
from tests.support.geometry import can, disguised, haar


def test_an_instruction_has_the_gates_name_matrix_and_definition():
    gate = NativeGate("cr", haar(1)[0], 3e-7)
    instruction = gate.instruction
    assert instruction.name == "cr"
    assert np.array_equal(Operator(instruction).data, gate.unitary)
    assert np.abs(Operator(instruction.definition).data - gate.unitary).max() < 1e-13
    assert np.abs(Operator(instruction.inverse()).data - gate.unitary.conj().T).max() < 1e-13
    assert instruction != NativeGate("cr", haar(1, seed=1)[0], 3e-7).instruction


def test_only_an_exact_standard_gate_becomes_qiskits_own():
    ideal = ECRGate().to_matrix()
    assert NativeGate("ecr", ideal, 1).instruction is ECRGate()
    measured = NativeGate("ecr", can(1e-9) @ ideal, 1)
    assert np.array_equal(Operator(measured.instruction).data, measured.unitary)
    played = NativeGate("ecr", ideal, 1, pulse=Pulse("mine", 1))
    assert played.instruction.pulse.name == "mine"


def test_gates_are_frozen_values():
    matrix = can(0.5)
    gate = NativeGate("cr", matrix, 3e-7, error=0.01)
    matrix[0, 0] = 7
    assert gate.coordinates == pytest.approx([0.5, 0, 0])
    assert not gate.unitary.flags.writeable
    assert {gate, pickle.loads(pickle.dumps(gate))} == {gate}
    assert gate != NativeGate("cr", can(0.6), 3e-7, error=0.01)
    assert repr(gate) == "<NativeGate 'cr': (0.5000, 0.0000, 0.0000), 300 ns, error 0.01>"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("", can(1), 1), "name"),
        (("sx", can(1), 1), "name"),
        (("store", can(1), 1), "name"),
        (("if_else", can(1), 1), "name"),
        (("g", 2 * can(1), 1), "gate 'g' is at distance"),
        (("g", haar(2), 1), "one matrix"),
        (("g", disguised((0, 0, 0)), 1), "not entangling"),
        (("g", can(1), -1), "duration"),
        (("g", can(1), np.nan), "duration"),
        (("g", can(1), 1, 1.5), "error"),
    ],
)
def test_bad_gates(arguments, cause):
    with pytest.raises(InputError, match=cause):
        NativeGate(*arguments)


def test_a_familys_laws():
    family = GateFamily("rzx", (0, 1), [(0, 10), (0.2, 10), (1, 50)], error=0.01)
    assert family.duration_at([0.1, 0.6]) == pytest.approx([10, 30])
    assert family.error_at(0.3) == 0.01
    assert family.instruction(0.3) == RZXGate(0.3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("fsim", (0, 1), 1), "rxx, ryy, rzz, rzx"),
        (("rzz", (1, 0), 1), "low < high"),
        (("rzz", 1, 1), "two numbers"),
        (("rzz", (0, 1), -1), "duration"),
        (("rzz", (0, 1), [(0, 1), (0.5, 2)]), "span"),
        (("rzz", (0, 1), [(0, 1), (0, 2), (1, 2)]), "ascend"),
        (("rzz", (0, 1), 1, 2), "error"),
    ],
)
def test_bad_families(arguments, cause):
    with pytest.raises(InputError, match=cause):
        GateFamily(*arguments)


def test_a_copied_gates_matrix_stays_read_only():
    copy = pickle.loads(pickle.dumps(NativeGate("cr", can(1), 1)))
    with pytest.raises(ValueError, match="read-only"):
        copy.unitary[0, 0] = 0
