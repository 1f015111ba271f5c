"""Fits from circuits that a lab designed."""

import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import CZGate, ECRGate
from scipy.stats import chi2

import effgates as eg
from effgates.characterization import Limits, RejectedError, fit_circuits
from effgates.characterization.coefficients import hamiltonian_of
from effgates.characterization.noise import NAMES
from effgates.characterization.paulis import LABELS
from effgates.characterization.probes import Probes
from effgates.characterization.propagation import derivatives, probabilities
from effgates.characterization.reading import read_sequences
from effgates.characterization.sequences import Sequences
from tests.support import lab_circuits as lab
from tests.support.characterizing import CR, FIG_6, RARE, evolution, haar_general, infidelity
from tests.support.lab_circuits import PULSE, counts_of, experiment
from tests.support.margins import TAIL, assert_agrees
from tests.support.seeds import shifted

statistical = pytest.mark.statistical
FOUR_STATES = ["00", "01", "10", "++"]


def fit(circuits, counts, **options):
    return eg.fit_gate(circuits, counts, "cr", duration=200e-9, **options)


def varied_circuits():
    """The pulse in both directions, gates of each kind, crossed bits and a qubit left unread."""
    circuit = QuantumCircuit(2, 2)
    circuit.x(0)
    circuit.ry(0.7, 1)
    circuit.append(PULSE, [0, 1])
    circuit.sx(0)
    circuit.t(1)
    circuit.barrier()
    circuit.append(PULSE, [1, 0])
    circuit.append(PULSE, [0, 1])
    circuit.h(1)
    circuit.measure([0, 1], [1, 0])
    return [circuit, experiment("+i", "-X", 2), experiment("1+", "Y-"), experiment("10", "ZZ", 0)]


def test_the_model_gives_qiskits_probabilities():
    circuits, unitary = varied_circuits(), haar_general(np.random.default_rng(1))
    reading, noise = read_sequences(circuits, "cr"), np.zeros((1, len(NAMES)))
    noise[0, -4:], noise[0, NAMES.index("depolarizing")] = [0.02, 0.05] * 2, 0.03
    expected = [
        {f"{k:0{c.num_clbits}b}": p for k, p in enumerate(chances)}
        for c in circuits
        for chances in [lab.probabilities(c, unitary, (0.02, 0.05), 0.03)]
    ]
    found = probabilities(reading.sequences, unitary[None], noise)[0]
    np.testing.assert_allclose(found, reading.tallies(expected), rtol=0, atol=1e-12)


def test_its_derivatives_are_finite_differences_and_its_noise_is_that_of_probes():
    rng = np.random.default_rng(1)
    unitary, noise = haar_general(rng), rng.uniform(0.01, 0.03, len(NAMES))
    sequences = read_sequences(varied_circuits(), "cr").sequences

    def moved(h):
        unitaries = [unitary @ evolution(**{label: h}) for label in LABELS] + [unitary] * len(noise)
        noises = np.vstack([[noise] * 15, noise + h * np.eye(len(noise))])
        return probabilities(sequences, np.array(unitaries), noises).swapaxes(0, 1)

    point = unitary[None], noise[None]
    jacobian = derivatives(sequences, *point)[1][0]
    np.testing.assert_allclose(jacobian, (moved(1e-5) - moved(-1e-5)) / 2e-5, rtol=0, atol=1e-8)
    # A layer's depolarizing p comes in two halves, which differs by p^2 / 4.
    probes = Probes.random(rng, [0, 1, 3])
    same = probabilities(Sequences.from_probes(probes), *point)
    np.testing.assert_allclose(same, probabilities(probes, *point), rtol=0, atol=5e-4)


@statistical
def test_process_tomography_gives_a_gate_that_compiles():
    circuits = lab.readout_calibration() + lab.process_tomography()
    gate = fit(circuits, counts_of(circuits, CR, readout=(0.06, 0.14)))
    assert_agrees(gate, CR, 5e-4)
    assert (gate.name, gate.duration, gate.pulse.name) == ("cr", 200e-9, "cr")
    assert (gate.fit.circuits, gate.fit.shots) == (148, 148 * 1024)
    name = "target_reads_0_from_1"
    assert abs(gate.fit.noise[name] - 0.14) < 4 * gate.fit.noise_stderr[name] < 0.03
    assert gate.fit.p_value > RARE
    assert eg.GateSet([gate]).synthesize(CZGate().to_matrix()).count_ops()["cr"] == 2


