"""How much a pulse leaks out of the qubits' levels, from counts.

A leaked transmon reads as 1, and an X pulse does not turn it. So the chances of reading 1 with and
without a last X add up to 1 plus the leaked population, whatever the qubits' state.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from qiskit import QuantumCircuit

from effgates.characterization.batches import batch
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
    device, pairs, found = executor.device, list(pulses), {}
    for indices in batch(device, pairs, 1):
        together, circuits = [pairs[index] for index in indices], []
        for turn in zip(*(pulses[pair] for pair in together), strict=True):
            bodies = dict(zip(together, map(_repeated, turn), strict=True))
            # As a basis, 11 is an X on each qubit.
            circuits += tomography.probe_circuits(device, bodies, _STATES, ("ZZ", "11"))
        calibration = tomography.readout_circuits(device, together)
        results = tomography.frequencies(executor, circuits + calibration, shots)
        for pair, seen in zip(together, results, strict=True):
            played, idle = seen[: len(circuits)], seen[len(circuits) :]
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


def _repeated(pulse: Pulse) -> QuantumCircuit:
    circuit = QuantumCircuit(2)
    for _ in range(_REPEATS):
        circuit.append(PulseGate(pulse), (0, 1))
    return circuit
