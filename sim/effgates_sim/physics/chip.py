"""The description of a cross-resonance chip. Times are in seconds and frequencies in hertz."""

import hashlib
import json
import math
from dataclasses import KW_ONLY, astuple, dataclass, field
from datetime import UTC, datetime
from functools import cached_property

from effgates._utils.checks import integer, number
from effgates._utils.storage import PathLike
from effgates.device import Pair
from effgates.errors import InputError
from effgates.pulses import Drag, Timing

# Generous ranges, which catch a value given in gigahertz, nanoseconds or microseconds.
_FREQUENCY = {"least": 1e8, "most": 1e11}
_RATE = {"least": 1e3, "most": 1e10}
LIFETIME = {"least": 1e-9, "most": 1.0}
_GATE_TIME = {"least": 1e-9, "most": 1e-4}


@dataclass(frozen=True)
class Transmon:
    """A fixed-frequency transmon. The defaults are typical of IBM's Eagle processors.

    Args:
        frequency: Of the qubit's transition, in hertz.
        anharmonicity: In hertz, below zero.
        drive_strength: The Rabi frequency at amplitude one, in hertz.
        t1: The relaxation time, in seconds.
        t2: The coherence time, in seconds.
        sx_duration: Of ``sx`` and of ``x``, in seconds.
        sx_error: Their average infidelity.
        readout_duration: In seconds.
        readout_errors: The probabilities of reading 1 from 0, and of reading 0 from 1.

    Raises:
        InputError: A value is out of range, as one in gigahertz or nanoseconds is.
    """

    frequency: float
    anharmonicity: float = -310e6
    _: KW_ONLY
    drive_strength: float = 100e6
    t1: float = 230e-6
    t2: float = 150e-6
    sx_duration: float = 60e-9
    sx_error: float = 2.5e-4
    readout_duration: float = 1.3e-6
    readout_errors: tuple[float, float] = (0.02, 0.02)

    def __post_init__(self) -> None:
        errors = _two("readout_errors", self.readout_errors)
        vars(self).update(
            frequency=number("frequency (hertz)", self.frequency, **_FREQUENCY),
            anharmonicity=number(
                "anharmonicity (hertz)", self.anharmonicity, least=-2e9, most=-1e6
            ),
            drive_strength=number("drive_strength (hertz)", self.drive_strength, **_RATE),
            t1=number("t1 (seconds)", self.t1, **LIFETIME),
            t2=number("t2 (seconds)", self.t2, **LIFETIME),
            sx_duration=number("sx_duration (seconds)", self.sx_duration, **_GATE_TIME),
            sx_error=number("sx_error", self.sx_error, most=1),
            readout_duration=number("readout_duration (seconds)", self.readout_duration, most=1e-2),
            readout_errors=tuple(number("readout_errors", error, most=1) for error in errors),
        )


@dataclass(frozen=True)
class Coupling:
    """Two coupled transmons, and the echoed gate that the vendor calibrates on them.

    Args:
        pair: (control, target).
        strength: The exchange coupling J, in hertz.
        gate_duration: In seconds.
        gate_error: What the vendor reports; 1 marks a dead gate.
        static_zz: E11 - E10 - E01 + E00 in hertz. By default it follows from ``strength``.
        crosstalk: The share of either qubit's drive amplitude that reaches the other.
        crosstalk_phase: Its phase, in radians.

    Raises:
        InputError: A value is out of range.
    """

    pair: Pair
    strength: float = 2e6
    _: KW_ONLY
    gate_duration: float = 660e-9
    gate_error: float | None = None
    static_zz: float | None = None
    crosstalk: float = 0.0
    crosstalk_phase: float = 0.0

    def __post_init__(self) -> None:
        pair = tuple(integer("a qubit of pair", qubit) for qubit in _two("pair", self.pair))
        if pair[0] == pair[1]:
            raise InputError(f"pair must be two different qubits, got {pair}")
        error, zz = self.gate_error, self.static_zz
        vars(self).update(
            pair=pair,
            strength=number("strength (hertz)", self.strength, **_RATE),
            gate_duration=number("gate_duration (seconds)", self.gate_duration, **_GATE_TIME),
            gate_error=None if error is None else number("gate_error", error, most=1),
            static_zz=None if zz is None else number("static_zz (hertz)", zz, least=-1e8, most=1e8),
            crosstalk=number("crosstalk", self.crosstalk, most=0.5),
            crosstalk_phase=number("crosstalk_phase", self.crosstalk_phase, least=-math.inf),
        )


