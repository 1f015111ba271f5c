"""A user's own circuit through the arms."""

import json
import math

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr

from effgates.benchmarks import compare
from effgates.benchmarks.programs import Compiler
from effgates.benchmarks.readout import Readout
from effgates.benchmarks.samples import Sample
from effgates.benchmarks.settings import Settings
from effgates.benchmarks.workloads.own import _content, own_workload
from effgates.cli import main
from effgates.errors import InputError
from effgates_sim import SimExecutor
from tests.support.chains import ZZ, chain
from tests.support.seeds import shifted

ARMS = ["default", "calibrated"]


def lopsided():
    """Qubit 3 is idle, qubit 1 is not read, and the two registers read the others out of order."""
    first, second = ClassicalRegister(2), ClassicalRegister(1)
    circuit = QuantumCircuit(QuantumRegister(5), first, second, name="lopsided")
    circuit.ry(2 * math.asin(math.sqrt(0.3)), 0)
    circuit.cx(0, 1)
    circuit.cx(1, 4)
    circuit.x(2)
    circuit.cz(2, 0)
    circuit.measure([2, 4], [first[0], second[0]])
    return circuit


def teleport():
    circuit = QuantumCircuit(QuantumRegister(3), ClassicalRegister(2), ClassicalRegister(1))
    circuit.ry(1.0, 0)
    circuit.h(1)
    circuit.cx([1, 0], [2, 1])
    circuit.h(0)
    circuit.measure([0, 1], [0, 1])
    for bit, correct in ((1, circuit.x), (0, circuit.z)):
        with circuit.if_test((bit, 1)):
            correct(2)
    circuit.measure(2, 2)
    return circuit


def distance(workload, counts):
    return workload.observe("circuit", Sample(counts), Readout()).value


def test_the_distance_is_that_of_the_bits_that_are_read():
    workload = own_workload(lopsided(), 1000)
    assert workload.width == 4
    assert distance(workload, {"01": 700, "11": 300}) == pytest.approx(0, abs=1e-12)
    assert distance(workload, {"01": 500, "11": 400, "00": 100}) == pytest.approx(0.2)
    assert "shot noise alone" in workload.notes[0]


def test_mitigation_removes_readout_error_from_a_distance():
    sample, readout = Sample({"0": 580, "1": 420}), Readout([(0.1, 0.1)])
    assert readout.distance(sample, {"0": 0.9, "1": 0.1}).value == pytest.approx(0.3, abs=1e-3)


@pytest.mark.statistical
@pytest.mark.parametrize("routing", ["shared", "own"])
@pytest.mark.parametrize(
    "circuit",
    [lopsided(), pytest.param(teleport(), marks=pytest.mark.slow)],
    ids=["static", "dynamic"],
)
def test_without_noise_every_arm_is_at_the_ideal(circuit, routing, tmp_path):
    options = {"arms": ARMS, "shots": 1000, "seed": shifted(1), "routing": routing, "workers": 1}
    result = compare(circuit, SimExecutor(noise=(), seed=1), checkpoint=tmp_path, **options)
    # Eight outcomes leave 0.03 ± 0.01. Teleporting without a correction gives 0.27.
    assert all(row.value < 0.1 and row.two_qubit_gates >= 2 for row in result.rows)
    (tmp_path / f"run-calibrated-{result.settings.qubits[0]}-circuit.json").unlink()
    assert compare(circuit, SimExecutor(noise=(), seed=1), checkpoint=tmp_path, **options) == result


def test_a_checkpoint_is_tied_to_the_circuit(tmp_path):
    options = {"arms": ["default"], "shots": 100, "checkpoint": tmp_path}
    other = lopsided()
    other.data[0] = other.data[0].replace(params=[0.1])
    compare(lopsided(), SimExecutor(seed=1), **options)
    with pytest.raises(InputError, match="circuit was"):
        compare(other, SimExecutor(seed=1), **options)


