"""The executor for any Qibolab platform."""

import math
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from effgates._utils.blas import one_blas_thread
from effgates._utils.checks import integer, number
from effgates.device import Pair
from effgates.errors import ExecutorError, InputError
from effgates.executor import Capabilities, Counts, offering
from effgates.pulses import Pulse
from effgates.pulses.pulse import DEFAULT_ANGLE
from effgates.timed import TimedExecutor, Timeline
from effgates_hardware.qibolab.loading import execute, load_platform, parameters_time
from effgates_hardware.qibolab.natives import TWO_QUBIT_GATES, Natives
from effgates_hardware.qibolab.rough import rough_schedule
from effgates_hardware.qibolab.schedules import schedule_of
from effgates_hardware.qibolab.sequences import duration_of, translate
from effgates_hardware.qibolab.view import device_of
from effgates_sim.stream import ShotStream

_PULSE_NAMES = {"cz": "zz", "cx": "cr", "iswap": "xy"}


class QibolabExecutor(TimedExecutor, ShotStream):
    """Plays circuits on a Qibolab platform. It has run on Qibolab's emulator, on no instrument.

    Args:
        backend: ``emulator_flux``, ``emulator_cr``, ``emulator_iswap``, the name of a platform in
            ``$QIBOLAB_PLATFORMS``, or a ``Platform``. One that is not connected is connected for
            each ``run``.
        seed: Fixes an emulator's stream of shots.
        rough_from: The gate from which rough pulses are made: ``cz``, ``cx`` or ``iswap``. By
            default, the first of these that a pair has.

    Raises:
        InputError: The platform cannot be loaded, or has no two-qubit gate.
    """

    def __init__(
        self, backend: Any = None, seed: int | None = None, *, rough_from: str | None = None
    ) -> None:
        if rough_from not in (None, *TWO_QUBIT_GATES):
            known = ", ".join(TWO_QUBIT_GATES)
            raise InputError(f"rough_from must be one of {known}, got {rough_from!r:.60}")
        self._rng = np.random.default_rng(None if seed is None else integer("seed", seed))
        self._backend, self._rough_from = backend, rough_from
        self.platform = load_platform(backend)
        """Qibolab's ``Platform``."""
        self._read(parameters_time(backend))
        self.capabilities = Capabilities(simulated=self.device.simulated, schedules=True)

    @property
    def qubit_names(self) -> list[int | str]:
        """The platform's name for each of the device's qubits."""
        return list(self._natives.names)

    def refresh(self) -> None:
        """Read the platform again, if its ``parameters.json`` or its ``parameters`` are new."""
        written = parameters_time(self._backend)
        if written is not None and written != self.device.calibrated_at:
            self.platform.parameters = load_platform(self._backend).parameters
            self._read(written)
        elif self.platform.parameters is not self._parameters:
            self._read(written or datetime.now(UTC))

    def pulses(self, pair: Pair, angles: Sequence[float] = (DEFAULT_ANGLE,)) -> list[Pulse]:
        """Rough pulses: a detuned CZ, one unechoed pulse of a CNOT, or a shortened iSWAP.

        Args:
            pair: The (control, target).
            angles: The Weyl coordinates c1 to aim at, above 0 and up to pi/2.

        Returns:
            A pulse for each angle, named ``zz``, ``cr`` or ``xy`` and then with 2, 3 and so
            on. If the pair's gate cannot be reshaped there is none, and a warning says why.

        Raises:
            InputError: The device lacks the pair, or an angle is out of range.
        """
        gates = self.device[pair].names
        aims = [number("an angle", angle, least=1e-3, most=math.pi / 2 + 1e-9) for angle in angles]
        pair, source = (pair[0], pair[1]), self._rough_from or gates[0]
        try:
            if source not in gates:
                raise InputError("it has no such gate")
            native = self._natives.gates[source, pair]
            gate = schedule_of(native, pair, self._natives, exchange=source == "iswap")
            schedules = [rough_schedule(gate, aim, pair, self._natives) for aim in aims]
            for schedule in schedules:
                self._natives.timing.check(schedule)
        except InputError as error:
            warnings.warn(f"no rough pulse from the {source} of pair {pair}: {error}", stacklevel=2)
            return []
        return [
            Pulse(
                f"{_PULSE_NAMES[source]}{position + 1 if position else ''}",
                duration_of(schedule, pair, self._natives),
                schedule,
                angle=aim,
            )
            for position, (aim, schedule) in enumerate(zip(aims, schedules, strict=True))
        ]

    @one_blas_thread()
    def play(self, timelines: Sequence[Timeline], shots: int) -> list[Counts]:
        """Execute all timelines in one call of the platform.

        Args:
            timelines: One for each circuit.
            shots: For each.

        Returns:
            The counts of each.

        Raises:
            InputError: The platform cannot play one of them. Then none is played.
            ExecutorError: The platform failed, or left out a result.
        """
        translated = [translate(timeline, self._natives) for timeline in timelines]
        sequences = [sequence for sequence, sources in translated if sources]
        seed = int(self._rng.integers(2**32)) if self.device.simulated else None
        results = execute(self.platform, sequences, shots, seed) if sequences else {}
        if any(key not in results for _, sources in translated for key in sources.values()):
            raise ExecutorError(f"{self.platform.name} gave no result for some measurements")
        return [
            timeline.counts({bit: results[key] for bit, key in sources.items()}, shots)
            for timeline, (_, sources) in zip(timelines, translated, strict=True)
        ]

    def _read(self, calibrated_at: datetime | None) -> None:
        if self.platform.sampling_rate is None:
            raise InputError(f"{self.platform.name} has no instrument that plays pulses")
        self._parameters, self._natives = self.platform.parameters, Natives(self.platform)
        self.device = offering(device_of(self._natives, calibrated_at), self.pulses)

    def __repr__(self) -> str:
        kind = "simulated" if self.device.simulated else "instruments"
        return f"<QibolabExecutor {self.device.name!r}: {kind}>"
