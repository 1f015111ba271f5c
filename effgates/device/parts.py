"""The parts of a device: qubits, and a gate set for each directed pair."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, TypeVar, get_args

from effgates._utils.checks import expect, integer, number, two
from effgates.errors import InputError, NotFoundError
from effgates.pulses import RxLaw, Timing
from effgates.synthesis import GateSet

Pair = tuple[int, int]

MAX_QUBITS = 10_000
"""Qiskit's router keeps a distance for every two qubits, which takes 800 MB at this width."""


@dataclass(frozen=True)
class Qubit:
    """What a vendor reports about one qubit. Times are in seconds; ``None`` is unknown."""

    t1: float | None = None
    t2: float | None = None
    frequency: float | None = None
    """In hertz."""
    sx_duration: float | None = None
    sx_error: float | None = None
    readout_duration: float | None = None
    readout_errors: tuple[float, float] | None = None
    """The probabilities of reading 1 from 0, and of reading 0 from 1."""
    rx_duration: float | None = None
    """Given where one pulse plays ``rx`` at any angle, which the compiler then uses."""
    rx_error: float | None = None
    rx_law: RxLaw | None = None
    """The pulse of ``rx``, where that is not the vendor's. It sets ``rx_duration``."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is None:
                continue
            if name == "rx_law":
                checked: object = expect(name, value, RxLaw)
            elif name == "readout_errors":
                checked = tuple(number(name, item, most=1) for item in two(name, value))
            elif name.endswith("_error"):
                checked = number(name, value, most=1)
            else:
                checked = number(name, value)
            object.__setattr__(self, name, checked)
        if self.rx_law is not None:
            object.__setattr__(self, "rx_duration", self.rx_law.duration)


RejectionKind = Literal[
    "dead",
    "no_pulse",
    "unplayable",
    "misfit",
    "leakage",
    "undetermined",
    "noisy",
    "not_entangling",
    "insignificant",
    "saturated",
    "moved",
    "validation",
    "unknown",
]


@dataclass(frozen=True)
class Rejection:
    """Why a pulse did not become a native gate of a pair.

    Args:
        pair: As (control, target).
        pulse: The pulse's name, or ``any`` if the pair has none to measure.
        reason: In words, for people. The wording may change.
        kind: For programs. It is ``unknown`` in a device file of version 1, and takes no part in
            comparisons, so such a file still equals a new fit of its counts.
    """

    pair: Pair
    pulse: str
    reason: str
    kind: RejectionKind = field(default="unknown", compare=False)

    def __post_init__(self) -> None:
        if self.kind not in (kinds := get_args(RejectionKind)):
            raise InputError(f"kind must be one of {', '.join(kinds)}, got {self.kind!r:.60}")
        object.__setattr__(self, "pair", checked_pair(self.pair))


class Fault(NamedTuple):
    """A :class:`Rejection` that does not yet know its pair and its pulse."""

    kind: RejectionKind
    reason: str

    def of(self, pair: Pair, pulse: str) -> Rejection:
        """The rejection of that pulse for this fault."""
        return Rejection(pair, pulse, self.reason, self.kind)


@dataclass(frozen=True)
class Confirmation:
    """When a monitor last found a gate's definition to hold, on a pair or (``rx``) on one qubit."""

    qubits: tuple[int, ...]
    gate: str
    time: datetime


@dataclass(frozen=True)
class DeviceParts:
    """A device's fields, checked. Its file, its target and its tables are made from these."""

    gate_sets: Mapping[Pair, GateSet]
    qubits: tuple[Qubit, ...]
    name: str = "device"
    timing: Timing | None = None
    calibrated_at: datetime | None = None
    """When the vendor last calibrated."""
    simulated: bool = False
    rejections: tuple[Rejection, ...] = ()
    as_of: datetime | None = None
    """When a monitor published this device, on its executor's clock."""
    confirmations: tuple[Confirmation, ...] = ()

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
        for pair in (*gate_sets, *(rejection.pair for rejection in self.rejections)):
            if max(pair) >= self.num_qubits:
                raise InputError(f"pair {pair} must be two of the {self.num_qubits} qubits")
        object.__setattr__(self, "gate_sets", MappingProxyType(dict(sorted(gate_sets.items()))))

    @property
    def num_qubits(self) -> int:
        return len(self.qubits)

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
        rest = (getattr(self, item.name) for item in fields(self)[1:])
        return type(self), (dict(self.gate_sets), *rest)

    def __repr__(self) -> str:
        return f"<Device {self.name!r}: {self.num_qubits} qubits, {len(self)} pairs>"


AnyDevice = TypeVar("AnyDevice", bound=DeviceParts)


def checked_pair(value: Any) -> Pair:
    """``value`` as a (control, target) pair."""
    control, target = (
        integer("a pair's qubit", qubit, most=MAX_QUBITS - 1) for qubit in two("a pair", value)
    )
    if control == target:
        raise InputError(f"pair {control, target} must be two different qubits")
    return control, target
