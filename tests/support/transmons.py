"""Small transmon models, and measures of what a propagator does to the qubits."""

import numpy as np
from qiskit.synthesis import TwoQubitWeylDecomposition
from scipy.linalg import polar

from effgates_sim.physics import Chip, Coupling, Transmon, computational_indices
from effgates_sim.physics.transmon_pair import TransmonPair

DT = 0.5e-9


def transmon_pair(detuning=100e6, coupling=2e6, **options):
    return TransmonPair(
        (4.9e9 + detuning, 4.9e9), (-310e6, -305e6), (100e6, 90e6), coupling, **options
    )


def two_qubit_chip(**options):
    return Chip([Transmon(5.0e9), Transmon(4.9e9)], [Coupling((0, 1), **options)])


def qubit_block(propagator):
    qubits = computational_indices(round(len(propagator) ** 0.5))
    return propagator[np.ix_(qubits, qubits)]


def leakage(propagator):
    """The population lost from the four qubit states, on average."""
    return 1 - np.sum(abs(qubit_block(propagator)) ** 2) / 4


def control_flips(propagator):
    return np.sum(abs(qubit_block(propagator)[0::2, 1::2]) ** 2) / 2


def c1(propagator):
    return 2 * TwoQubitWeylDecomposition(polar(qubit_block(propagator))[0], fidelity=None).a


def infidelity(first, second):
    """The process infidelity between the unitary parts of two propagators' qubit blocks."""
    return 1 - abs(np.vdot(*(polar(qubit_block(u))[0] for u in (first, second))) / 4) ** 2