@statistical
@pytest.mark.parametrize(
    ("unitary", "depths"),
    [
        (haar_general(np.random.default_rng(2)), [1, 2, 3, 5, 8, 12] * 6),
        (ECRGate().to_matrix(), [2, 3, 4, 6] * 8),
    ],
    ids=["general", "no single pulse"],
)
def test_random_sequences(unitary, depths):
    circuits = lab.random_sequences(depths)
    assert_agrees(fit(circuits, counts_of(circuits, unitary, 256)), unitary, 1e-3)


@statistical
def test_hamiltonian_tomography_leaves_the_stark_shift_open_and_says_so():
    circuits = lab.hamiltonian_tomography()
    counts = counts_of(circuits, CR)
    with pytest.raises(RejectedError, match="leave undetermined: ZI;") as caught:
        fit(circuits, counts, model="controlled")
    result = caught.value.result
    assert (result.undetermined, result.rejection.kind) == (("ZI",), "undetermined")
    for label in "ZX", "IX", "ZZ":
        error = abs(result.fit.hamiltonian[label] - FIG_6[label])
        assert error < 4.5 * result.fit.hamiltonian_stderr[label] < 0.15
    drawn = result.plot().axes[0].containers
    assert np.isnan(drawn[0][0].get_ydata().astype(float)).all()
    assert np.isfinite(drawn[1][0].get_ydata().astype(float)).all()
    with pytest.warns(UserWarning, match="leave undetermined: ZI$"):
        fit(circuits, counts, model="controlled", limits=Limits(uncertainty=10, error=1))


@statistical
def test_a_control_that_is_never_1_shows_only_sums_of_terms():
    circuits = lab.process_tomography(["00", "0+", "0i"])
    counts = counts_of(circuits, evolution(ZX=0.3, IX=0.1))
    result = fit_circuits(circuits, counts, "cr", duration=0, model="controlled")
    assert result.gate is None
    assert len(result.undetermined) == 4


@statistical
def test_two_unitaries_with_the_same_counts_are_not_passed_off_as_one():
    # With the pulse always played twice, any square root of its square explains the counts.
    circuits = [experiment(s, b, 2) for s in FOUR_STATES for b in lab.words("XYZ")]
    with pytest.raises(RejectedError, match="leave undetermined"):
        fit(circuits, counts_of(circuits, CR))


@statistical
@pytest.mark.filterwarnings("error")
def test_a_local_pulse_is_rejected_or_in_a_few_percent_of_runs_warned_of():
    circuits = lab.process_tomography(FOUR_STATES)
    with pytest.raises((RejectedError, UserWarning), match=r"not measurably entangle|so weak"):
        fit(circuits, counts_of(circuits, evolution(IX=0.7, ZI=2)))


@statistical
def test_reversed_bits_are_named_and_can_be_undone():
    circuits = lab.process_tomography(FOUR_STATES)
    counts = [{bits[::-1]: n for bits, n in own.items()} for own in counts_of(circuits, CR)]
    with pytest.raises(RejectedError, match="bit order of the counts reversed") as caught:
        fit(circuits, counts)
    assert caught.value.result.rejection.kind == "bit_order"
    assert_agrees(fit(circuits, counts, reverse_bits=True), CR, 2e-3)


@statistical
def test_wide_transpiled_circuits_of_a_standard_gate():
    truth = CZGate().to_matrix() @ evolution(ZZ=-0.1, IZ=0.1)
    small = lab.readout_calibration() + lab.process_tomography(FOUR_STATES)
    wide = []
    for circuit in small:
        renamed = circuit.copy()
        for index, item in enumerate(circuit.data):
            if item.name == "cr":
                renamed.data[index] = item.replace(operation=CZGate())
        wide.append(QuantumCircuit(6, 2))
        wide[-1].append(renamed.to_instruction(), [4, 2], [0, 1])
    wide[::2] = transpile(wide[::2], basis_gates=["rz", "sx", "x", "cz"], optimization_level=0)
    result = fit_circuits(wide, counts_of(small, truth, 4096), "cz", duration=60e-9)
    gate = result.gate
    assert (result.pair, gate.name, gate.pulse.instruction) == ((4, 2), "cz_measured", "cz")
    # Halves of so few preparations often widen the errors needlessly, so shot noise is the judge.
    shot_noise = gate.fit.uncertainty / gate.fit.diagnostics["widening"] ** 2
    assert shot_noise < 5e-4  # The nominal gate is 5e-3 from the truth.
    assert infidelity(gate.unitary, truth) < TAIL * shot_noise


