"""A device: qubits, and a gate set for each directed pair."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime

from qiskit.transpiler import CouplingMap

from effgates.errors import InputError, NotFoundError
from effgates.gates import GateFamily, NativeGate
from effgates.pulses import Timing
from effgates.synthesis import GateSet

Pair = tuple[int, int]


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


@dataclass(frozen=True)
class Rejection:
    """Why a pulse did not become a native gate of a pair."""

    pair: Pair
    pulse: str
    reason: str


@dataclass(frozen=True)
class Device:
    """Gate sets by (control, target), with what is known about the qubits."""

    gate_sets: Mapping[Pair, GateSet]
    qubits: tuple[Qubit, ...]
    name: str = "device"
    timing: Timing | None = None
    calibrated_at: datetime | None = None
    """When the vendor last calibrated."""
    simulated: bool = False
    rejections: tuple[Rejection, ...] = field(default=())

    def __post_init__(self) -> None:
        for pair in self.gate_sets:
            if pair[0] == pair[1] or not all(0 <= qubit < len(self.qubits) for qubit in pair):
                raise InputError(f"pair {pair} must be two of the {len(self.qubits)} qubits")

    @classmethod
    def uniform(
        cls,
        coupling_map: CouplingMap | Iterable[Pair],
        gates: GateSet | Iterable[NativeGate | GateFamily],
    ) -> "Device":
        """The same gates on every directed edge of ``coupling_map``."""
        edges = coupling_map if isinstance(coupling_map, CouplingMap) else CouplingMap(coupling_map)
        gate_set = gates if isinstance(gates, GateSet) else GateSet(gates)
        return cls(dict.fromkeys(edges.get_edges(), gate_set), (Qubit(),) * edges.size())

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

    def with_gate_sets(self, gate_sets: Mapping[Pair, GateSet]) -> "Device":
        """A copy in which the given pairs have new gate sets."""
        return replace(self, gate_sets={**self.gate_sets, **gate_sets})

    def __getitem__(self, pair: Pair) -> GateSet:
        if pair not in self.gate_sets:
            hint = f"; it has {pair[::-1]}" if pair[::-1] in self.gate_sets else ""
            raise NotFoundError(f"{self.name} has no (control, target) pair {pair}{hint}")
        return self.gate_sets[pair]

    def __contains__(self, pair: object) -> bool:
        return pair in self.gate_sets

    def __iter__(self) -> Iterator[Pair]:
        return iter(self.gate_sets)

    def __len__(self) -> int:
        return len(self.gate_sets)

    def __repr__(self) -> str:
        return f"<Device {self.name!r}: {self.num_qubits} qubits, {len(self)} pairs>"
