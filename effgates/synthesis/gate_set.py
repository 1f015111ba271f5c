"""The gates of one pair, and synthesis into them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from qiskit import QuantumCircuit

from effgates._utils.checks import integer, number
from effgates.errors import InputError, NotFoundError
from effgates.gates import GateFamily, NativeGate
from effgates.synthesis.approximation import best_approximations
from effgates.synthesis.batch import Batch
from effgates.synthesis.sequences import SequenceSearch
from effgates.synthesis.solve import solve
from effgates.synthesis.steps import Cost, is_dead, steps_of
from effgates.weyl.unitary import UNITARY_TOLERANCE, nearest_unitary, one_unitary

if TYPE_CHECKING:
    from effgates.synthesis.coverage import Coverage


@dataclass(frozen=True, init=False, repr=False)
class GateSet:
    """The two-qubit gates of one pair, with any single-qubit gates between them.

    A sequence costs the sum over its gates of ``duration + local_duration`` or, with
    ``cost="error"``, of ``error + local_error``. Sequences are as long as is cheapest, up to
    ``max_length`` gates if that is given. Gates with an error of 1 are never used.

    Args:
        gates: Native gates and families, with different names.
        local_duration: Seconds charged for the single-qubit layer that comes with each gate.
        local_error: The error charged for that layer.
        cost: What synthesis minimizes, ``"duration"`` or ``"error"``.
        max_length: The most gates in a block.

    Raises:
        InputError: If an argument is wrong, a name repeats, or ``cost="error"`` and a gate has no
            error.
    """

    gates: tuple[NativeGate | GateFamily, ...]
    local_duration: float
    local_error: float
    cost: Cost
    max_length: int | None = None

    def __init__(
        self,
        gates: Iterable[NativeGate | GateFamily],
        local_duration: float = 0.0,
        *,
        local_error: float = 0.0,
        cost: Cost = "duration",
        max_length: int | None = None,
    ) -> None:
        members = tuple(gates) if isinstance(gates, Iterable) else ()
        if not members or not all(isinstance(gate, NativeGate | GateFamily) for gate in members):
            raise InputError(f"gates must be a list of NativeGate or GateFamily, got {gates!r}")
        if cost not in ("duration", "error"):
            raise InputError(f"cost must be 'duration' or 'error', got {cost!r}")
        vars(self).update(
            gates=members,
            local_duration=number("local_duration", local_duration),
            local_error=number("local_error", local_error, most=1),
            cost=cost,
            max_length=None if max_length is None else integer("max_length", max_length, least=1),
        )
        for name in self.names:
            if self.names.count(name) > 1:
                raise InputError(f"gates must have different names, got {name!r} more than once")
        if cost == "error":
            self._require_errors("cost='error'")

    @property
    def names(self) -> list[str]:
        """The name of each gate, in order."""
        return [gate.name for gate in self.gates]

    @property
    def usable(self) -> bool:
        """Whether any gate works."""
        return not all(is_dead(gate) for gate in self.gates)

    @cached_property
    def coverage(self) -> "Coverage":
        """The sequences that synthesis chooses from, with their costs and regions."""
        from effgates.synthesis.coverage import coverage_of  # It needs much of SciPy.

        return coverage_of(self.names, self.cost, self._search)

    def with_gates(self, *gates: NativeGate | GateFamily) -> "GateSet":
        """A copy with these gates added, each replacing any gate of the same name.

        Args:
            *gates: Native gates and families.

        Returns:
            The new gate set, with the same costs and limit.
        """
        merged = {gate.name: gate for gate in (*self.gates, *gates)}
        return replace(self, gates=tuple(merged.values()))

    def synthesize(
        self, unitary: ArrayLike, *, approximate: bool = False, tolerance: float = UNITARY_TOLERANCE
    ) -> QuantumCircuit:
        """The cheapest circuit of ``rz``, ``sx``, ``x`` and these gates that equals ``unitary``.

        Args:
            unitary: A (4, 4) matrix in Qiskit's qubit order, or a Qiskit gate, circuit or operator.
            approximate: Minimize the sum of gate errors and infidelity, in place of being exact.
            tolerance: How far from unitary the input may be, in spectral norm.

        Returns:
            A circuit on (control, target). Unless approximate, every entry agrees to 1e-10, global
            phase included. Its ``metadata["infidelity"]`` is the average gate infidelity that
            approximation introduced.

        Raises:
            InputError: If a target is not unitary, or approximation lacks a gate's error.
            UnreachableError: If no sequence reaches a target. The message says what is missing.
        """
        return self._batch(one_unitary(unitary, tolerance=tolerance)[None], approximate)[0]

    def synthesize_many(
        self,
        unitaries: ArrayLike,
        *,
        approximate: bool = False,
        tolerance: float = UNITARY_TOLERANCE,
    ) -> Batch:
        """Solve an (N, 4, 4) batch as :meth:`synthesize` does, and build no circuit until asked.

        Args:
            unitaries: An (N, 4, 4) array, or a list of what :meth:`synthesize` takes.
            approximate: Minimize the sum of gate errors and infidelity, in place of being exact.
            tolerance: How far from unitary the input may be, in spectral norm.

        Returns:
            The solved blocks, as arrays.

        Raises:
            InputError: If a target is not unitary, or approximation lacks a gate's error.
            UnreachableError: If no sequence reaches a target. The message says what is missing.
        """
        targets = nearest_unitary(unitaries, tolerance=tolerance, name="unitaries")
        return self._batch(targets.reshape(-1, 4, 4), approximate)

    def _batch(self, targets: NDArray[np.complex128], approximate: bool) -> Batch:
        search, infidelities = self._search, np.zeros(len(targets))
        if approximate:
            search = self._error_search
            targets, infidelities = best_approximations(search, targets)
        solution = solve(search, targets)
        for position, gate in enumerate(self.gates):
            if isinstance(gate, GateFamily):
                # Converting from a Weyl coordinate can round an angle past the end of its range.
                used = solution.gate_indices == position
                solution.angles[used] = solution.angles[used].clip(*gate.angle_range)
        return Batch(self, *solution, infidelities)

    @cached_property
    def _search(self) -> SequenceSearch:
        if self.cost == "error":
            return self._error_search
        steps = steps_of(self.gates, "duration", self.local_duration)
        return SequenceSearch(steps, self.max_length)

    @cached_property
    def _error_search(self) -> SequenceSearch:
        self._require_errors("approximate synthesis")
        return SequenceSearch(steps_of(self.gates, "error", self.local_error), self.max_length)

    def _require_errors(self, purpose: str) -> None:
        unknown = [gate.name for gate in self.gates if gate.error is None]
        if unknown:
            raise InputError(f"{purpose} needs every gate's error=; it is missing from {unknown}")

    def __getitem__(self, name: str) -> Any:
        """The native gate or family called ``name``."""
        for gate in self.gates:
            if gate.name == name:
                return gate
        raise NotFoundError(f"no gate {name!r}; the gate set has {', '.join(self.names)}")

    def __contains__(self, item: object) -> bool:
        return item in self.names or item in self.gates

    def __iter__(self) -> Iterator[NativeGate | GateFamily]:
        return iter(self.gates)

    def __len__(self) -> int:
        return len(self.gates)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __repr__(self) -> str:
        return f"<GateSet {', '.join(self.names)}: by {self.cost}>"
