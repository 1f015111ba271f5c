import json
import pickle
import re
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.quantum_info import Statevector

import effgates as eg
from effgates.errors import InputError
from effgates.pulses import Pulse, PulseGate
from effgates_sim import Noise, SimExecutor
from tests.support.chains import assert_drawn_from, chain, probabilities, random_circuit
from tests.support.seeds import shifted


@pytest.fixture
def sim():
    return SimExecutor(chain(4), seed=3)


def test_the_entry_point_gives_brisbane():
    executor = eg.get_executor("sim", seed=1)
    assert executor.device.num_qubits == 127
    assert executor.capabilities.schedules


@pytest.mark.parametrize("width", [2, 3, 5])
def test_without_noise_the_vendors_gates_are_qiskits(width):
    executor = SimExecutor(chain(width), noise=Noise.none())
    circuit = random_circuit(executor, 3, width, pulses=False)
    clbits = {circuit.find_bit(i.clbits[0]).index: i.qubits[0] for i in circuit if i.clbits}
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    ideal = state.probabilities([circuit.find_bit(clbits[c]).index for c in range(width)])
    np.testing.assert_allclose(probabilities(executor, circuit), ideal, atol=1e-12)


def test_a_pulse_is_played_and_its_matrix_ignored(sim):
    sim = sim.with_options(noise=())
    (pulse,) = sim.pulses((2, 1))
    claim = eg.NativeGate("claim", np.diag([1, 1, 1, -1]), pulse.duration, pulse=pulse)
    circuit, ideal = QuantumCircuit(3, 2), QuantumCircuit(2)
    circuit.sx([2, 1])
    circuit.rz(0.4, 1)
    circuit.append(claim.instruction, [2, 1])
    circuit.sx(2)
    circuit.measure([2, 1], [0, 1])
    ideal.sx([0, 1])
    ideal.rz(0.4, 1)
    ideal.unitary(sim.truth((2, 1), pulse).unitary, [0, 1])
    ideal.sx(0)
    expected = Statevector(ideal).probabilities()
    np.testing.assert_allclose(probabilities(sim, circuit), expected, atol=1e-12)


@pytest.mark.statistical
@pytest.mark.parametrize("method", ["exact", "mpo"])
def test_shots_follow_the_distribution(sim, method):
    sim = sim.with_options(method=method, seed=shifted(3))
    circuit = random_circuit(sim, 2, 0)
    expected = probabilities(sim, circuit)
    assert_drawn_from(sim.run([circuit], 40_000)[0], expected)
    ones = [expected[np.arange(16) >> bit & 1 == 1].sum() for bit in range(4)]
    np.testing.assert_allclose(sim.distribution(circuit).marginals, ones, atol=1e-12)
    signs = [(-1) ** (outcome & 0b1010).bit_count() for outcome in range(16)]
    assert sim.distribution(circuit).parity([1, 3]) == pytest.approx(expected @ signs)


def test_a_seed_fixes_a_stream_of_fresh_shots(sim):
    circuit = random_circuit(sim, 1, 0)
    twin = SimExecutor(chain(4), seed=3)
    first, second = sim.run([circuit]), sim.run([circuit])
    assert first != second
    assert [twin.run([circuit]), twin.run([circuit])] == [first, second]
    assert SimExecutor(chain(4), seed=4).run([circuit]) != first


def test_a_reseeded_point_is_the_same_anywhere_and_after_anything(sim):
    circuit = random_circuit(sim, 1, 0)
    sim.advance(3600)
    before = sim.with_options(seed=11).run([circuit])
    sim.run([circuit])
    worker = pickle.loads(pickle.dumps(sim))
    assert worker.with_options(seed=11).run([circuit]) == before
    assert worker.with_options(seed=12).run([circuit]) != before
    assert worker.run([circuit]) == sim.run([circuit])
    assert pickle.loads(pickle.dumps(before))[0].simulation == before[0].simulation


def test_options_and_reports_are_json(sim):
    other = sim.with_options(noise={"zz"}, method="mpo", max_bond=np.int64(12), seed=5)
    options = json.loads(json.dumps(other.options))
    assert (options["noise"], options["max_bond"], options["seed"]) == (["zz"], 12, 5)
    assert options["drift"]["seed"] == sim.options["seed"] == 3
    report = json.loads(json.dumps(other.run([random_circuit(sim, 3, 0)])[0].simulation))
    assert (report["method"], report["qubits"], report["max_bond"]) == ("mpo", 4, 12)
    assert report["truncation"] > 1e-6


def test_the_options_tell_chips_of_one_name_apart(sim):
    assert SimExecutor(chain(4), seed=3).options == sim.options
    assert SimExecutor(chain(4, t1=101e-6), seed=3).options["chip"] != sim.options["chip"]


