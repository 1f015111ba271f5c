import sys
from collections import defaultdict

import numpy as np
import openpulse
import pytest
from openpulse import ast
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import ECRGate, RZXGate
from scipy.linalg import expm

from effgates import Device, EffgatesError, GateSet, InputError, NativeGate, Qubit
from effgates.files.openpulse import to_openpulse
from effgates.pulses import Drag, Flux, GaussianSquare, Play, Pulse, PulseGate, Sampled, Schedule

DT = 0.5e-9
SCHEDULE = Schedule(
    (
        Play(4, 0, 1, GaussianSquare(8, 0.3, 1, 4, phase=0.4)),
        Play(0, 1, 1, Drag(4, 0.1, 1, beta=0.3)),
        Play(8, 1, 1, Drag(6, -0.2, 1)),
    ),
    DT,
    final_rz=(0.1, -0.2),
)
QUBITS = [Qubit(frequency=5e9 + index * 1e8) for index in range(3)]


def device_with(pulse, qubits=QUBITS):
    gates = [
        NativeGate("ecr", ECRGate().to_matrix(), 660e-9),
        NativeGate("cr", RZXGate(0.8).to_matrix(), pulse.duration, pulse=pulse),
    ]
    return Device(dict.fromkeys([(1, 0), (2, 0)], GateSet(gates)), qubits)


DEVICE = device_with(Pulse("cr", SCHEDULE.duration, SCHEDULE))


def playing(gate, *pairs):
    circuit = QuantumCircuit(3, 1)
    for pair in pairs:
        circuit.append(gate, pair)
    return circuit


def value(node, angle=None):
    match node:
        case ast.ImaginaryLiteral():
            return 1j * node.value
        case ast.UnaryExpression():
            return -value(node.expression, angle)
        case ast.BinaryExpression():
            return value(node.lhs) + (1 if node.op.name == "+" else -1) * value(node.rhs)
        case ast.Identifier():
            return angle
    return node.value


def statements(text, kind):
    return [node for node in openpulse.parse(text).statements if isinstance(node, kind)]


def signals(text):
    """Run the parsed program: the samples sent on each (port, frequency), phases included."""
    program = openpulse.parse(text).statements
    (cal,) = (node for node in program if isinstance(node, ast.CalibrationStatement))
    declared = {node.identifier.name: node.init_expression for node in cal.body}
    defcals = {
        (node.name.name, *(qubit.name for qubit in node.qubits)): node.body
        for node in program
        if isinstance(node, ast.CalibrationDefinition)
    }
    phases, sent = defaultdict(float), defaultdict(list)
    for call in (node for node in program if isinstance(node, ast.QuantumGate)):
        for node in defcals[call.name.name, *(qubit.name for qubit in call.qubits)]:
            if isinstance(node, ast.DelayInstruction):
                sent[node.qubits[0].name] += [0] * round(node.duration.value * 1e-9 / DT)
                continue
            frame, argument = node.expression.arguments
            if node.expression.name.name == "shift_phase":
                phases[frame.name] += value(argument, *map(value, call.arguments))
            else:
                samples = np.array([value(item) for item in declared[argument.name].values])
                sent[frame.name] += list(samples * np.exp(1j * phases[frame.name]))
    places = {name: declared[name].arguments for name in sent}
    return {
        (int(port.name[-1]), frequency.value): np.array(sent[name])
        for name, (port, frequency, _) in places.items()
    }


def test_the_parsed_program_plays_the_schedule_exactly():
    played = signals(to_openpulse(playing(DEVICE[1, 0]["cr"].instruction, (1, 0)), DEVICE))
    expected = SCHEDULE.waveforms()
    assert played.keys() == {(1, 5.1e9), (1, 5e9), (0, 5e9)}
    np.testing.assert_array_equal(played[1, 5e9], expected[1, 0])
    np.testing.assert_array_equal(played[0, 5e9], expected[1, 1])
    np.testing.assert_array_equal(played[1, 5.1e9], np.zeros(14))


def test_the_sample_time_is_stated_and_frames_have_real_numbers():
    device = device_with(DEVICE[1, 0]["cr"].pulse, [Qubit(frequency=5_000_000_000)] * 3)
    text = to_openpulse(playing(device[1, 0]["cr"].instruction, (1, 0)), device)
    (constant,) = statements(text, ast.ConstantDeclaration)
    stated = constant.identifier.name, constant.init_expression
    assert stated == ("eg_sample_time", ast.DurationLiteral(DT * 1e9, ast.TimeUnit.ns))
    (cal,) = statements(text, ast.CalibrationStatement)
    frames = [node.init_expression for node in cal.body if isinstance(node.type, ast.FrameType)]
    numbers = [type(number) for frame in frames for number in frame.arguments[1:]]
    assert numbers == [ast.FloatLiteral] * 6


