"""Pulses with known unitaries, and what characterization makes of them."""

from dataclasses import dataclass, replace

import numpy as np
from qiskit.quantum_info import Operator, Pauli, Statevector
from scipy.linalg import expm
from scipy.stats import chi2, unitary_group

import effgates as eg
from effgates_sim import UnitaryExecutor
from tests.support.seeds import shifted

PAIR = (0, 1)

RARE = 1e-4
"""The chance that sampling error alone fails a check."""


def evolution(**coefficients):
    """exp(-i/2 sum nu_P P), for labels with the control first."""
    return expm(-0.5j * sum(nu * Pauli(p[::-1]).to_matrix() for p, nu in coefficients.items()))


# The first row of Fig. 6 in Kakkar et al., "No need to calibrate".
FIG_6 = {
    "ZX": 0.827,
    "ZY": -0.02,
    "ZZ": -0.047,
    "IX": 0.687,
    "IY": -0.028,
    "IZ": 0.055,
    "ZI": 2.352,
}
CR = evolution(**FIG_6)


def haar_controlled(rng):
    blocks = unitary_group.rvs(2, size=2, random_state=rng)
    return np.kron(blocks[0], np.diag([1, 0])) + np.kron(blocks[1], np.diag([0, 1]))


def haar_general(rng):
    return unitary_group.rvs(4, random_state=rng)


def cross_resonance_coefficients(rng):
    """IX as large as ZX, and a Stark term of many radians."""
    small = dict(zip(("ZY", "ZZ", "IY", "IZ"), rng.normal(0, 0.1, 4), strict=True))
    return small | {"ZX": rng.uniform(0.5, 1.1), "IX": rng.uniform(-1, 1), "ZI": rng.normal(0, 15)}


def infidelity(u, v):
    return 1 - abs(np.vdot(u, v)) ** 2 / 16


def infidelity_range(fits):
    """The range that the summed infidelity of ``fits`` rarely leaves, if their errors are right.

    Each is a weighted sum of squared normal errors, so its covariance gives its mean and variance.
    """
    mean = sum(fit.uncertainty for fit in fits)
    variance = sum(np.sum(np.square(fit.covariance)) / 8 for fit in fits)
    dof = 2 * mean**2 / variance
    # The few widest directions make the upper tail heavier than two moments say.
    return mean / dof * chi2.ppf(RARE, dof), mean / dof * chi2.isf(RARE / 10, dof)


class Wrapped:
    """An executor that passes everything on, and keeps what it was asked to run."""

    def __init__(self, inner):
        self.inner, self.device, self.calls = inner, inner.device, []

    def pulses(self, pair, angles):
        return self.inner.pulses(pair, angles)

    def run(self, circuits, shots=1024):
        self.calls.append((list(circuits), shots))
        return self.inner.run(circuits, shots)

    @property
    def circuits(self):
        return [circuit for circuits, _ in self.calls for circuit in circuits]


def unreported(executor):
    """The same executor, with a vendor who reports nothing about its qubits."""
    wrapped = Wrapped(executor)
    wrapped.device = replace(executor.device, qubits=(eg.Qubit(),) * executor.device.num_qubits)
    return wrapped


def overdriven(executor, pair, factor):
    """The executor's default pulse with every amplitude multiplied, so that it leaks."""
    (pulse,) = executor.pulses(pair, [np.pi / 4 + 0.05])
    plays = tuple(
        replace(play, envelope=replace(play.envelope, amplitude=factor * play.envelope.amplitude))
        for play in pulse.schedule.plays
    )
    return replace(pulse, schedule=replace(pulse.schedule, plays=plays))


def run_as_a_lab(circuit, unitary, shots):
    """Counts of one pair's circuit from Qiskit's state vector, with ``unitary`` for each pulse."""
    pair = [item.qubits[0] for item in circuit.data if item.name == "measure"]
    state = Statevector.from_label("00")
    for item in circuit.data:
        if item.name != "measure":
            operator = Operator(unitary if item.name == "cr" else item.operation)
            state = state.evolve(operator, [pair.index(qubit) for qubit in item.qubits])
    state.seed(shifted(int(state.probabilities()[0] * 1e6)))
    return {str(bits): int(count) for bits, count in state.sample_counts(shots).items()}


def measure(unitary, seed=1, depolarizing=0.01, **options):
    """The gate that characterization makes of one pulse, which must be accepted."""
    seed = shifted(seed)
    device = eg.characterize(
        UnitaryExecutor(unitary, depolarizing, seed=seed), seed=seed, **options
    )
    assert not device.rejections, device.rejections[0].reason
    return device[PAIR]["cr"]


@dataclass
class Study:
    infidelities: np.ndarray
    fits: list
    rejected: int

    @property
    def uncertainties(self):
        return np.array([fit.uncertainty for fit in self.fits])

    @property
    def wrong_branches(self):
        """Fits that miss by far more than they claim to. Shot noise stays within about 7 times."""
        return int(np.sum(self.infidelities > 15 * self.uncertainties))

    def __str__(self):
        stderr = self.infidelities.std(ddof=1) / np.sqrt(len(self.infidelities))
        return (
            f"{len(self.infidelities)} accepted, {self.rejected} rejected, "
            f"{self.fits[0].circuits} circuits: mean infidelity {self.infidelities.mean():.2e} "
            f"+- {stderr:.0e} (claimed {self.uncertainties.mean():.2e}), "
            f"median {np.median(self.infidelities):.2e}, worst {self.infidelities.max():.1e}, "
            f"{self.wrong_branches} on a wrong branch, "
            f"{sum(fit.model == 'full' for fit in self.fits)} with the full model"
        )


def precision_study(draw, instances, **options):
    """Characterize random pulses with 1% depolarizing noise, as the paper's Fig. 4 does."""
    rng = np.random.default_rng(shifted(4))
    infidelities, fits = [], []
    for seed in map(shifted, range(instances)):
        unitary = draw(rng)
        device = eg.characterize(UnitaryExecutor(unitary, 0.01, seed=seed), **options)
        if not device.rejections:
            infidelities.append(infidelity(unitary, device[PAIR]["cr"].unitary))
            fits.append(device[PAIR]["cr"].fit)
    return Study(np.array(infidelities), fits, rejected=instances - len(fits))


def pulls(instances, **options):
    """(fit - truth) / standard error for the seven coefficients and c1, on imperfect qubits.

    The vendor reports none of the readout errors, decay or over-rotation.
    """
    rng = np.random.default_rng(shifted(95))
    rows = []
    for seed in map(shifted, range(instances)):
        truth = cross_resonance_coefficients(rng)
        unitary = evolution(**truth)
        executor = UnitaryExecutor(
            unitary,
            rng.uniform(0, 0.01),
            readout_error=rng.uniform(0.005, 0.04, (2, 2)),
            single_qubit_error=3e-4,
            overrotation=rng.normal(0, 0.01),
            t1=150e-6,
            t2=rng.uniform(40e-6, 200e-6),
            seed=seed,
        )
        device = eg.characterize(unreported(executor), seed=seed, **options)
        if device.rejections:
            continue
        fit = device[PAIR]["cr"].fit
        errors = {label: fit.hamiltonian[label] - nu for label, nu in truth.items()}
        errors["ZI"] = (errors["ZI"] + np.pi) % (2 * np.pi) - np.pi
        c1 = eg.NativeGate("truth", unitary, 1e-7).coordinates[0]
        rows.append(
            [error / fit.hamiltonian_stderr[label] for label, error in errors.items()]
            + [(fit.coordinates[0] - c1) / fit.coordinates_stderr[0]]
        )
    return np.array(rows)
