"""The gates of one pair."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from effgates.errors import NotFoundError
from effgates.gates import GateFamily, NativeGate


@dataclass(frozen=True, init=False)
class GateSet:
    """The two-qubit gates of one pair."""

    gates: tuple[NativeGate | GateFamily, ...]
    local_duration: float
    local_error: float
    cost: Literal["duration", "error"]

    def __init__(
        self,
        gates: Iterable[NativeGate | GateFamily],
        local_duration: float = 0.0,
        *,
        local_error: float = 0.0,
        cost: Literal["duration", "error"] = "duration",
    ) -> None:
        vars(self).update(
            gates=tuple(gates), local_duration=local_duration, local_error=local_error, cost=cost
        )

    @property
    def names(self) -> list[str]:
        return [gate.name for gate in self.gates]

    @property
    def usable(self) -> bool:
        return any(gate.error != 1 for gate in self.gates)

    def with_gates(self, *gates: NativeGate | GateFamily) -> "GateSet":
        """A copy with these gates added, each replacing any gate of the same name."""
        merged = {gate.name: gate for gate in (*self.gates, *gates)}
        return GateSet(
            merged.values(), self.local_duration, local_error=self.local_error, cost=self.cost
        )

    def __getitem__(self, name: str) -> NativeGate | GateFamily:
        for gate in self.gates:
            if gate.name == name:
                return gate
        raise NotFoundError(f"no gate {name!r}; the gate set has {', '.join(self.names)}")

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[NativeGate | GateFamily]:
        return iter(self.gates)

    def __len__(self) -> int:
        return len(self.gates)
