"""How much a pulse leaks out of the qubits' levels, from counts.

A leaked transmon reads as 1, and an X pulse does not turn it. So the chances of reading 1 with and
without a last X add up to 1 plus the leaked population, whatever the qubits' state.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from qiskit import QuantumCircuit

from effgates.characterization.parallel import tallies
from effgates.device import Pair
from effgates.executor import Executor
from effgates.methods import tomography
from effgates.pulses import Pulse, PulseGate

_REPEATS = 4
"""Leakage adds as an amplitude, but on average over lengths, whose phases differ, as a chance."""
_STATES = ("00", "01", "10", "11")
_ONES = np.array([0, 1, 1, 2])
"""The number of qubits that read 1, by outcome."""


def leakage(
    executor: Executor, pulses: Mapping[Pair, Sequence[Pulse]], shots: int
) -> dict[Pair, tuple[float, float]]:
    """The mean over each pair's equally many pulses of what one leaks, and its standard error."""
    calibration, found = tomography.readout_bodies(), {}
    experiments = [(pair, _probes(own) + calibration) for pair, own in pulses.items()]
    for pair, counts in zip(pulses, tallies(executor, experiments, shots), strict=True):
        played, idle = np.split(counts / counts.sum(axis=1, keepdims=True), [-len(calibration)])
        ones = tomography.readout_matrix(idle, pair) @ _ONES
        # On a qubit, half the leaked population is in excess of the mean over idle states.
        scale = 4 / (ones[3] - ones[0]) / _REPEATS
        variance = sum(
            np.mean(part @ _ONES**2 - (part @ _ONES) ** 2) / (len(part) * shots)
            for part in (played, idle)
        )
        excess = np.mean(played @ _ONES) - np.mean(ones)
        found[pair] = float(scale * excess), float(scale * np.sqrt(variance))
    return found


def _probes(pulses: Sequence[Pulse]) -> list[QuantumCircuit]:
    # As a basis, 11 is an X on each qubit.
    return [c for p in pulses for c in tomography.probes(_repeated(p), _STATES, ("ZZ", "11"))]


def _repeated(pulse: Pulse) -> QuantumCircuit:
    circuit = QuantumCircuit(2)
    for _ in range(_REPEATS):
        circuit.append(PulseGate(pulse), (0, 1))
    return circuit
