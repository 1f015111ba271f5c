import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

from effgates import Device, GateFamily, InputError, Pulse, Qubit
from effgates.pulses import PulseGate, Timing
from effgates.scheduling import circuit_duration, start_times, steps_of
from effgates.synthesis import GateSet

RZZ = GateSet([GateFamily("rzz", (0, 1), ((0, 100e-9), (1, 300e-9)))])
QUBIT = Qubit(sx_duration=50e-9, rx_duration=40e-9, readout_duration=1e-6)
DEVICE = Device({(0, 1): RZZ, (1, 2): RZZ}, (QUBIT,) * 3, timing=Timing(2e-9))


def test_steps_start_as_late_as_possible():
    circuit = QuantumCircuit(3, 2)
    circuit.sx(0)
    circuit.sx(2)
    circuit.rzz(0.5, 1, 0)
    circuit.rz(1, 1)
    circuit.append(PulseGate(Pulse("p", 70e-9)), [1, 2])
    circuit.delay(10, 2)
    circuit.measure([0, 2], [0, 1])
    starts, total = start_times(steps_of(circuit, DEVICE))
    assert [start / 1000 for start in starts] == [0, 200, 50, 250, 250, 320, 340, 340]
    assert total == 1_340_000


def test_barriers_and_shared_clbits_make_qubits_wait():
    circuit = QuantumCircuit(3, 1)
    circuit.rx(1, 0)
    circuit.barrier(0, 1)
    circuit.measure([1, 2], [0, 0])
    assert circuit_duration(circuit, DEVICE) == pytest.approx(2.04e-6)


def test_control_flow_holds_every_qubit_for_its_longest_branch():
    circuit = QuantumCircuit(3, 1)
    circuit.reset(2)
    with circuit.for_loop(range(3)):
        with circuit.if_test((0, 1)) as otherwise:
            circuit.x(1)
        with otherwise:
            circuit.delay(0.4, 1, unit="us")
    circuit.x(0)
    assert circuit_duration(circuit, DEVICE) == pytest.approx(1.05e-6 + 1.2e-6 + 50e-9)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda c: c.rzz(Parameter("t"), 0, 1), "unbound parameter"),
        (lambda c: c.delay(c.add_stretch("s"), 0), "fixed length"),
        (lambda c: c.delay(8, 0), "no sample time"),
        (lambda c: c.h(0), "no instruction 'h'"),
    ],
)
def test_an_unknown_duration_is_refused(build, message):
    circuit = QuantumCircuit(2)
    build(circuit)
    with pytest.raises(InputError, match=message):
        circuit_duration(circuit, Device.uniform([(0, 1)], RZZ))
