"""Truncation against exact runs, and against larger bonds."""

import time

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from effgates.decoupling import decouple
from effgates_sim import Noise, SimExecutor
from effgates_sim.methods import dense, mpo, truncation
from effgates_sim.methods.truncation import kept_subspace
from tests.support.chains import chain, inverse_qft, ising, on_line, probabilities, random_circuit
from tests.support.seeds import shifted

LINE = [*range(13), 17, 30, 29, 28, 35, 47, 46, 45, 44, 43, 42, 41, 53]
"""A path through Brisbane, not chosen for its quality."""


def _magnetization(distribution):
    return 1 - 2 * distribution.marginals.mean()


@pytest.mark.parametrize("rank", [3, 20, 100])
def test_the_kept_subspace_is_orthonormal_and_nearly_the_best(rank):
    rng = np.random.default_rng(rank)
    matrix = rng.normal(size=(128, rank)) * 0.7 ** np.arange(rank) @ rng.normal(size=(rank, 128))
    required = rng.normal(size=(128, 8))
    basis = kept_subspace(matrix, required, 32, rng.normal(size=(128, 40)))
    assert basis.shape[1] <= 32
    np.testing.assert_allclose(basis.T @ basis, np.eye(basis.shape[1]), atol=1e-10)
    np.testing.assert_allclose(basis @ basis.T @ required, required, atol=1e-10)
    values = np.linalg.svd(matrix, compute_uv=False)
    lost = np.linalg.norm(matrix - basis @ basis.T @ matrix)
    assert lost < 1.1 * np.linalg.norm(values[24:]) + 1e-6 * np.linalg.norm(values)


def test_equal_singular_values_are_dropped_together():
    values = np.array([9, 8, 3, 3, 3, 1, 0, 0.0])
    basis = kept_subspace(np.diag(values), np.eye(8)[:, [7, 7]], 4, np.eye(8, 12))
    np.testing.assert_allclose(basis @ basis.T, np.diag([1, 1, 0, 0, 0, 0, 0, 1]), atol=1e-12)


@pytest.mark.parametrize("workload", ["random", "ising"])
def test_the_basis_that_lapack_gives_a_bond_changes_no_shot(workload, monkeypatch):
    executor = SimExecutor(chain(7), method="mpo", max_bond=16)
    if workload == "random":
        circuit = random_circuit(executor, 3, 0)
    else:
        circuit = on_line(ising(7, 6), executor.device, range(7))
    usual = probabilities(executor, circuit)
    (counts,) = executor.with_options(seed=1).run([circuit])
    assert counts.simulation["truncation"] > 1e-6
    rng = np.random.default_rng(0)

    def turned(function):
        def other(*arguments):
            basis = function(*arguments)
            return basis @ np.linalg.qr(rng.normal(size=(basis.shape[1],) * 2))[0]

        return other

    monkeypatch.setattr(mpo, "kept_subspace", turned(kept_subspace))
    monkeypatch.setattr(mpo, "orthonormal", turned(truncation.orthonormal))
    # The weakest directions that a bond keeps have this amplitude, and are mostly rounding error.
    np.testing.assert_allclose(probabilities(executor, circuit), usual, atol=3e-7)
    assert executor.with_options(seed=1).run([circuit]) == [counts]


def test_the_error_and_the_reported_truncation_fall_with_the_bond():
    executor = SimExecutor(chain(6))
    circuit = random_circuit(executor, 4, 0)
    exact = probabilities(executor, circuit)
    runs = [executor.with_options(method="mpo", max_bond=bond) for bond in (12, 32, 64)]
    errors = [abs(probabilities(run, circuit) - exact).sum() for run in runs]
    cuts = [run.distribution(circuit).simulation["truncation"] for run in runs]
    assert errors[0] > errors[1] > 1e-5 > errors[2]
    assert cuts[0] > cuts[1] > 1e-9 > cuts[2]