@pytest.mark.parametrize(
    ("width", "shots", "why"), [(26, 8000, "state vector"), (8, 50, "resolve")]
)
def test_a_mirror_circuit_stands_in(width, shots, why):
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    circuit.rzz(0.3, range(width - 1), range(1, width))
    workload = own_workload(circuit, shots)
    assert why in workload.notes[0]
    answer = "01" * (width // 2)
    assert distance(workload, {answer: 9, "0" * width: 1}) == pytest.approx(0.1)
    if width < 10:
        result = compare(circuit, SimExecutor(noise=(), seed=1), arms=ARMS, shots=shots)
        assert [(row.value, row.two_qubit_gates) for row in result.rows] == [(0, 28)] * 2


def test_what_cannot_be_scored_is_explained():
    wide, unbound = QuantumCircuit(20, 1), QuantumCircuit(2)
    wide.h(range(20))
    wide.measure(0, 0)
    wide.reset(0)
    wide.h(0)
    unbound.rx(Parameter("beta"), 0)
    for circuit, options, cause in (
        (wide, {}, "no inverse for a mirror"),
        (unbound, {}, "must be bound.*beta"),
        (QuantumCircuit(2), {}, "no gate"),
        (lopsided(), {"qubits": 7}, "acts on 4"),
    ):
        with pytest.raises(InputError, match=cause):
            compare(circuit, SimExecutor(seed=1), **options)


def test_the_command_takes_a_file(tmp_path, capsys):
    file, report = tmp_path / "<bell>.qasm", tmp_path / "report.html"
    file.write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; h q[0]; cx q[0], q[1];')
    words = ["bench", file, "--arms", "default,calibrated", "--json", "--report", report]
    assert main(list(map(str, words))) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert [(row["metric"], row["two_qubit_gates"]) for row in rows] == [("distance", 1)] * 2
    assert "&lt;bell&gt;.qasm" in report.read_text()
    assert "<bell>" not in report.read_text()
    assert main(["bench", str(tmp_path / "gone.qasm")]) == 2
    assert "cannot read" in capsys.readouterr().err


def test_a_dynamic_circuit_is_timed_with_the_readouts_that_it_waits_for():
    device = SimExecutor(chain(3)).device.with_crosstalk(static_zz={(0, 1): ZZ, (1, 2): ZZ})
    arms = (*ARMS, "calibrated_compensated")
    settings = Settings("qft", (3,), arms, 100, 1, 1, False, True, True, "amplified", 128, None)
    compiler = Compiler(settings, device, dict.fromkeys(arms, device), [0, 1, 2])
    circuit = QuantumCircuit(3, 2)
    circuit.sx([0, 1])
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    circuit.measure(1, 1)
    expected = device.qubits[0].readout_duration + 2 * device.qubits[0].sx_duration
    programs = compiler.programs("circuit", circuit)
    assert [program.duration for program in programs] == pytest.approx([expected] * 3)
    assert [program.single_qubit_pulses for program in programs] == [3] * 3
    with circuit.for_loop(range(2)):
        circuit.cx(0, 1)
    assert [program.two_qubit_gates for program in compiler.programs("", circuit)] == [1] * 3


def test_every_edit_of_a_dynamic_circuit_changes_its_digest():
    def digest(passes=2, wait=100, label=0, test=expr.equal, angle=0.5):
        circuit = QuantumCircuit(2, 2)
        circuit.delay(wait, 0, unit="ns")
        with circuit.for_loop(range(passes), Parameter("i")) as index:
            circuit.rx(angle * index, 0)
        circuit.measure(0, 0)
        with circuit.switch(circuit.cregs[0]) as case, case(label):
            circuit.x(1)
        with circuit.if_test(test(circuit.cregs[0], 1)):
            circuit.x(0)
        return repr(_content(circuit))

    edits = {"passes": 3, "wait": 200, "label": 1, "test": expr.not_equal, "angle": 0.6}
    assert digest() == digest()
    assert digest() not in [digest(**{name: value}) for name, value in edits.items()]