def test_pulses_of_two_sample_times_are_refused():
    circuit = playing(DEVICE[1, 0]["cr"].instruction, (1, 0))
    circuit.append(PulseGate(Pulse("slow", 14e-9, Schedule(SCHEDULE.plays, 1e-9))), (2, 0))
    with pytest.raises(InputError, match=r"sample times of 0\.5 and 1 ns"):
        to_openpulse(circuit, DEVICE)


def test_frame_shifts_do_what_rz_does_on_every_line():
    """A turn of the shared target, by rz or by another pair's pulse, precedes the next pulse."""
    gate = DEVICE[1, 0]["cr"].instruction
    circuit = playing(gate, (1, 0))
    circuit.rz(0.123456789012345, 0)
    circuit.append(gate, (2, 0))
    sample = signals(to_openpulse(circuit, DEVICE))[2, 5e9][8]

    def drive(amplitude):
        return np.array([[0, np.conj(amplitude)], [amplitude, 0]])

    turn = expm(-0.5j * (0.123456789012345 - 0.2) * np.diag([1, -1]))
    intended = drive(SCHEDULE.waveforms()[1, 0, 8])
    np.testing.assert_allclose(turn @ drive(sample), intended @ turn, atol=1e-15)


def test_parameters_measurements_and_control_flow_are_kept():
    circuit = playing(ECRGate(), (1, 0))
    circuit.rz(2 * Parameter("theta"), 0)
    circuit.delay(160, 1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.append(Gate("cr", 2, []), (2, 0))
    text = to_openpulse(circuit, DEVICE)
    (branch,) = statements(text, ast.BranchingStatement)
    assert [qubit.name for qubit in branch.if_block[0].qubits] == ["$2", "$0"]
    for line in ["defcal cr $2, $0 {", "rz(2*theta) $0;", "c[0] = measure $0;", "ecr $1, $0;"]:
        assert line in text.splitlines()


def test_a_vendors_instruction_is_called_and_not_defined():
    pulse = Pulse("zz", 68e-9, instruction="rzz", params=(0.4,))
    text = to_openpulse(playing(PulseGate(pulse), (1, 0)), DEVICE)
    assert "rzz(0.4) $1, $0;" in text
    assert not statements(text, ast.CalibrationDefinition)


@pytest.mark.parametrize(
    "name", ["x $0; reset $1; //", "measure", "cx", "play", "frame", "c", "é}"]
)
def test_any_name_stays_a_name(name):
    text = to_openpulse(playing(PulseGate(Pulse(name, 7e-9, SCHEDULE)), (1, 0)), DEVICE)
    np.testing.assert_array_equal(signals(text)[1, 5e9], SCHEDULE.waveforms()[1, 0])


def test_two_schedules_of_one_name_stay_apart():
    other = Schedule((Play(0, 0, 1, GaussianSquare(4, 0.5, 1, 2)),), DT)
    circuit = playing(PulseGate(Pulse("cr", 2e-9, other)), (1, 0))
    circuit.append(DEVICE[1, 0]["cr"].instruction, (1, 0))
    assert len(signals(to_openpulse(circuit, DEVICE))[1, 5e9]) == 4 + 14


@pytest.mark.parametrize(
    ("device", "gate", "pair", "cause"),
    [
        (DEVICE, ECRGate(), (0, 1), r"no 'ecr' on qubits \(0, 1\)"),
        (device_with(Pulse("cr", 1e-7)), Gate("cr", 2, []), (1, 0), "no schedule"),
        (
            device_with(DEVICE[1, 0]["cr"].pulse, [Qubit()] * 3),
            Gate("cr", 2, []),
            (1, 0),
            "frequency",
        ),
    ],
)
def test_what_cannot_be_written_is_refused(device, gate, pair, cause):
    with pytest.raises(InputError, match=cause):
        to_openpulse(playing(gate, pair), device)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "oqpy", None)
    with pytest.raises(EffgatesError, match=r"effgates\[openpulse\]"):
        to_openpulse(QuantumCircuit(1), DEVICE)


def test_flux_lines_are_written_without_a_carrier_and_an_exchange_is_refused():
    flux = Flux(1, "target", Sampled((0.2, 0.3))), Flux(0, "coupler", Sampled((-0.1,) * 3))
    pulse = Pulse("cphase", 3 * DT, Schedule((), DT, flux=flux))
    sent = signals(to_openpulse(playing(PulseGate(pulse), (1, 0), (2, 0)), device_with(pulse)))
    assert sent[0, 0.0] == pytest.approx([0, 0.2, 0.3] * 2)
    assert sent[2, 0.0] == pytest.approx([-0.1] * 3)
    exchange = Pulse("xy", 3 * DT, Schedule((), DT, flux=flux, exchange=True))
    with pytest.raises(InputError, match="frames must be aligned"):
        to_openpulse(playing(PulseGate(exchange), (1, 0)), device_with(exchange))