def test_the_noisy_ising_chain_matches_the_exact_density_matrix():
    executor = SimExecutor(chain(9))
    circuit = on_line(ising(9, 6), executor.device, range(9))
    exact = executor.distribution(circuit)
    cut = executor.with_options(method="mpo").distribution(circuit)
    assert (exact.simulation["method"], cut.simulation["method"]) == ("exact", "mpo")
    np.testing.assert_allclose(cut.marginals, exact.marginals, atol=1e-4)


@pytest.mark.statistical
def test_a_wide_ideal_ising_chain_matches_its_state_vector():
    executor = SimExecutor(chain(14), noise=Noise.none(), seed=shifted(1))
    state = Statevector(ising(14, 8))
    ones = np.array([state.probabilities([qubit])[1] for qubit in range(14)])
    circuit = on_line(ising(14, 8), executor.device, range(14))
    np.testing.assert_allclose(executor.distribution(circuit).marginals, ones, atol=1e-4)
    (counts,) = executor.run([circuit], 20_000)
    weights = np.repeat([bits.count("1") for bits in counts], list(counts.values()))
    assert abs(weights.mean() - ones.sum()) < 4.5 * weights.std() / np.sqrt(20_000)
    assert counts.simulation["method"] == "mpo"


def test_a_circuit_that_resumes_from_anothers_state_changes_no_digit(monkeypatch):
    executor = SimExecutor(chain(9))
    short, long = (on_line(ising(9, steps), executor.device, range(9)) for steps in (5, 6))
    applied, apply = [], dense._apply
    monkeypatch.setattr(dense, "_apply", lambda *items: applied.append(1) or apply(*items))
    dense._kept.clear()
    fresh, whole = executor.distribution(long).marginals, len(applied)
    dense._kept.clear()
    executor.distribution(short)
    applied.clear()
    np.testing.assert_array_equal(executor.distribution(long).marginals, fresh)
    assert len(applied) < 0.8 * whole


def test_a_wide_ideal_inverse_qft_succeeds():
    bits = "1101000110100111"
    executor = SimExecutor(chain(16), noise=Noise.none(), seed=1)
    assert executor.run([on_line(inverse_qft(bits), executor.device, range(16))], 50) == [
        {bits: 50}
    ]


@pytest.mark.parametrize("method", ["exact", "mpo"])
def test_unmeasured_qubits_are_traced_out(method):
    executor = SimExecutor(chain(5), method=method)
    full = random_circuit(executor, 2, 1).remove_final_measurements(inplace=False)
    full.barrier()
    some = QuantumCircuit(5, 2).compose(full)
    some.measure([1, 3], [0, 1])
    expected = probabilities(executor, full.measure_all(inplace=False)).reshape((2,) * 5)
    # Unmeasured qubits decay no further, which the measured ones cannot notice.
    np.testing.assert_allclose(probabilities(executor, some), expected.sum((0, 2, 4)).ravel())


@pytest.mark.slow
@pytest.mark.parametrize("zz", [False, True])
@pytest.mark.parametrize(
    ("workload", "width"), [("qft", 12), ("qft", 18), ("qft", 26), ("ising", 12), ("ising", 25)]
)
def test_truncation_on_brisbane(workload, width, zz):
    """Prints the table of docs/results/simulator.md."""
    executor = SimExecutor(noise=Noise(zz=zz))
    bits = "10" * (width // 2)
    logical = inverse_qft(bits) if workload == "qft" else ising(width, 15)
    circuit = decouple(on_line(logical, executor.device, LINE[:width]), executor.device)
    better = {"method": "exact"} if width == 12 else {"max_bond": 2 * executor.max_bond}
    reference = executor.with_options(**better).distribution(circuit)
    start = time.process_time()
    used = executor.distribution(circuit)
    seconds = time.process_time() - start
    got, wanted = (
        d.probability(bits) if workload == "qft" else _magnetization(d) for d in (used, reference)
    )
    print(f"\n{workload} {width} zz={zz}: {got:.5g} against {wanted:.5g}, {seconds:.1f} s")
    if workload == "qft":
        assert abs(got - wanted) < np.sqrt(max(wanted, 1 / 8000) / 8000), "above the shot noise"
    else:
        assert abs(got - wanted) < 1 / np.sqrt(4096 * width), "above the shot noise"
