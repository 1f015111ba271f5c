"""How much a pulse leaks out of the qubits' levels, measured directly.

A leaked transmon reads as 1, and an X pulse does not turn it. So the chances of reading 1 with and
without a last X add up to 1 plus the leaked population, whatever the qubits' state.

Leakage adds as an amplitude, which a repeated cycle may cancel. With another random layer before
each pulse it adds as a chance: at a rate L the leaked population follows dP/dn = L (1 - P) - 2 L P,
since two states have the qubit leaked where four have not.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from effgates._utils.checks import integer
from effgates.characterization.circuits import between_layers
from effgates.characterization.parallel import tallies
from effgates.characterization.paulis import Floats
from effgates.characterization.tasks import Task
from effgates.device import Device, Pair
from effgates.errors import InputError
from effgates.executor import Executor
from effgates.pulses import Pulse

_SEQUENCES = 18
_LONG, _SHORT = 24, 3
"""Pulses in a sequence. The long ones resolve a rate of 0.5%, and saturate above 3%."""
_SATURATED = 0.03
_SHORT_SHARE = 6
"""One sequence in this many is short."""

_FLIPS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
"""The bits of the control and the target, by outcome."""
_IDLE = np.tile(_FLIPS, (2, 1))
"""The states of the circuits without a pulse, which give the readout errors."""

_SCATTER = 0.6
"""Of a sequence's leaked population, relative to the mean over sequences."""
_RATES = np.sinh(np.arange(-350, 640) / 100) * 1e-3
"""Those that are tried: from -1.7% to 30%, in steps of 1% of themselves or 1e-5."""
_SIGMAS = 3.0
_FAINTEST = 0.05
"""Readout with less contrast than this says nothing of leakage."""


@dataclass(frozen=True)
class Leakage:
    """The chance that one pulse takes a random state of the pair out of the qubits' levels.

    Attributes:
        rate: That chance. Shot noise can make it negative.
        stderr: Its standard error.
        resolution: The standard error that the same shots would give a pulse that does not leak.
    """

    rate: float
    stderr: float
    resolution: float

    def exceeds(self, limit: float) -> bool:
        """Whether the rate is above ``limit``, and more than shot noise could feign.

        Args:
            limit: A chance for each pulse, such as 0.005.

        Returns:
            ``True`` if it is also three times ``resolution``.
        """
        return self.rate > max(limit, _SIGMAS * self.resolution)

    def __str__(self) -> str:
        if self.rate > _SATURATED and self.stderr > self.rate / 2:
            return f"about {_SATURATED:.0%} or more"
        return f"{self.rate:.2%} +- {self.stderr:.2%}"


def measure_leakage(
    executor: Executor,
    pulses: Mapping[Pair, Sequence[Pulse]],
    shots: int,
    *,
    sequences: int = _SEQUENCES,
    seed: int = 0,
) -> dict[Pair, Leakage]:
    """Measure leakage alone, on all pairs at once.

    Args:
        executor: Runs the circuits.
        pulses: By (control, target). A pair's result is the mean over its pulses.
        shots: For each circuit.
        sequences: The least number of random sequences, each of which takes two circuits.
        seed: For their layers.

    Returns:
        The leakage of each pair.

    Raises:
        InputError: A pair has no pulse, or a number is out of range.
    """
    device, shots = executor.device, integer("shots", shots, least=1)
    sequences, seed = integer("sequences", sequences, least=1), integer("seed", seed)
    if not all(pulses.values()):
        raise InputError("each pair needs a pulse whose leakage to measure")
    experiments = [
        (pair, leakage_bodies([Task(pair, p).operation(device) for p in own], seed, sequences))
        for pair, own in pulses.items()
    ]
    return {
        pair: leakage_of(counts, device, pair, own, sequences)
        for (pair, own), counts in zip(
            pulses.items(), tallies(executor, experiments, shots), strict=True
        )
    }


def leakage_bodies(
    operations: Sequence[Gate], seed: int, sequences: int = _SEQUENCES
) -> list[QuantumCircuit]:
    """Two-qubit circuits: the idle states, then each sequence without and with a last X."""
    rng = np.random.default_rng(seed)
    bodies = [between_layers(operations[0], [_flip(bits)]) for bits in _IDLE]
    for index, depth in enumerate(_depths(len(operations), sequences)):
        draws = rng.random((depth, 2, 3))
        layers = 2 * np.pi * draws
        layers[..., 1] = np.arccos(2 * draws[..., 1] - 1)  # This makes them Haar-random.
        operation = operations[index % len(operations)]
        bodies += [between_layers(operation, [*layers.tolist(), _flip([x, x])]) for x in (0, 1)]
    return bodies


