"""What is rejected, and when a vendor's gate is corrected."""

import numpy as np
import pytest
from qiskit.circuit.library import CXGate, ECRGate, RZZGate
from qiskit.quantum_info import Operator

import effgates as eg
from effgates.characterization import Limits
from effgates.pulses import PulseGate
from effgates_sim import SimExecutor, UnitaryExecutor
from tests.support.characterizing import (
    CR,
    PAIR,
    Wrapped,
    evolution,
    haar_general,
    infidelity,
    overdriven,
)
from tests.support.margins import assert_agrees
from tests.support.seeds import shifted

pytestmark = pytest.mark.statistical

ECR = ECRGate().to_matrix()


def reason(executor, **options):
    device = eg.characterize(executor, **options)
    (rejection,) = device.rejections
    assert device[rejection.pair] == executor.device[rejection.pair]
    assert rejection.reason in device.summary()
    return rejection.reason


class Leaking(Wrapped):
    """Each pulse strands the control, with this chance, in a state that reads as 1."""

    rate = 0.04

    def run(self, circuits, shots=1024):
        rng, results = np.random.default_rng(shifted(1)), []
        for circuit in circuits:
            lost = rng.binomial(shots, 1 - (1 - self.rate) ** circuit.count_ops()["cr"])
            counts = dict(self.inner.run([circuit], shots - lost)[0])
            for bits, count in zip(("01", "11"), rng.multinomial(lost, [0.5, 0.5]), strict=True):
                counts[bits] = counts.get(bits, 0) + count
            results.append(counts)
        return results


class Erring(Wrapped):
    """A vendor with no rough pulses, whose instruction really makes the inner unitary."""

    def pulses(self, pair, angles):
        return []

    def run(self, circuits, shots=1024):
        self.calls.append((circuits, shots))
        pulse, played = PulseGate(self.inner.pulses(PAIR, [1.0])[0]), []
        for circuit in circuits:
            played.append(circuit.copy())
            for index, item in enumerate(circuit.data):
                if len(item.qubits) == 2:
                    played[-1].data[index] = item.replace(operation=pulse)
        return self.inner.run(played, shots)


def test_steady_leakage():
    assert "leaks" in reason(Leaking(UnitaryExecutor(CR, 0.005, seed=shifted(1))))


@pytest.mark.slow
def test_coherent_leakage_of_an_overdriven_transmon():
    executor, pair = SimExecutor(seed=shifted(1)), (54, 64)
    strong = overdriven(executor, pair, 3)
    assert executor.truth(pair, strong).leakage > 0.03
    assert "leak" in reason(executor, pairs=[pair], pulses=strong)


@pytest.mark.parametrize("method", ["controlled", "hamiltonian"])
def test_a_general_pulse_does_not_fit_the_controlled_methods(method):
    executor = UnitaryExecutor(haar_general(np.random.default_rng(shifted(1))), seed=shifted(1))
    assert "does not fit a controlled unitary" in reason(executor, method=method)


def test_a_pulse_that_drifts_between_the_rounds():
    class Drifting(Wrapped):
        def run(self, circuits, shots=1024):
            counts = super().run(circuits, shots)
            self.inner = UnitaryExecutor(CR @ evolution(ZI=0.5), seed=shifted(2))
            return counts

    assert "does not fit" in reason(Drifting(UnitaryExecutor(CR, seed=shifted(1))))


@pytest.mark.parametrize(
    ("unitary", "noise", "options", "words"),
    [
        (evolution(IX=0.7, ZI=2), {}, {}, "does not measurably entangle"),
        (CR, {"depolarizing": 0.05}, {"limits": Limits(error=0.02)}, "too noisy"),
        (CR, {"single_qubit_error": 0.08}, {}, "single-qubit gates are too noisy"),
        (CR, {}, {"limits": Limits(uncertainty=1e-6)}, "do not determine"),
        (CR, {}, {"method": "hamiltonian", "limits": Limits(rmse=0.02)}, "RMSE"),
    ],
)
def test_reasons(unitary, noise, options, words):
    assert words in reason(UnitaryExecutor(unitary, seed=shifted(1), **noise), **options)


@pytest.mark.parametrize("method", ["amplified", "controlled", "hamiltonian"])
def test_counts_that_hold_no_signal(method):
    assert reason(UnitaryExecutor(CR, 1.0, seed=shifted(1)), method=method)


def test_no_unitary_is_read_into_noise_however_lax_the_limits():
    lax = Limits(misfit=1, leakage=1, error=1, uncertainty=10)
    executor = UnitaryExecutor(CR, 1.0, seed=shifted(1))
    assert "one distribution for all circuits" in reason(executor, method="controlled", limits=lax)


@pytest.mark.parametrize("method", ["amplified", "controlled", "hamiltonian", "unitary"])
def test_a_gate_that_is_as_promised_stays_nominal(method):
    executor = Erring(UnitaryExecutor(ECR, 0.01, seed=shifted(1)))
    assert "not statistically significant" in reason(executor, method=method)
    assert all("ecr" in circuit.count_ops() for circuit in executor.circuits)


def test_a_local_error_is_compiled_away_and_a_cx_still_takes_one_gate():
    truth = ECR @ evolution(IX=0.16, ZI=-0.12, IY=0.1)
    gates = eg.characterize(Erring(UnitaryExecutor(truth, 0.01, seed=shifted(1))))[PAIR]
    assert gates.names == ["ecr_measured"]
    assert gates["ecr_measured"].pulse.instruction == "ecr"
    circuit = gates.synthesize(CXGate().to_matrix())
    (index,) = [i for i, item in enumerate(circuit.data) if len(item.qubits) == 2]
    circuit.data[index] = circuit.data[index].replace(operation=Operator(truth).to_instruction())
    assert infidelity(Operator(circuit).data, CXGate().to_matrix()) < infidelity(truth, ECR) / 8


def test_a_wrong_entangling_angle_is_kept():
    truth = ECR @ evolution(ZX=-0.08)
    gate = eg.characterize(Erring(UnitaryExecutor(truth, 0.01, seed=shifted(1))))[PAIR][
        "ecr_measured"
    ]
    assert abs(gate.coordinates[0] - (np.pi / 2 - 0.08)) < 4 * gate.fit.coordinates_stderr[0] < 0.04


def test_a_fractional_instruction_is_corrected_only_when_it_errs():
    pulse = eg.Pulse("zz", 68e-9, instruction="rzz", params=(0.6,))
    ideal = RZZGate(0.6).to_matrix()
    assert "not statistically" in reason(
        Erring(UnitaryExecutor(ideal, seed=shifted(1))), pulses=[pulse]
    )
    truth = ideal @ evolution(ZZ=0.1, IZ=0.08)
    gates = eg.characterize(Erring(UnitaryExecutor(truth, seed=shifted(1))), pulses=[pulse])[PAIR]
    assert gates.names == ["ecr", "zz"]
    assert_agrees(gates["zz"], truth, 2e-4)
