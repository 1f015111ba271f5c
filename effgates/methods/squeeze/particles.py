"""A particle filter over (c, k): pulses c times as strong and as short, then tuned by k."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import ECRGate

from effgates._utils.checks import integer, number
from effgates.characterization.batches import Site
from effgates.characterization.parallel import frequencies
from effgates.device.parts import Pair, checked_pair
from effgates.errors import InputError
from effgates.executor import Executor, schedule_of
from effgates.methods.pairs import is_playable, timing_of
from effgates.pulses import Pulse, PulseGate, Schedule, Timing, scale_amplitude
from effgates.pulses.scaled_echo import ScaledEcho

_GRID = 6, 4
"""Values of c and of k. With the previous best and the vendor's, a round has 100 circuits."""
_DRAWN = _GRID[0] * _GRID[1] - 1
_SHARPNESS = 32
"""Accuracies differ little, so a particle's weight is this power of its accuracy."""
_LEAST_K = 0.01
_CNOT = (0, 3, 2, 1)
"""The outcome of each input, with the control as bit 0."""


@dataclass(frozen=True, order=True)
class Particle:
    """One setting of a pair's cross-resonance pulses.

    Attributes:
        c: The speed-up of the pulses, at least 1.
        k: A further factor on their amplitude.

    Raises:
        InputError: One is too small, or no number.
    """

    c: float = 1.0
    k: float = 1.0

    def __post_init__(self) -> None:
        vars(self).update(c=number("c", self.c, least=1), k=number("k", self.k, least=_LEAST_K))


VENDOR = Particle()


@dataclass(frozen=True)
class ParticleFilter:
    """Where the search on one pair stands.

    Attributes:
        pair: (control, target).
        c_range: The least and greatest speed-up to try.
        k_range: The same for the factor on the amplitude. The rate of cross resonance saturates, so
            a shorter pulse needs more area.
        particles: Those drawn for the next round. With none, it starts from the grid over both
            ranges.
        best: The particle in use; at first the vendor's own pulse.
        accuracy: How often the best particle's CNOTs gave the right answer in the last round.
        vendor_accuracy: The same for the vendor's pulse.
        rounds: How many have run.
        resets: How often the search went back to the vendor's pulse and the grid.

    Raises:
        InputError: The pair or a range is malformed.
    """

    pair: Pair
    c_range: tuple[float, float] = (1.0, 2.0)
    k_range: tuple[float, float] = (1.0, 1.09)
    particles: tuple[Particle, ...] = ()
    best: Particle = VENDOR
    accuracy: float | None = None
    vendor_accuracy: float | None = None
    rounds: int = 0
    resets: int = 0

    def __post_init__(self) -> None:
        vars(self)["pair"] = checked_pair(self.pair)
        for name, least in (("c_range", 1.0), ("k_range", _LEAST_K)):
            ends = getattr(self, name)
            if not isinstance(ends, Sequence) or len(ends) != 2:
                raise InputError(f"{name} must be (low, high), got {ends!r}")
            low = number(f"the low end of {name}", ends[0], least=least)
            vars(self)[name] = low, number(f"the high end of {name}", ends[1], least=low)

    @property
    def candidates(self) -> list[Particle]:
        """For the next round: the vendor's, the previous best, and those drawn or the grid."""
        grid = (
            Particle(c, k)
            for c in np.linspace(*self.c_range, _GRID[0])
            for k in np.linspace(*self.k_range, _GRID[1])
        )
        return list(dict.fromkeys([VENDOR, self.best, *(self.particles or grid)]))


def start_filters(pairs: Iterable[Pair]) -> tuple[ParticleFilter, ...]:
    """Filters that have run no round, so that their best particle is the vendor's.

    Args:
        pairs: Each as (control, target).

    Returns:
        One filter for each.

    Raises:
        InputError: An item is no pair of qubits.
    """
    return tuple(ParticleFilter(pair) for pair in pairs)


