"""Qibolab's emulator, made to integrate each distinct pulse once and not once for each use.

A sequence is cut wherever no pulse plays. Qibolab builds the Hamiltonian of each piece and its
solver integrates it, in the laboratory frame. Three approximations let the result be used again:

- Adding p to the phase of every carrier conjugates a piece by exp(-i p N), where N counts the
  excitations. Only the counter-rotating terms break this.
- Two drives at different frequencies also depend on the difference of their phases, through the
  weak coupling alone. They are integrated at five differences and interpolated between them.
- Decay during a piece is averaged along the solver's unitary, which is exact to first order in
  the duration over T1.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np
import qutip
from numpy.typing import NDArray
from qibolab import Acquisition, Pulse, PulseSequence, Readout
from qibolab._core.instruments.emulator.engine import OperatorEvolution, QutipEngine
from qibolab._core.instruments.emulator.results import index
from qibolab.instruments.emulator import DriveEmulatorConfig, EmulatorController
from scipy.linalg import expm, polar

from effgates_hardware.qibolab.placing import Placed, overlapping, place, sequence_of

Array = NDArray[np.complex128]

_DIFFERENCES = np.arange(5) * math.tau / 5
"""The harmonic k of the phase difference is of order (coupling / detuning)^k; these hold k <= 2."""

_DECAY_STEP = 0.25
"""Nanoseconds between the unitaries over which decay is averaged."""

_DECIMALS = 6
"""Pieces whose phases and times agree to this many decimals are the same."""

_KEPT = 512
"""Pieces kept for each chip. One on two qutrits takes 100 kB."""

TOLERANCES = {"rtol": 1e-8, "atol": 1e-10}
"""The solver's defaults leave 0.01 in a circuit's probabilities, and a piece is used many times."""


class _PreciseEngine(QutipEngine):
    """Qibolab's engine takes no tolerances, so they are added on its way to QuTiP."""

    @property
    def engine(self) -> Any:
        def mesolve(*arguments: Any, options: dict[str, Any]) -> Any:
            return qutip.mesolve(*arguments, options=options | TOLERANCES)

        return SimpleNamespace(mesolve=mesolve)


class Propagators:
    """The superoperators of one chip's pulses, on density matrices that are flattened by rows."""

    def __init__(self, configs: dict[str, Any], sampling_rate: float) -> None:
        self._configs, self._chip = configs, configs["hamiltonian"]
        self._emulator = EmulatorController(address="", sampling_rate_=sampling_rate)
        engine = self._emulator.engine
        self.hamiltonian = self._chip.hamiltonian(configs, engine)
        """Of the idle chip, in radians a nanosecond."""
        self.levels = np.indices(self._chip.dims).reshape(len(self._chip.dims), -1)
        """Each transmon's level in each basis state."""
        self._jumps = np.array([jump.full() for jump in self._chip.dissipation(engine)])
        self._piece = lru_cache(_KEPT)(self._integrate)
        self._idle = lru_cache(_KEPT)(self._exponentiate)

    def evolve(self, pulses: Sequence[Placed], end: float, states: Array) -> Array:
        """The columns of ``states`` after ``end`` nanoseconds, by which all ``pulses`` are over."""
        now = 0.0
        for group in overlapping(pulses):
            states = self._wait(group[0].start - now, states)
            states, now = self._play(group, states), max(item.stop for item in group)
        return self._wait(end - now, states)

    def _wait(self, duration: float, states: Array) -> Array:
        duration = round(duration, _DECIMALS)
        return self._idle(duration) @ states if duration > 0 else states

    def _play(self, group: list[Placed], states: Array) -> Array:
        start, total = group[0].start, self.levels.sum(axis=0)
        carriers = {
            position: math.tau * config.frequency * 1e-9
            for position, item in enumerate(group)
            if isinstance(config := self._configs[item.channel], DriveEmulatorConfig)
        }
        phases = {k: group[k].pulse.relative_phase + rate * start for k, rate in carriers.items()}
        common = next(iter(phases.values()), 0.0)

        def piece(differences: dict[int, float]) -> Array:
            items = (_rebased(item, start, differences.get(k)) for k, item in enumerate(group))
            return self._piece(tuple(items))

        driven = [index(item.channel, self._chip) for item in group]
        if not len(group) == len(set(carriers.values())) == len(set(driven)) == 2:
            relative = piece({k: phase - common for k, phase in phases.items()})
            return _turned(relative, common * total, states)
        difference, second = phases[1] - common, self.levels[driven[1]]
        result = np.zeros_like(states)
        for known in _DIFFERENCES.tolist():
            rest = difference - known
            weight = (1 + 2 * math.cos(rest) + 2 * math.cos(2 * rest)) / len(_DIFFERENCES)
            angles = common * total + rest * second
            result += weight * _turned(piece({0: 0.0, 1: known}), angles, states)
        return result

    def _integrate(self, pulses: tuple[Placed, ...]) -> Array:
        sequence, size = sequence_of(pulses), self.hamiltonian.shape[0]
        steps = math.ceil(sequence.duration / _DECAY_STEP)
        middles = (np.arange(steps) + 0.5) * sequence.duration / steps
        drives = self._emulator._pulse_hamiltonian(sequence, self._configs)
        # The solver evolves states. Entangled with an idle copy, one state holds the whole unitary.
        copy = qutip.qeye(size)
        entangled = np.eye(size).reshape(-1, 1) / math.sqrt(size)
        # A constant energy is a global phase, and without the mean the solver takes longer steps.
        centred = self.hamiltonian - self.hamiltonian.tr() / size
        solved, _ = _PreciseEngine().evolve(
            hamiltonian=qutip.tensor(centred, copy),
            initial_state=qutip.Qobj(entangled, dims=[[*self._chip.dims, size], [1]]),
            time=np.concatenate([[0.0], middles, [sequence.duration]]),
            time_hamiltonian=OperatorEvolution(
                # Qibolab lists channels in the order of a set, which would change the rounding.
                sorted(
                    (
                        (qutip.tensor(operator, copy), values)
                        for operator, values in drives.operators
                    ),
                    key=lambda term: term[1].tobytes(),
                ),
                drives.times,
            ),
        )
        path = np.array([state.full().reshape(size, size) for state in solved.states[1:]])
        path *= math.sqrt(size)
        jumps = path[:-1, None].conj().swapaxes(2, 3) @ self._jumps @ path[:-1, None]
        decay = _dissipator(jumps.reshape(-1, size, size)) * sequence.duration / steps
        unitary = polar(path[-1])[0]
        return np.kron(unitary, unitary.conj()) @ expm(decay)

    def _exponentiate(self, duration: float) -> Array:
        energy, identity = self.hamiltonian.full(), np.eye(self.hamiltonian.shape[0])
        commutator = np.kron(energy, identity) - np.kron(identity, energy.T)
        return expm(duration * (_dissipator(self._jumps) - 1j * commutator))