def test_drift_spoils_the_vendors_gate_until_it_recalibrates():
    sim = SimExecutor(chain(2), seed=1, noise={"coherent"})
    start, fresh, copy = sim.now(), sim.truth((0, 1), "ecr").error, sim.with_options()
    sim.advance(86400)
    assert sim.now() == start + timedelta(days=1)
    assert copy.now() == sim.device.calibrated_at == start
    stale = sim.truth((0, 1), "ecr").error
    sim.recalibrate()
    assert sim.device.calibrated_at == sim.now()
    recalibrated = sim.truth((0, 1), "ecr").error
    assert abs(recalibrated - fresh) < abs(stale - fresh) / 5


def test_clbits_keep_the_last_value_written_and_zero_otherwise(sim):
    circuit = QuantumCircuit(4, 3)
    circuit.x([0, 3])
    circuit.measure([0, 1, 3], [0, 0, 2])
    assert sim.with_options(noise=()).run([circuit], 5) == [{"100": 5}]
    assert sim.distribution(circuit).probability("110") == 0


def _circuit(build, width=4):
    circuit = QuantumCircuit(width, 1, name="mine")
    build(circuit)
    circuit.measure(0, 0)
    return circuit


def _inside_a_branch(circuit):
    with circuit.if_test((0, 1)):
        circuit.h(0)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda c: c.h(0), "'mine': chip has no instruction 'h' on qubits (0,)"),
        (lambda c: c.rx(0.1, 0), "no instruction 'rx'"),
        (lambda c: c.cx(0, 1), "no instruction 'cx'"),
        (lambda c: c.ccx(0, 1, 2), "no instruction 'ccx'"),
        (lambda c: c.append(Gate("cr", 2, []), [0, 1]), "call restore_native_gates"),
        (_inside_a_branch, "no instruction 'h'"),
        (lambda c: c.ecr(1, 0), "no (control, target) pair (1, 0); it has (0, 1)"),
        (lambda c: c.ecr(0, 3), "no (control, target) pair (0, 3)"),
        (lambda c: c.append(PulseGate(Pulse("p", 1e-7)), [1, 0]), "it has (0, 1)"),
        (lambda c: c.append(PulseGate(Pulse("p", 1e-7)), [0, 1]), "no schedule to play"),
        (lambda c: c.append(PulseGate(Pulse("p", 0, instruction="rzz")), [0, 1]), "only 'ecr'"),
        (lambda c: c.rz(Parameter("theta"), 0), "unbound parameters: theta"),
        (lambda c: c.add_var("flag", True), "classical variables (flag)"),
        (lambda c: c.rz(np.nan, 0), "finite angle"),
    ],
)
def test_what_the_device_cannot_run_is_refused(sim, build, message):
    with pytest.raises(InputError, match=re.escape(message)):
        sim.run([_circuit(build)])


def test_a_pulse_cannot_claim_to_be_shorter_than_it_is(sim):
    short = replace(sim.pulses((0, 1))[0], duration=1e-9)
    with pytest.raises(InputError, match="said to last 1e-09 s"):
        sim.run([_circuit(lambda c: c.append(PulseGate(short), [0, 1]))])


def test_a_dead_pair_is_refused():
    executor = SimExecutor()
    with pytest.raises(InputError, match="dead"):
        executor.run([_circuit(lambda c: c.ecr(25, 24), 26)])
    with pytest.raises(InputError, match="dead"):
        executor.truth((25, 24))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.run([_circuit(len, 5)]), "5 qubits, but chip has 4"),
        (lambda s: s.run([QuantumCircuit(1)]), "measures nothing"),
        (lambda s: s.run(_circuit(len)), "list of circuits"),
        (lambda s: s.run(["qasm"]), "QuantumCircuit"),
        (lambda s: s.run([_circuit(len)], 1.5), "shots"),
        (lambda s: s.with_options(method="fast"), "method must be one of"),
        (lambda s: s.with_options(max_bond=2), "max_bond"),
        (lambda s: s.with_options(seed=-1), "seed"),
        (lambda s: s.with_options(split="no"), "split"),
        (lambda s: s.with_options(levels=4), "unknown option 'levels'"),
        (lambda s: s.with_options(noise=["t1"]), "unknown noise source 't1'"),
        (lambda s: s.with_options(noise=False), "noise must be"),
        (lambda s: Noise(zz=0.5), "True or False"),
        (lambda s: s.truth((0, 1), "cx"), "'cr' or 'ecr'"),
        (lambda s: s.truth(0), "control, target"),
        (lambda s: s.distribution(_circuit(len)).probability("01"), "1 0s and 1s"),
        (lambda s: s.with_options(method="aer").distribution(_circuit(len)), "shots only"),
    ],
)
def test_bad_arguments_are_named(sim, call, message):
    with pytest.raises(InputError, match=message):
        call(sim)


def test_exact_refuses_what_would_not_fit_in_memory():
    executor = SimExecutor(chain(15), method="exact")
    with pytest.raises(InputError, match="at most 14"):
        executor.run([random_circuit(executor, 1, 0)])
