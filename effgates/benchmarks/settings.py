"""Everything that decides a comparison's result, apart from the executor."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

from effgates._utils.checks import integer
from effgates.errors import InputError

MAX_STEPS = 1000
MAX_SHOTS = 10**6
ROUTINGS = ("shared", "own")


@dataclass(frozen=True)
class Settings:
    """The arguments of :func:`~effgates.benchmarks.compare`, checked and with defaults filled."""

    workload: str
    qubits: tuple[int, ...]
    arms: tuple[str, ...]
    shots: int
    seed: int
    steps: int
    approximate: bool
    decoupling: bool
    mitigation: bool
    method: str
    setup_shots: int
    layout: tuple[int, ...] | None
    one_pulse: bool = False
    routing: str = "shared"
    seeds: int = 1
    own: Any = field(default=None, repr=False, compare=False)
    """The workload of a user's own circuit, which has no name to be found by."""

    def __post_init__(self) -> None:
        checked = {
            "qubits": tuple(sorted({integer("qubits", width, least=2) for width in self.qubits})),
            "arms": tuple(dict.fromkeys(self.arms)),
            "shots": integer("shots", self.shots, least=1, most=MAX_SHOTS),
            "setup_shots": integer("setup_shots", self.setup_shots, least=1, most=MAX_SHOTS),
            "seed": integer("seed", self.seed),
            "steps": integer("steps", self.steps, least=1, most=MAX_STEPS),
            "seeds": integer("seeds", self.seeds, least=1, most=1000),
        }
        if self.routing not in ROUTINGS:
            raise InputError(f"routing must be shared or own, got {self.routing!r:.60}")
        if self.layout is not None:
            checked["layout"] = tuple(integer("a layout's qubit", qubit) for qubit in self.layout)
        vars(self).update(checked)
        for name in ("qubits", "arms"):
            if not checked[name]:
                raise InputError(f"{name} must not be empty")

    def record(self) -> dict[str, Any]:
        """As JSON values, with a digest in place of a user's circuit."""
        values = {name: value for name, value in vars(self).items() if name != "own"}
        return values | ({"circuit": self.own.digest} if self.own else {})

    def seed_for(self, purpose: str) -> int:
        """A seed that depends on ``seed`` and ``purpose`` alone, not on what ran before."""
        digest = hashlib.sha256(f"{self.seed} {purpose}".encode()).digest()
        return int.from_bytes(digest[:4], "big") >> 1
