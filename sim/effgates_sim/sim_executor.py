"""The executor that runs circuits on a simulated cross-resonance processor."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from datetime import datetime
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from effgates._utils.checks import integer
from effgates._utils.storage import PathLike
from effgates.device import Device, FrequencyShift, Pair
from effgates.errors import InputError, NotFoundError
from effgates.executor import Capabilities, Counts, offering
from effgates.pulses import Drag, Pulse, Schedule
from effgates.pulses.pulse import DEFAULT_ANGLE
from effgates_sim.chip_model import chip_model, is_calibrated
from effgates_sim.engine import DEFAULT_MAX_BOND, Engine, EngineOptions
from effgates_sim.noise import SOURCES, Noise, as_noise
from effgates_sim.physics import Chip, Drift, Processor
from effgates_sim.physics.calibration import ECR, ROTARY
from effgates_sim.physics.snapshots import layer_fidelities
from effgates_sim.physics.tones import DEFAULT_TONE, checked_tone
from effgates_sim.results import Distribution
from effgates_sim.stream import ShotStream
from effgates_sim.truth import Truth, truth_of

_OPTIONS = ("seed", "noise", "method", "max_bond", "split", "tone")


class SimExecutor(ShotStream):
    """Plays pulses on simulated transmons, with their decay, leakage, ZZ and readout error.

    Args:
        backend: The name of a snapshot, a :class:`~effgates_sim.physics.Chip`, or a chip file.
        seed: Fixes the drift and the stream of shots. Each ``run`` draws fresh shots from it.
        noise: A :class:`~effgates_sim.Noise`, or the names of the sources that are on.
        method: ``"exact"``, ``"mpo"``, ``"aer"``, or ``"automatic"`` to choose by width.
        max_bond: The largest bond of the ``"mpo"`` method.
        split: Whether many small sets of qubits that only ZZ joins, such as simultaneous
            experiments, are simulated one at a time with their neighbours, or all together.
        levels: The least number of levels of a transmon. A pair that needs more gets them.
        drift: How the chip moves when the clock is advanced.
        rotary: The Rabi frequency of the rotary tone in the vendor's ``ecr``, in hertz.
        tone: That of the rough pulses: ``"whole"``, ``"plain"``, ``"echoed"`` or ``"none"``.

    Raises:
        InputError: The chip cannot be loaded, or an option is out of range.
    """

    capabilities = Capabilities(simulated=True, schedules=True)
    noise_sources = SOURCES

    def __init__(
        self,
        backend: Chip | PathLike = "fake_brisbane",
        *,
        seed: int | None = None,
        noise: Noise | Iterable[str] = SOURCES,
        method: str = "automatic",
        max_bond: int = DEFAULT_MAX_BOND,
        split: bool = True,
        levels: int = 3,
        drift: Drift | None = None,
        rotary: float = ROTARY,
        tone: str = DEFAULT_TONE,
    ) -> None:
        self._noise = as_noise(noise)
        self._settings = EngineOptions(method, max_bond, split)
        self._processor = Processor(backend, levels=levels, drift=drift, seed=seed, rotary=rotary)
        self._tone = checked_tone(tone)
        self._seed = self._processor.seed
        self._rng = np.random.default_rng(self._seed)
        self._cached: Engine | None = None

    @property
    def device(self) -> Device:
        """The vendor's view, as of the last calibration."""
        return offering(self._processor.device, self.pulses)

    @property
    def max_bond(self) -> int:
        """The largest bond of the ``"mpo"`` method."""
        return self._settings.max_bond

    @property
    def options(self) -> dict[str, Any]:
        """All that the counts depend on, apart from earlier runs, as JSON values."""
        processor = self._processor
        calibrated_at = self.device.calibrated_at
        return {
            "backend": processor.chip.name,
            "chip": processor.chip.digest,
            "seed": self._seed,
            "noise": list(self._noise.sources),
            **asdict(self._settings),
            "levels": processor.levels,
            "rotary": processor.rotary,
            "tone": self._tone,
            "drift": {**asdict(processor.drift), "seed": processor.seed},
            "time": processor.time,
            "calibrated_at": calibrated_at and calibrated_at.isoformat(),
        }

    def with_options(self, **changes: Any) -> "SimExecutor":
        """A cheap copy with other options.

        It has the same chip and drift, and a clock of its own that starts at the present time.
        ``seed`` restarts only the stream of shots, so ``with_options(seed=k).run(...)`` gives the
        same counts in any process, whatever ran before.

        Args:
            **changes: Any of ``seed``, ``noise``, ``method``, ``max_bond``, ``split`` and ``tone``.

        Returns:
            The new executor.

        Raises:
            InputError: An option is unknown or out of range.
        """
        if unknown := sorted(changes.keys() - _OPTIONS):
            raise InputError(f"unknown option {unknown[0]!r}; known: {', '.join(_OPTIONS)}")
        other = copy.copy(self)
        other._processor = copy.copy(self._processor)
        other._noise = as_noise(changes.pop("noise", self._noise))
        other._tone = checked_tone(changes.pop("tone", self._tone))
        if (seed := changes.pop("seed", None)) is None:
            other._rng = self._rng.spawn(1)[0]
        else:
            other._seed = integer("seed", seed)
            other._rng = np.random.default_rng(other._seed)
        other._settings = replace(self._settings, **changes)
        return other

    def with_drift(self, strength: float, *, seed: int) -> "SimExecutor":
        """The same chip and options at time zero, with other drift.

        Args:
            strength: Multiplies the size of the drift; zero turns it off.
            seed: Chooses the drift's path, and restarts the stream of shots.

        Returns:
            The new executor.

        Raises:
            InputError: The strength is negative or too large.
        """
        other, old = self.with_options(seed=seed), self._processor
        drift = replace(old.drift, strength=strength)
        other._processor = Processor(
            old.chip, levels=old.levels, drift=drift, seed=seed, rotary=old.rotary
        )
        return other

    def pulses(self, pair: Pair, angles: Iterable[float] = (DEFAULT_ANGLE,)) -> list[Pulse]:
        """Untuned cross-resonance pulses "cr", "cr2", ... that aim at the Weyl angles.

        Args:
            pair: (control, target). A dead pair has no pulses.
            angles: The c1 of each pulse, in radians up to pi/2.

        Returns:
            A pulse for each angle.

        Raises:
            InputError: The device has no such pair, or an angle is out of range.
        """
        return self._processor.pulses(pair, angles, tone=self._tone)

    def schedule(self, pair: Pair) -> Schedule:
        """What the vendor plays for ``ecr``.

        Args:
            pair: (control, target).

        Returns:
            The whole echoed gate.

        Raises:
            InputError: The pair has no working gate.
        """
        return self._processor.echoed_schedule(pair)

    def x_pulse(self, qubit: int) -> Drag:
        """The vendor's pulse that flips a qubit.

        Args:
            qubit: Its index on the chip.

        Returns:
            The DRAG envelope, as last calibrated.

        Raises:
            InputError: There is no such qubit.
        """
        return self._processor.x_pulse(qubit)

    def reported_zz(self) -> list[FrequencyShift]:
        """The static ZZ that the snapshot or the chip file lists, in hertz."""
        chip = self._processor.chip
        listed = ((own.pair, own.static_zz) for own in chip.couplings if own.static_zz is not None)
        return [FrequencyShift(*own, None, self.device.calibrated_at, "vendor") for own in listed]

    def layer_fidelities(self) -> dict[tuple[int, ...], float]:
        """The layer fidelities that IBM measured on chains of the snapshot's real device."""
        return layer_fidelities(self._processor.chip)

    def run(self, circuits: Sequence[QuantumCircuit], shots: int = 1024) -> list[Counts]:
        """Independent shots of each circuit. The counts' ``simulation`` says how they were made.

        Args:
            circuits: Compiled for the device, and with measurements.
            shots: For each circuit.

        Returns:
            Each circuit's counts, by bit string in Qiskit's order.

        Raises:
            InputError: A circuit has an instruction that the device cannot run.
        """
        return self._engine.run(circuits, shots, self._rng)

    def distribution(self, circuit: QuantumCircuit) -> Distribution:
        """The probabilities from which ``run`` draws, for a circuit measured at its end.

        Args:
            circuit: As for :meth:`run`.

        Returns:
            An object with ``probability(bits)``, ``marginals`` and ``parity(clbits)``.

        Raises:
            InputError: The circuit cannot run, or only Aer can run it.
        """
        return self._engine.distribution(circuit)

    def now(self) -> datetime:
        """The simulated time. It starts at the snapshot's date, and only ``advance`` moves it."""
        return self._processor.now()

    def advance(self, seconds: float) -> None:
        """Let the chip drift.

        Args:
            seconds: For how long.

        Raises:
            InputError: It is negative, or more than a century.
        """
        self._processor.advance(seconds)
        self._cached = None

    def recalibrate(self) -> None:
        """Have the vendor measure the frequencies and tune every gate again, now."""
        self._processor.recalibrate()
        self._cached = None

    def truth(self, pair: Pair, pulse: Pulse | str = "cr") -> Truth:
        """What a pulse, the default pulse "cr" or the vendor's "ecr" really does now.

        Args:
            pair: (control, target).
            pulse: A :class:`~effgates.pulses.Pulse`, ``"cr"`` or ``"ecr"``.

        Returns:
            Its ``unitary``, ``leakage``, ``channel``, ``error`` and ``coherence_limit``.

        Raises:
            InputError: The pair is unknown or dead, or cannot play the pulse.
        """
        if not isinstance(pair, Sequence) or len(pair) != 2:
            raise InputError(f"pair must be (control, target), got {pair!r}")
        pair = pair[0], pair[1]
        if not self.device[pair].usable:
            raise InputError(f"the gate on pair {pair} of {self.device.name} is dead")
        if pulse == "ecr":
            pulse = Pulse("ecr", self._processor.echoed_schedule(pair).duration)
        elif pulse == "cr":
            (pulse,) = self.pulses(pair)
        if not isinstance(pulse, Pulse):
            raise NotFoundError(f"pulse must be a Pulse, 'cr' or 'ecr', got {pulse!r}")
        return truth_of(self._engine.model, pair, pulse, ECR if is_calibrated(pulse) else None)

    @property
    def _engine(self) -> Engine:
        if self._cached is None:
            self._cached = Engine(chip_model(self._processor, self._noise), self._settings)
        return self._cached

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_cached": None}

    def __repr__(self) -> str:
        return f"<SimExecutor {self.device.name!r}: seed {self._seed}, at {self.now():%F %T}>"