@dataclass(frozen=True)
class Chip:
    """Transmons, numbered by their place in ``transmons``, and the couplings between them.

    Args:
        transmons: One or more.
        couplings: Each pair in one direction.
        name: The device's.
        timing: What the waveform generators accept.
        calibrated_at: Where the simulated clock starts, with a time zone.
        assumed: The values that the source lacked, and what took their place.

    Raises:
        InputError: A pair is listed twice or names no transmon, or its gate cannot be played.
    """

    transmons: tuple[Transmon, ...]
    couplings: tuple[Coupling, ...]
    _: KW_ONLY
    name: str = "chip"
    timing: Timing = field(default=Timing(0.5e-9, granularity=8, min_samples=16))
    calibrated_at: datetime = datetime(2025, 1, 1, tzinfo=UTC)
    assumed: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, kind in (("transmons", Transmon), ("couplings", Coupling), ("assumed", str)):
            items = getattr(self, name)
            if not isinstance(items, list | tuple) or not all(isinstance(i, kind) for i in items):
                raise InputError(f"{name} must be a list of {kind.__name__}, got {items!r:.80}")
            vars(self)[name] = tuple(items)
        for name, other in (("name", str), ("timing", Timing), ("calibrated_at", datetime)):
            if not isinstance(value := getattr(self, name), other):
                raise InputError(f"{name} must be a {other.__name__}, got {value!r}")
        if self.calibrated_at.tzinfo is None:
            raise InputError(f"calibrated_at needs a time zone, got {self.calibrated_at}")
        if not self.transmons:
            raise InputError("transmons must hold at least one Transmon")
        seen: set[frozenset[int]] = set()
        for coupling in self.couplings:
            if frozenset(coupling.pair) in seen:
                raise InputError(f"pair {coupling.pair} is listed twice; give only one direction")
            seen.add(frozenset(coupling.pair))
            self._check_gate(coupling)

    def gate_samples(self, coupling: Coupling) -> tuple[int, int]:
        """The lengths of the parts of an echoed gate, to the nearest on the grid.

        Args:
            coupling: One of the chip's.

        Returns:
            The samples in each half of the gate, and those in its X.
        """
        dt, grid = self.timing.dt, self.timing.granularity
        echo = self.timing.round_up(round(self.transmons[coupling.pair[0]].sx_duration / dt))
        return round((coupling.gate_duration / dt - echo) / 2 / grid) * grid, echo

    @cached_property
    def digest(self) -> str:
        """Twelve characters that change with any physical value, to its tenth digit."""
        values = [
            *map(astuple, self.transmons),
            *map(astuple, self.couplings),
            astuple(self.timing),
        ]
        rounded = json.loads(json.dumps(values), parse_float=lambda text: f"{float(text):.9e}")
        return hashlib.sha256(json.dumps(rounded).encode()).hexdigest()[:12]

    def save(self, path: PathLike) -> None:
        """Write a versioned JSON file, which :func:`load_chip` reads.

        Args:
            path: The file, which is replaced.
        """
        from effgates_sim.physics.chip_file import CHIP_FILE

        CHIP_FILE.save(path, self)

    def _check_gate(self, coupling: Coupling) -> None:
        pair = coupling.pair
        if max(pair) >= len(self.transmons):
            raise InputError(f"pair {pair} must be two of the {len(self.transmons)} transmons")
        if coupling.gate_error == 1:
            return
        control, target = (self.transmons[qubit] for qubit in pair)
        if control.frequency == target.frequency:
            raise InputError(f"pair {pair}: cross resonance needs two different frequencies")
        half, echo = self.gate_samples(coupling)
        if half < self.timing.min_samples:
            raise InputError(
                f"pair {pair}: a gate_duration of {coupling.gate_duration:g} s leaves no room "
                f"for two pulses around an X of {control.sx_duration:g} s"
            )
        needed = x_amplitude(control.drive_strength, echo, self.timing.dt)
        if needed > self.timing.max_amplitude:
            raise InputError(
                f"qubit {pair[0]}: its X needs amplitude {needed:.3g}, above the limit of "
                f"{self.timing.max_amplitude:g}; raise drive_strength or sx_duration"
            )

    def __repr__(self) -> str:
        return f"<Chip {self.name!r}: {len(self.transmons)} transmons, {len(self.couplings)} pairs>"


def x_amplitude(drive_strength: float, samples: int, dt: float) -> float:
    """The amplitude at which a Gaussian, four sigma long, flips a two-level qubit."""
    return 1 / (2 * drive_strength * Drag(samples, 1.0, samples / 4).area * dt)


def _two(name: str, values: object) -> tuple[object, ...]:
    if not isinstance(values, list | tuple) or len(values) != 2:
        raise InputError(f"{name} must be two numbers, got {values!r}")
    return tuple(values)
