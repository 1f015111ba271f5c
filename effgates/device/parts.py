"""The parts of a device: qubits, and a gate set for each directed pair."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from types import MappingProxyType
from typing import Any, TypeVar

from effgates._utils.checks import expect, integer, number, two
from effgates.device.crosstalk import FrequencyShift, checked_shifts
from effgates.device.pairs import MAX_QUBITS, Pair, checked_pair
from effgates.device.records import Confirmation, GateRecord, Rejection
from effgates.errors import InputError, NotFoundError
from effgates.pulses import RxLaw, Timing
from effgates.synthesis import GateSet


@dataclass(frozen=True)
class Qubit:
    """What a vendor reports about one qubit. Times are in seconds; ``None`` is unknown.

    Args:
        t1: The relaxation time.
        t2: The coherence time.
        frequency: In hertz.
        sx_duration: Also that of ``x``.
        sx_error: The average gate infidelity of ``sx``.
        readout_duration: Of a measurement.
        readout_errors: The probabilities of reading 1 from 0, and of reading 0 from 1.
        rx_duration: Given where one pulse plays ``rx`` at any angle, which the compiler then uses.
        rx_error: The average gate infidelity of that pulse.
        rx_law: That pulse, where it is not the vendor's. It sets ``rx_duration``.
        durations: Of the vendor's other instructions on this qubit, such as ``reset``, by name.

    Raises:
        InputError: A figure is negative or not finite, or a probability is above 1.
    """

    t1: float | None = None
    t2: float | None = None
    frequency: float | None = None
    sx_duration: float | None = None
    sx_error: float | None = None
    readout_duration: float | None = None
    readout_errors: tuple[float, float] | None = None
    rx_duration: float | None = None
    rx_error: float | None = None
    rx_law: RxLaw | None = None
    durations: dict[str, float] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is None:
                continue
            if name == "rx_law":
                checked: object = expect(name, value, RxLaw)
            elif name == "durations":
                listed = expect(name, value, Mapping).items()
                checked = {key: number(f"the duration of {key}", time) for key, time in listed}
            elif name == "readout_errors":
                checked = tuple(number(name, item, most=1) for item in two(name, value))
            elif name.endswith("_error"):
                checked = number(name, value, most=1)
            else:
                checked = number(name, value)
            object.__setattr__(self, name, checked)
        if self.rx_law is not None:
            object.__setattr__(self, "rx_duration", self.rx_law.duration)


@dataclass(frozen=True)
class DeviceParts:
    """A device's fields, checked. Its file, its target and its tables are made from these."""

    gate_sets: Mapping[Pair, GateSet]
    qubits: tuple[Qubit, ...]
    name: str = "device"
    timing: Timing | None = None
    calibrated_at: datetime | None = None
    """When the vendor last updated anything. ``gate_records`` has each gate's own date."""
    simulated: bool = False
    rejections: tuple[Rejection, ...] = ()
    as_of: datetime | None = None
    """When a monitor published this device, on its executor's clock."""
    confirmations: tuple[Confirmation, ...] = ()
    crosstalk: tuple[FrequencyShift, ...] = ()
    """Static ZZ and detunings, with their errors, dates and sources."""
    gate_records: tuple[GateRecord, ...] = ()
    rotary: Mapping[Pair, float] = field(default_factory=dict)
    """Radians by which the vendor's rotary tone turns the target in the first half of ``ecr``."""

    def __post_init__(self) -> None:
        expect("gate_sets", self.gate_sets, Mapping)
        expect("name", self.name, str)
        expect("simulated", self.simulated, bool)
        for name, optional in (
            ("timing", Timing),
            ("calibrated_at", datetime),
            ("as_of", datetime),
        ):
            if getattr(self, name) is not None:
                expect(name, getattr(self, name), optional)
        for name, kind in (
            ("qubits", Qubit),
            ("rejections", Rejection),
            ("confirmations", Confirmation),
            ("crosstalk", FrequencyShift),
            ("gate_records", GateRecord),
        ):
            items = expect(name, getattr(self, name), Iterable)
            object.__setattr__(
                self, name, tuple(expect(f"each of {name}", item, kind) for item in items)
            )
        integer("the number of qubits", self.num_qubits, least=1, most=MAX_QUBITS)
        gate_sets = {
            checked_pair(pair): expect(f"the gates of pair {pair}", gates, GateSet)
            for pair, gates in self.gate_sets.items()
        }
        rotary = {
            checked_pair(pair): number(f"the rotary angle of {pair}", angle, least=-math.inf)
            for pair, angle in expect("rotary", self.rotary, Mapping).items()
        }
        for pair in (*gate_sets, *rotary, *(rejection.pair for rejection in self.rejections)):
            if max(pair) >= self.num_qubits:
                raise InputError(f"pair {pair} must be two of the {self.num_qubits} qubits")
        vars(self).update(
            gate_sets=MappingProxyType(dict(sorted(gate_sets.items()))),
            crosstalk=checked_shifts(self.crosstalk, gate_sets, self.num_qubits),
            rotary=MappingProxyType(dict(sorted(rotary.items()))),
        )

    @property
    def num_qubits(self) -> int:
        """How many qubits there are, coupled or not."""
        return len(self.qubits)

    @property
    def static_zz(self) -> dict[Pair, float]:
        """Hertz by (low, high), where ``H/h = zz |11><11|``. A missing coupler is unknown."""
        couplers = (shift for shift in self.crosstalk if len(shift.qubits) == 2)
        return {(shift.qubits[0], shift.qubits[1]): shift.hertz for shift in couplers}

    @property
    def detunings(self) -> dict[int, float]:
        """Hertz by qubit, where ``H/h = detuning |1><1|`` while all its neighbours are in 0."""
        return {s.qubits[0]: s.hertz for s in self.crosstalk if len(s.qubits) == 1}

    @property
    def pairs(self) -> list[Pair]:
        """Every directed pair, dead ones included."""
        return list(self.gate_sets)

    @property
    def usable_pairs(self) -> list[Pair]:
        """The pairs with a gate that works. Vendors mark a dead gate with an error of 1."""
        return [pair for pair, gates in self.gate_sets.items() if gates.usable]

    def __getitem__(self, pair: Pair) -> GateSet:
        pair = checked_pair(pair)
        if pair not in self.gate_sets:
            hint = f"; it has {pair[::-1]}" if pair[::-1] in self.gate_sets else ""
            raise NotFoundError(f"{self.name} has no (control, target) pair {pair}{hint}")
        return self.gate_sets[pair]

    def __contains__(self, pair: object) -> bool:
        return (tuple(pair) if isinstance(pair, list) else pair) in self.gate_sets

    def __iter__(self) -> Iterator[Pair]:
        return iter(self.gate_sets)

    def __len__(self) -> int:
        return len(self.gate_sets)

    def __hash__(self) -> int:
        return hash((self.name, self.qubits, *self.gate_sets))

    def __reduce__(self) -> tuple[Any, ...]:
        values = (getattr(self, item.name) for item in fields(self))
        return type(self), tuple(dict(v) if isinstance(v, Mapping) else v for v in values)

    def __repr__(self) -> str:
        return f"<Device {self.name!r}: {self.num_qubits} qubits, {len(self)} pairs>"


AnyDevice = TypeVar("AnyDevice", bound=DeviceParts)
