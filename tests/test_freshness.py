import warnings
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZXGate
from qiskit.quantum_info import Operator

import effgates as eg
from effgates._utils.times import parse_span
from effgates.cli import main
from effgates.device import Confirmation
from effgates.errors import InputError
from effgates.freshness import StaleWarning, ages, without_stale
from effgates.methods.squeeze import with_rx
from effgates.pulses import Drag, RxLaw
from tests.support.lab_device import ECR, NOON, lab_device, measured
from tests.support.publishing import hour

pytestmark = pytest.mark.filterwarnings("error::effgates.freshness.StaleWarning")

# Both pulses were measured 30 hours ago, and one passed a check 2 hours ago.
DEVICE = replace(
    lab_device(), as_of=hour(30), confirmations=(Confirmation((2, 1), "cr", hour(28)),)
)
CIRCUIT = QuantumCircuit(3)
CIRCUIT.rzz(0.3, 0, 1)
CIRCUIT.rzz(0.4, 1, 2)


def compiled(device=DEVICE, circuit=CIRCUIT, **options):
    return eg.compile(circuit, device, seed=1, initial_layout=[0, 1, 2], **options)


def gates_by_pair(circuit):
    steps = (step for step in circuit.data if len(step.qubits) == 2)
    return {(tuple(circuit.find_bit(q).index for q in step.qubits), step.name) for step in steps}


def test_a_simulated_device_ages_on_its_own_clock():
    assert ages(DEVICE) == {((1, 0), "cr"): 30 * 3600, ((2, 1), "cr"): 2 * 3600}
    assert set(ages(lab_device()).values()) == {0}
    assert ages(DEVICE, now=hour(31))[(2, 1), "cr"] == 3 * 3600


def test_hardware_ages_on_the_wall_clock_even_if_its_monitor_stopped():
    then = datetime.now(UTC) - timedelta(days=3)
    gate = replace(measured(0), fit=replace(measured(0).fit, measured_at=then))
    device = eg.Device({(0, 1): eg.GateSet([gate])}, (eg.Qubit(),) * 2, as_of=then)
    assert ages(device)[(0, 1), "cr"] == pytest.approx(3 * 86400, abs=600)


def test_the_compiler_warns_of_old_definitions_and_still_uses_them():
    with pytest.warns(StaleWarning, match=r"age of 24 h .*: cr on \(1, 0\) is 30 h old\. M") as got:
        circuit = compiled()
    assert got[0].filename == __file__
    assert circuit == compiled(max_age=None) == compiled(max_age=30 * 3600) == compiled(now=NOON)


def test_pairs_that_the_circuit_leaves_alone_give_no_warning():
    circuit = QuantumCircuit(3)
    circuit.rzz(0.4, 1, 2)
    circuit.measure_all()
    assert gates_by_pair(compiled(circuit=circuit)) == {((2, 1), "cr")}


def test_falling_back_touches_only_the_old_pair():
    with pytest.warns(StaleWarning, match="Calibrated gates stand in") as caught:
        circuit = compiled(fall_back=True)
    assert len(caught) == 1
    assert gates_by_pair(circuit) == {((1, 0), "ecr"), ((2, 1), "cr")}
    assert Operator.from_circuit(circuit) == Operator(CIRCUIT)


def test_a_measured_vendor_gate_and_an_rx_law_fall_back_to_the_vendors():
    pulse, unitary = (
        eg.Pulse("ecr", 660e-9, instruction="ecr"),
        RZXGate(0.01).to_matrix() @ ECR.unitary,
    )
    gate = replace(ECR, name="ecr_measured", unitary=unitary, pulse=pulse, fit=measured(0).fit)
    device = with_rx(
        DEVICE.with_gate_sets({(1, 0): eg.GateSet([gate])}), {0: RxLaw(Drag(32, 0.5, 8.0), 5e-10)}
    )
    device = replace(device, confirmations=(*device.confirmations, Confirmation((0,), "rx", NOON)))
    with pytest.warns(StaleWarning, match="rx on qubit 0 is 30 h old"):
        fresh = without_stale(device)
    assert fresh[1, 0].gates == (ECR,)
    assert fresh.qubits == DEVICE.qubits


def test_nothing_to_fall_back_to():
    with pytest.raises(InputError, match=r"pair \(1, 0\) of Zürich lab has no calibrated gate"):
        compiled(DEVICE.with_gate_sets({(1, 0): eg.GateSet([measured(0)])}), fall_back=True)


@pytest.mark.parametrize("options", [{"max_age": -1}, {"max_age": "6h"}, {"now": datetime.min}])
def test_bad_options(options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must be"):
        compiled(**options)


def test_spans():
    assert [parse_span("", text) for text in ("90min", "1.5 h", "2D", "0s")] == [
        5400,
        5400,
        172800,
        0,
    ]
    with pytest.raises(InputError, match="a number and a unit"):
        parse_span("--max-age", "6")


@pytest.mark.parametrize(
    ("options", "count", "names"),
    [
        ([], 1, {"cr"}),
        (["--max-age", "2d"], 0, {"cr"}),
        (["--max-age", "none"], 0, {"cr"}),
        (["--fall-back"], 1, {"cr", "ecr"}),
        (["--fall-back", "--max-age", "1h"], 1, {"ecr"}),
        (["--fall-back", "--now", "2026-01-02T13:00Z"], 0, {"cr"}),
    ],
)
def test_the_command(tmp_path, monkeypatch, capsys, options, count, names):
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("always", StaleWarning)
    DEVICE.save("device.json")
    eg.write_circuit(CIRCUIT, Path("in.qasm"))
    assert main(["compile", "in.qasm", "--device", "device.json", "--out", "o.qasm", *options]) == 0
    assert capsys.readouterr().err.count("past the maximum age") == count
    circuit = eg.restore_native_gates(eg.read_circuit("o.qasm"), DEVICE)
    assert {name for _, name in gates_by_pair(circuit)} == names
