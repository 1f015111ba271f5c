"""The whole job on the fractional Heron: measure its coherent errors, and compile them away."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import CZGate, RZXGate, RZZGate
from qiskit_ibm_runtime.fake_provider import FakeBrisbane

import effgates as eg
from effgates.fractional import correct_rzz
from effgates.scheduling import circuit_duration
from effgates.weyl import process_infidelity
from effgates_hardware import IBMExecutor
from effgates_hardware.lowering import lower
from tests.support.seeds import shifted

pytestmark = pytest.mark.statistical

PAIRS = [(1, 2), (2, 3)]
SHOTS = 8000
SETUP_SHOTS = 1024
"""Enough that the scatter of the fit moves a success rate less than its own shots do."""

MARGIN = 5 * math.sqrt(2 * 0.25 / SHOTS)
"""Five standard errors of the difference between two success rates: 0.04."""


@pytest.fixture(scope="module")
def measured(heron):
    options = {"angles": [math.pi / 8, 3 * math.pi / 8], "calibrated": True, "seed": shifted(0)}
    return eg.characterize(heron, PAIRS, shots=SETUP_SHOTS, crosstalk=True, **options)


def test_characterization_recovers_the_seeded_errors(heron, measured):
    before, after = [], []
    for pair in PAIRS:
        for name in ("zz", "zz2", "cz_measured"):
            gate = measured[pair][name]
            pulse = gate.pulse
            nominal = (RZZGate(*pulse.params) if pulse.params else CZGate()).to_matrix()
            truth = heron.backend.coherent_error(pulse.instruction, pair, pulse.params) @ nominal
            before.append(process_infidelity(truth, nominal))
            after.append(process_infidelity(truth, gate.unitary))
    # Shot noise leaves 1.3e-5 on average, spread over the 15 parameters of a gate.
    assert max(after) < 2e-4 < min(before) / 4


def there_and_back(angle):
    """Ten Ising steps and their inverse, which return to 000 if the gates are right."""
    forward = QuantumCircuit(3)
    forward.h(range(3))
    for _ in range(10):
        forward.rzz(angle, 0, 1)
        forward.rzz(angle, 1, 2)
        forward.barrier()
    return forward.compose(forward.inverse()).measure_all(inplace=False)


def successes(executor, circuits):
    return [counts.get("000", 0) / SHOTS for counts in executor.run(circuits, shots=SHOTS)]


@pytest.mark.parametrize("angle", [0.6, math.pi / 2])
def test_corrected_circuits_do_better_with_no_more_gates(heron, measured, angle):
    nominal, corrected = (
        correct_rzz(eg.compile(there_and_back(angle), d, initial_layout=[1, 2, 3], seed=1), d)
        for d in (heron.device, measured)
    )
    assert corrected.num_nonlocal_gates() == nominal.num_nonlocal_gates()
    worse, better = successes(heron, [nominal, corrected])
    assert better > worse + MARGIN


def test_a_compensated_circuit_keeps_its_timing_and_its_corrected_rzz(heron, measured):
    plain, ready = (
        eg.compile(there_and_back(0.6), measured, initial_layout=[1, 2, 3], seed=1, compensate=on)
        for on in (False, True)
    )
    sent = lower(ready, heron.backend.target)
    assert sent.circuit.count_ops()["delay"]
    assert sent.duration == pytest.approx(circuit_duration(ready, measured), abs=1e-12)
    worse, better = successes(heron, [plain, ready])
    assert better > worse + MARGIN


def test_measured_gates_alone_do_better_than_the_nominal_cz(heron, measured):
    """At pi/2 a step is one ``cz``, whose errors add up from step to step."""

    def fixed(device):
        return device.with_gate_sets(
            {
                pair: eg.GateSet([g for g in device[pair] if isinstance(g, eg.NativeGate)], 64e-9)
                for pair in PAIRS
            }
        )

    circuits = [
        eg.compile(there_and_back(math.pi / 2), fixed(device), initial_layout=[1, 2, 3], seed=1)
        for device in (heron.device, measured)
    ]
    worse, better = successes(heron, circuits)
    assert better > worse + MARGIN


def test_a_fixed_gate_without_coherent_error_is_left_uncorrected(brisbane):
    device = eg.characterize(brisbane, [(13, 12)], seed=shifted(0))
    assert device[13, 12] == brisbane.device[13, 12]
    (rejection,) = device.rejections
    assert "not statistically significant" in rejection.reason


def test_a_fixed_gate_with_a_coherent_error_is_corrected():
    error = RZXGate(0.1).to_matrix()
    backend = FakeBrisbane()
    backend.coherent_error = lambda name, pair, params: error
    executor = IBMExecutor(backend, seed=shifted(1))
    nominal = executor.device[13, 12]["ecr"].unitary
    device = eg.characterize(executor, [(13, 12)], shots=SETUP_SHOTS, seed=shifted(0))
    fitted = device[13, 12]["ecr_measured"].unitary
    assert process_infidelity(error @ nominal, fitted) < process_infidelity(error, np.eye(4)) / 5