def step_filters(
    executor: Executor,
    filters: Iterable[ParticleFilter],
    *,
    shots: int = 1024,
    repetitions: int = 9,
    seed: int = 0,
) -> tuple[ParticleFilter, ...]:
    """One round: score each particle's CNOT on the four basis states, and draw the next particles.

    The CNOT is played an odd number ``repetitions`` of times. The paper plays it once, which leaves
    an error of several percent in the angle below the shot noise.

    Args:
        executor: It must show and play schedules.
        filters: Those of the round before, or from :func:`start_filters`.
        shots: For each circuit.
        repetitions: CNOTs in a circuit.
        seed: For the new particles.

    Returns:
        The new filters, in the same order.

    Raises:
        InputError: The executor shows no schedule or timing grid, or an argument is wrong.
    """
    shots, seed = integer("shots", shots, least=1), integer("seed", seed)
    if integer("repetitions", repetitions, least=1) % 2 == 0:
        raise InputError(f"repetitions must be odd, got {repetitions}")
    states, timing = list(filters), timing_of(executor.device)
    gates = {
        state.pair: _gates(schedule_of(executor, state.pair), state.candidates, timing)
        for state in states
    }
    experiments: dict[Site, list[QuantumCircuit]] = {
        pair: [_cnots(gate, start, repetitions) for gate in tried.values() for start in range(4)]
        for pair, tried in gates.items()
    }
    seen = frequencies(executor, experiments, shots)
    stepped = []
    for state in states:
        accuracies = seen[state.pair].reshape(-1, 4, 4)[:, range(4), _CNOT].mean(axis=1)
        scores = dict(zip(gates[state.pair], accuracies.tolist(), strict=True))
        rng = np.random.default_rng([seed, *state.pair, state.rounds])
        stepped.append(resampled(state, scores, rng))
    return tuple(stepped)


def resampled(
    state: ParticleFilter, scores: dict[Particle, float], rng: np.random.Generator
) -> ParticleFilter:
    """The filter after a round in which the particles had these accuracies."""
    best = max(scores, key=lambda particle: (scores[particle], particle))
    state = replace(
        state,
        best=best,
        accuracy=scores[best],
        vendor_accuracy=scores[VENDOR],
        rounds=state.rounds + 1,
    )
    if best == VENDOR or not scores[best]:
        return replace(state, best=VENDOR, particles=(), resets=state.resets + 1)
    weights = (np.array(list(scores.values())) / scores[best]) ** _SHARPNESS
    parents = rng.choice([(p.c, p.k) for p in scores], _DRAWN, p=weights / weights.sum())
    spacing = np.ptp([state.c_range, state.k_range], axis=1) / np.subtract(_GRID, 1)
    children = np.maximum(rng.normal(parents, spacing / 2), [1.0, _LEAST_K])
    return replace(state, particles=tuple(Particle(c, k) for c, k in children))


def reshaped(schedule: Schedule, particle: Particle, timing: Timing) -> Schedule:
    """An echoed gate with c k times the amplitude and k times the area, in both tones."""
    short = ScaledEcho(schedule, timing).realize(math.pi / 2 / particle.c).pulse.schedule
    assert short is not None
    return scale_amplitude(short, particle.c * particle.k)


def _gates(schedule: Schedule, particles: list[Particle], timing: Timing) -> dict[Particle, Gate]:
    """The ECR gate of each particle that stays within the amplitude limit."""
    gates: dict[Particle, Gate] = {}
    for particle in particles:
        if particle == VENDOR:
            gates[particle] = ECRGate()
        elif is_playable(faster := reshaped(schedule, particle, timing), timing):
            gates[particle] = PulseGate(Pulse("ecr_fast", faster.duration, faster))
    return gates


def _cnots(ecr: Gate, start: int, repetitions: int) -> QuantumCircuit:
    """CNOTs on a basis state, up to phases. Bare ECR gates would undo each other's errors."""
    circuit = QuantumCircuit(2)
    for qubit in range(2):
        if start >> qubit & 1:
            circuit.x(qubit)
    for _ in range(repetitions):
        circuit.append(ecr, [0, 1])
        circuit.x(0)
        circuit.rz(math.pi, 1)
        circuit.sx(1)
        circuit.rz(math.pi, 1)
    return circuit