class CachingEmulator(EmulatorController):
    """Qibolab's emulator with the propagators of its pulses kept, for as long as the process lives.

    Sweeps, and sequences that are not read at one time after all pulses, are left to Qibolab.
    """

    def _evolve(self, sequence_tuple: Any, configs: dict[str, Any], updates: dict) -> Array:
        sequence: PulseSequence = sequence_tuple[1]
        placed = place(sequence)[0]
        pulses = [item for item in placed if isinstance(item.pulse, Pulse)]
        reads = [item.start for item in placed if isinstance(item.pulse, Readout | Acquisition)]
        if updates or len(set(reads)) != 1 or any(p.start < reads[0] < p.stop for p in pulses):
            return super()._evolve(sequence_tuple, configs, updates)
        propagators = propagators_of(configs, self.sampling_rate)
        size = propagators.levels.shape[1]
        ground = np.eye(size * size, 1, dtype=complex)
        final = propagators.evolve([p for p in pulses if p.start < reads[0]], reads[0], ground)
        return np.repeat(final.reshape(1, size, size), len(reads), axis=0)


class _Chip:
    """Configurations, equal when they print alike, since Qibolab's cannot be hashed."""

    def __init__(self, configs: dict[str, Any]) -> None:
        self.configs, self._text = configs, repr(configs)

    def __hash__(self) -> int:
        return hash(self._text)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Chip) and self._text == other._text


@lru_cache(4)
def _shared(chip: _Chip, sampling_rate: float) -> Propagators:
    return Propagators(chip.configs, sampling_rate)


def propagators_of(configs: dict[str, Any], sampling_rate: float) -> Propagators:
    """The propagators that all emulators with these ``configs`` and gigasamples a second share."""
    return _shared(_Chip(configs), sampling_rate)


def _rebased(item: Placed, start: float, phase: float | None) -> Placed:
    phase = round((phase or 0.0) % math.tau, _DECIMALS) % round(math.tau, _DECIMALS)
    pulse = item.pulse.model_copy(update={"relative_phase": phase})
    return Placed(round(item.start - start, _DECIMALS), item.channel, pulse)


def _turned(superoperator: Array, angles: NDArray, states: Array) -> Array:
    """``states`` after the superoperator, conjugated by the diagonal unitary exp(-i angles)."""
    phases = np.exp(-1j * np.subtract.outer(angles, angles)).reshape(-1, 1)
    return phases * (superoperator @ (phases.conj() * states))


def _dissipator(jumps: Array) -> Array:
    """The sum of L . L^dagger - {L^dagger L, .} / 2 over the ``jumps`` L."""
    size, flat = jumps.shape[-1], jumps.reshape(len(jumps), -1)
    gain = (flat.T @ flat.conj()).reshape((size,) * 4).swapaxes(1, 2).reshape(size**2, size**2)
    loss, identity = np.einsum("kji,kjl->il", jumps.conj(), jumps), np.eye(size)
    return gain - (np.kron(loss, identity) + np.kron(identity, loss.T)) / 2
