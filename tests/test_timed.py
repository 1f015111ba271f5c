import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

from effgates.errors import ExecutorError, InputError
from effgates.pulses import Pulse, PulseGate
from effgates.timed import Timeline, timeline
from tests.support.lab_device import lab_device

DEVICE = lab_device()


def test_instructions_start_as_late_as_possible_and_hide_their_matrices():
    learned, circuit = DEVICE[1, 0]["cr"], QuantumCircuit(3, 2)
    circuit.sx(2)
    circuit.sx(1)
    circuit.rz(0.3, 1)
    circuit.append(learned.instruction, [1, 0])
    circuit.delay(100, 1, unit="ns")
    circuit.append(PulseGate(Pulse("ecr_measured", 660e-9, instruction="ecr")), [2, 1])
    circuit.barrier()
    circuit.measure(2, 1)
    timed = timeline(circuit, DEVICE)
    assert [(i.name, i.qubits, round(i.start * 1e9)) for i in timed.instructions] == [
        ("sx", (1,), 0),
        ("rz", (1,), 60),
        ("cr", (1, 0), 60),
        ("sx", (2,), 420),
        ("ecr", (2, 1), 480),
        ("measure", (2,), 1140),
    ]
    _, rz, cr, _, ecr, read = timed.instructions
    assert (rz.params, read.clbits) == ((0.3,), (1,))
    assert (cr.schedule, ecr.schedule) == (learned.pulse.schedule, None)
    assert timed.duration == pytest.approx(2440e-9)


def test_what_has_no_fixed_time_or_angle_is_refused():
    unbound, branching = QuantumCircuit(1), QuantumCircuit(1, 1)
    unbound.rz(Parameter("t"), 0)
    with branching.if_test((0, 1)):
        branching.x(0)
    for circuit, cause in ((unbound, "parameter t"), (branching, "if_else has no fixed times")):
        with pytest.raises(InputError, match=cause):
            timeline(circuit, DEVICE)


def test_bits_are_tallied_in_qiskits_order():
    timed = Timeline((), 0.0, 3)
    assert timed.counts({0: [1, 1, 0], 2: np.array([0.0, 0.0, 1.0])}, 3) == {"001": 2, "100": 1}
    for wrong in ([1, 1], [0, 1, 2]):
        with pytest.raises(ExecutorError, match="0 or 1 in each of 3 shots"):
            timed.counts({0: wrong}, 3)