def leakage_depths() -> list[int]:
    """The pulses in each circuit of one pulse: 44, as many as the default characterization has."""
    return [0] * len(_IDLE) + np.repeat(_depths(1, _SEQUENCES), 2).tolist()


def leakage_of(
    counts: Floats, device: Device, pair: Pair, pulses: Sequence[Pulse], sequences: int = _SEQUENCES
) -> Leakage:
    """The leakage that explains the counts (circuits, 4) of :func:`leakage_bodies`."""
    leaked, noise, shared = _populations(counts)
    depths, decay = _depths(len(pulses), sequences), _decay(counts, device, pair, pulses)
    if leaked.mean() < -4 * np.sqrt(noise.mean() / len(noise) + shared):
        # This discriminator takes the third level for 0.
        leaked = -leaked
    speeds = 3 * np.maximum(_RATES, 0.0)[:, None] + decay
    curves = _RATES[:, None] * -np.expm1(-speeds * depths) / speeds
    variances = noise
    for _ in range(3):
        best = int(np.argmin(((leaked - curves) ** 2 / variances).sum(axis=1)))
        variances = noise + (_SCATTER * np.maximum(curves[best], 0.0)) ** 2
    slopes = np.gradient(curves, _RATES, axis=0)

    def stderr(index: int, variances: Floats) -> float:
        weights = slopes[index] / variances / np.sum(slopes[index] ** 2 / variances)
        return float(np.sqrt(weights**2 @ variances + weights.sum() ** 2 * shared))

    none = int(np.abs(_RATES).argmin())
    return Leakage(float(_RATES[best]), stderr(best, variances), stderr(none, noise))


def _depths(pulses: int, sequences: int) -> np.ndarray:
    """Each pulse gets equally many sequences of each depth."""
    short = sequences // _SHORT_SHARE
    counts = [pulses * -(-count // pulses) for count in (short, sequences - short)]
    return np.repeat([_SHORT, _LONG], counts)


def _flip(bits: Sequence[int]) -> list[list[float]]:
    """The layer with X where a bit is 1. Either way it has two ``sx``, and so the same decay."""
    return [[0.0, 0.0 if bit else np.pi, 0.0] for bit in bits]


def _populations(counts: Floats) -> tuple[Floats, Floats, float]:
    """What leaked in each sequence, its variance, and that of the baseline which they share."""
    shots = counts.sum(axis=1)
    shares, idle = counts / shots[:, None], len(_IDLE)
    contrast = 2 * np.mean(shares[:idle] @ _FLIPS * (2 * _IDLE - 1), axis=0)
    ones = _FLIPS @ (1 / np.maximum(contrast, _FAINTEST))
    means = shares @ ones
    variances = (shares @ ones**2 - means**2 + 1 / shots) / shots
    # One circuit's own variance is too rough a weight, and would favour its flukes.
    typical = np.mean(variances[idle:] * shots[idle:]) / shots[idle:]
    return (
        means[idle:].reshape(-1, 2).sum(axis=1) - 2 * means[:idle].mean(),
        typical.reshape(-1, 2).sum(axis=1),
        float(4 * variances[:idle].mean() / idle),
    )


def _decay(counts: Floats, device: Device, pair: Pair, pulses: Sequence[Pulse]) -> float:
    """The chance in each cycle that a leaked transmon relaxes, which it does at 2 / T1.

    The two qubits count by how much each has leaked.
    """
    idle, played = np.split(counts @ _FLIPS / counts.sum(axis=1, keepdims=True), [len(_IDLE)])
    shares = (played.mean(axis=0) - idle.mean(axis=0)) ** 2 + 1e-12
    qubits = [device.qubits[qubit] for qubit in pair]
    rates = [2 / qubit.t1 if qubit.t1 else 0.0 for qubit in qubits]
    layer = 2 * max(qubit.sx_duration or 0.0 for qubit in qubits)
    cycle = layer + np.mean([pulse.duration for pulse in pulses])
    return float(cycle * np.average(rates, weights=shares)) + 1e-12
