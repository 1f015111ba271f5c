from itertools import product

import pytest
from qiskit.circuit.library import ECRGate
from qiskit.quantum_info import Statevector

from effgates.benchmarks import compare
from effgates.benchmarks.settings import Settings
from effgates.benchmarks.statistics import Estimate
from effgates.benchmarks.studies import run_study
from effgates.benchmarks.workloads import WORKLOADS
from effgates.benchmarks.workloads.reversible import cdkm_adder
from effgates.errors import InputError
from effgates_sim import SimExecutor, UnitaryExecutor
from tests.support.seeds import shifted
from tests.support.transmons import two_qubit_chip

SETTINGS = Settings("bv", (2,), ("default",), 1, 1, 1, False, True, True, "amplified", 1, None)


def ideal(circuit):
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    return state.probabilities_dict(range(circuit.num_clbits))


@pytest.mark.parametrize(("name", "width"), list(product(["bv", "adder", "toffoli"], [4, 5])))
def test_each_label_is_the_certain_outcome(name, width):
    circuits = WORKLOADS[name].circuits(width, SETTINGS)
    assert len(circuits) >= 3
    for label, circuit in circuits.items():
        assert ideal(circuit)[label] == pytest.approx(1)


def test_the_adder_adds():
    def packed(carry, a, b):
        digits = (carry, b & 1, a & 1, b >> 1 & 1, a >> 1, b >> 2)
        return sum(digit << place for place, digit in enumerate(digits))

    for carry, a, b in product(range(2), range(4), range(4)):
        state = Statevector.from_int(packed(carry, a, b), 64).evolve(cdkm_adder(6))
        assert state.probabilities().argmax() == packed(carry, a, a + b + carry)


def test_too_few_qubits_are_refused():
    with pytest.raises(InputError, match="at least 3 qubits"):
        WORKLOADS["toffoli"].circuits(2, SETTINGS)


def test_random_sequences_end_in_zeros_or_ones():
    circuits = WORKLOADS["rb_su4"].circuits(3, SETTINGS)
    assert ideal(circuits["8 gates, sequence 0"])["00"] == pytest.approx(1)
    assert ideal(circuits["8 gates, sequence 1"])["11"] == pytest.approx(1)


def test_the_fit_gives_the_error_per_gate():
    observed = {
        f"{depth} gates, sequence {index}": Estimate(0.9 * 0.98**depth, 0.01)
        for depth, index in product((2, 8, 32), range(4))
    }
    estimate = WORKLOADS["rb_su4"].score(2, observed)["gate_error"]
    assert estimate.value == pytest.approx(0.015)
    assert 1e-4 < estimate.stderr < 5e-4


@pytest.mark.slow
@pytest.mark.statistical
def test_benchmarking_finds_a_known_error_through_lopsided_readout():
    executor = UnitaryExecutor(
        ECRGate().to_matrix(), single_qubit_error=1e-3, readout_error=(0.01, 0.1), seed=1
    )
    (row,) = compare(
        "rb_su2", executor, 2, arms=["calibrated"], mitigation=False, workers=1, seed=shifted(1)
    ).rows
    assert row.value == pytest.approx(2e-3, abs=5 * row.stderr)
    assert row.stderr < 1e-4


@pytest.mark.statistical
def test_one_pulse_serves_qiskits_arm_and_ours():
    executor = SimExecutor(two_qubit_chip(), seed=1)
    options = {"arms": ["default", "calibrated"], "workers": 1, "shots": 20000, "seed": shifted(1)}
    plain, short = (compare("qft", executor, 2, one_pulse=on, **options) for on in (False, True))
    for before, after in zip(plain.rows, short.rows, strict=True):
        assert after.duration < before.duration - 90e-9
        assert after.value > 0.95 + 5 * after.stderr
        assert short.devices[after.arm].qubits[0].rx_duration == pytest.approx(12e-9)


def test_scaling_the_x_pulse_halves_rx():
    executor = SimExecutor(two_qubit_chip(), seed=1)
    rows = run_study("rotations", executor, qubits=2, arms=["default", "gokhale"]).rows
    (row,) = (row for row in rows if (row.label, row.arm) == ("rx", "gokhale"))
    assert (row.value, row.duration) == pytest.approx((2, 60e-9))
