"""Durations that depend on an angle, or that a circuit states."""

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Duration
from qiskit.circuit.classical import expr

import effgates as eg
from effgates.pulses import Timing
from effgates.scheduling import circuit_duration, with_boxes_padded

FAMILY = eg.GateFamily("rzx", (0, 1.6), [(0, 100e-9), (1.6, 900e-9)])
QUBITS = [eg.Qubit(sx_duration=60e-9, readout_duration=1e-6)] * 4
DEVICE = eg.Device(
    dict.fromkeys([(0, 1), (1, 2), (2, 3)], eg.GateSet([FAMILY])), QUBITS, timing=Timing(0.5e-9)
)


def scheduled(circuit, method="alap", level=2):
    options = {"translation_method": "effgates", "initial_layout": range(4)}
    return transpile(
        circuit, target=DEVICE.target, scheduling_method=method, optimization_level=level, **options
    )


@pytest.mark.parametrize(("method", "level"), [("alap", 0), ("asap", 1), ("alap", 2), ("asap", 3)])
def test_qiskits_scheduling_takes_each_angles_duration(method, level):
    circuit = QuantumCircuit(4)
    for _ in range(3):
        circuit.rzx(0.2, 0, 1)
        circuit.rzx(0.8, 2, 3)
        circuit.barrier()
    result = scheduled(circuit, method, level)
    assert circuit_duration(result, DEVICE) == pytest.approx(3 * 500e-9)
    # Only the pair with the smaller angle waits, for 300 ns a layer.
    delays = [
        (result.find_bit(s.qubits[0]).index, s.params[0]) for s in result if s.name == "delay"
    ]
    assert sorted(delays) == [(0, 600)] * 3 + [(1, 600)] * 3
    assert max(result.op_start_times) == 3000


def boxed(duration, unit=None):
    circuit = QuantumCircuit(4)
    for first in (0, 2):
        with circuit.box(duration=duration, unit=unit):
            circuit.rzx(0.8, first, first + 1)
    return circuit


@pytest.mark.parametrize(
    ("duration", "unit"), [(2, "us"), (4000, "dt"), (expr.lift(Duration.ns(2000.0)), None)]
)
def test_a_box_lasts_as_long_as_it_states(duration, unit):
    compiled = eg.compile(boxed(duration, unit), DEVICE, initial_layout=range(4), seed=1)
    assert circuit_duration(compiled, DEVICE) == pytest.approx(2e-6)
    body = with_boxes_padded(compiled, DEVICE).data[0].operation.body
    assert circuit_duration(body, DEVICE) == pytest.approx(2e-6)


def test_a_box_without_a_duration_takes_that_of_its_contents_and_a_short_one_is_refused():
    assert circuit_duration(boxed(None), DEVICE) == pytest.approx(500e-9)
    with pytest.raises(eg.InputError, match="states 100 ns, but its contents take 500 ns"):
        circuit_duration(boxed(100, "ns"), DEVICE)