def spoiled_tomography(seed, flaw):
    """Each preparation has a coherent error of its own, which the model does not know."""
    rng, circuits, counts = np.random.default_rng(shifted(seed)), [], []
    for index, states in enumerate(lab.words("01+i")):
        circuits += (own := lab.process_tomography([states]))
        error = evolution(**dict(zip(LABELS, rng.normal(0, flaw, 15), strict=True)))
        counts += counts_of(own, CR @ error, 2048, seed=100 * seed + index)
    return circuits, counts


def squared_pulls(gate):
    error = hamiltonian_of(gate.unitary.conj().T @ CR, 15)[0]
    return error @ np.linalg.solve(gate.fit.covariance, error)


@statistical
def test_halves_widen_errors_that_flawed_preparations_make_too_narrow():
    gate = fit(*spoiled_tomography(1, 0.02), model="full")
    found = gate.fit.diagnostics
    assert found["halves"] > 1.3
    assert found["widening"] == pytest.approx(
        found["halves"] * (gate.fit.chi2 / gate.fit.dof) ** 0.5
    )
    assert squared_pulls(gate) < chi2.isf(RARE, 15)


@statistical
@pytest.mark.slow
@pytest.mark.parametrize("flaw", [0.0, 0.01])
def test_errors_hold_with_and_without_flawed_preparations(flaw):
    gates = [fit(*spoiled_tomography(seed, flaw), model="full") for seed in range(20)]
    squares = np.array([squared_pulls(gate) for gate in gates])
    widenings = np.array([gate.fit.diagnostics["widening"] for gate in gates])
    ratios = np.array([gate.fit.chi2 / gate.fit.dof for gate in gates])
    unwidened = squares * widenings**2
    print(
        f"\nflaws of {flaw}: chi-squared per degree {ratios.mean():.2f}, spread of pulls "
        f"{np.sqrt(unwidened.mean() / 15):.2f} by shot noise, "
        f"{np.sqrt(np.mean(unwidened / ratios) / 15):.2f} scaled by chi-squared, "
        f"{np.sqrt(squares.mean() / 15):.2f} as reported; widening {np.median(widenings):.2f}"
    )
    # The priors are broader than the truth, so that the errors may err on the wide side.
    assert 0.5 * chi2.ppf(RARE, 300) < squares.sum() < chi2.isf(RARE, 300)
    assert (np.median(widenings) > 1.3) == bool(flaw)


def edited(edit):
    circuit = QuantumCircuit(3, 2, name="odd")
    circuit.append(PULSE, [0, 1])
    edit(circuit)
    circuit.measure([0, 1], [0, 1])
    return [experiment("00", "ZZ"), circuit]


@pytest.mark.parametrize(
    ("circuits", "words"),
    [
        ([], "circuits must be a list"),
        (experiment("00", "ZZ"), "circuits must be a list"),
        (lab.readout_calibration()[:2], "no circuit has a gate named 'cr'"),
        (edited(lambda c: c.cx(0, 1)), r"circuit 1 \(odd\): only single-qubit gates .* got 'cx'"),
        (edited(lambda c: c.append(PULSE, [1, 2])), "fit one pair"),
        (edited(lambda c: c.append(Gate("cr", 2, [0.3]), [0, 1])), "different parameters"),
        (edited(lambda c: c.rx(Parameter("t"), 0)), "unbound parameter"),
        (edited(lambda c: c.rx(float("nan"), 0)), "not finite"),
        (edited(lambda c: c.append(Gate("mine", 1, []), [0])), "'mine' has no known matrix"),
        (edited(lambda c: (c.measure(0, 0), c.x(0))), "follows a measurement"),
        (edited(lambda c: c.reset(0)), "got 'reset'"),
    ],
)
def test_circuits_that_cannot_be_read(circuits, words):
    with pytest.raises(eg.InputError, match=words):
        fit(circuits, [{"00": 5}] * 2)


@pytest.mark.parametrize(
    ("counts", "options", "words"),
    [
        ([{"00": 5}], {}, "counts for 1 circuits"),
        ({"00_ZZ_1": {"00": 5}}, {}, r"circuit 1 \(odd\) are missing"),
        ({"00": 5}, {}, "the counts of one circuit"),
        ([{"00": 5}, {"0x4": 5}], {}, "measures 2 bits"),
        ([{"00": 5}] * 2, {"model": "best"}, "model must be"),
        ([{"00": 5}] * 2, {"qubits": [eg.Qubit()]}, "qubits must list"),
        ([{"00": 5}] * 2, {}, "do not determine it"),
    ],
)
def test_counts_and_options_that_give_no_gate(counts, options, words):
    with warnings.catch_warnings(action="error"), pytest.raises(eg.InputError, match=words):
        fit(edited(lambda c: c.x(2)), counts, **options)
