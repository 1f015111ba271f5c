"""The Toffoli gate in five two-qubit gates, and the search for the variants that route best.

With V^2 = Z, CCZ(a, b, t) = CV(b, t) CX(a, b) CV^-1(b, t) CX(a, b) CV(a, t) (Barenco et al.). Any
of the three qubits can take any role, and CV(a, t) commutes with the rest. Only that gate joins a
and t, so with b in the middle of a line one swap is needed, which merges with the gate beside it.
"""

import math
from collections.abc import Callable, Iterator
from itertools import permutations
from typing import NamedTuple, TypeVar

from qiskit.circuit import CircuitInstruction, Instruction, QuantumCircuit
from qiskit.circuit.library import GlobalPhaseGate

from effgates.transpiler.unrolling import in_library

T = TypeVar("T")

_MOST_TRIALS = 48
_TRIAL_BUDGET = 4000
"""Toffoli gates to route in all of the trials: a few seconds."""


class Variant(NamedTuple):
    """Which of a Toffoli gate's qubits are (a, b, t), and whether CV(a, t) comes first."""

    roles: tuple[int, ...]
    outer_first: bool


VARIANTS = tuple(
    Variant(roles, first) for first in (False, True) for roles in permutations(range(3))
)

Choices = tuple[Variant | None, ...]
"""A variant for each Toffoli gate of a circuit; ``None`` leaves Qiskit's six CX."""


def toffoli_circuit(variant: Variant) -> QuantumCircuit:
    """Exactly ``ccx(0, 1, 2)``."""
    a, b, t = variant.roles
    circuit = QuantumCircuit(3)
    circuit.h(2)
    if variant.outer_first:
        circuit.cp(math.pi / 2, a, t)
    for sign in (1, -1):
        circuit.cp(sign * math.pi / 2, b, t)
        circuit.cx(a, b)
    if not variant.outer_first:
        circuit.cp(math.pi / 2, a, t)
    circuit.h(2)
    return circuit


def cheapest_toffolis(
    circuit: QuantumCircuit, attempt: Callable[[QuantumCircuit], T], cost: Callable[[T], float]
) -> T | None:
    """The cheapest ``attempt`` over variants of the circuit; ``None`` if it has no Toffoli gate.

    First all gates take one variant. Then, while the budget lasts, the gates on each set of three
    qubits in turn try the other variants, and six CX.
    """
    steps = list(_opened(circuit))
    triples = [frozenset(step.qubits) for step in steps if _is_toffoli(step)]
    if not triples:
        return None
    budget = max(min(_MOST_TRIALS, _TRIAL_BUDGET // len(triples)), 1)
    tried: dict[Choices, T] = {}

    def best_with(trials: Iterator[Choices]) -> Choices:
        for choices in trials:
            if choices not in tried and len(tried) < budget:
                tried[choices] = attempt(_rewritten(circuit, steps, choices))
        return min(tried, key=lambda choices: cost(tried[choices]))

    best = best_with((variant,) * len(triples) for variant in VARIANTS)
    for triple in dict.fromkeys(triples):
        if len(tried) >= budget:
            break
        best = best_with(
            tuple(variant if on == triple else old for on, old in zip(triples, best, strict=True))
            for variant in (*VARIANTS, None)
        )
    return tried[best]


def _is_toffoli(step: CircuitInstruction) -> bool:
    return step.name == "ccx" and step.is_standard_gate()


def _opened(circuit: QuantumCircuit) -> Iterator[CircuitInstruction]:
    """The instructions, with the definition in place of each gate built on Toffoli gates."""
    for step in circuit.data:
        inner = _definition(step) if len(step.qubits) >= 3 else None
        parts = [] if inner is None else list(_opened(inner))
        if inner is None or not any(map(_is_toffoli, parts)):
            yield step
            continue
        bit = dict(zip((*inner.qubits, *inner.clbits), (*step.qubits, *step.clbits), strict=True))
        for part in parts:
            yield part.replace(
                qubits=[bit[q] for q in part.qubits], clbits=[bit[c] for c in part.clbits]
            )
        if inner.global_phase != 0:
            yield CircuitInstruction(GlobalPhaseGate(inner.global_phase))


def _definition(step: CircuitInstruction) -> QuantumCircuit | None:
    """That of a user's own gate, or of a Toffoli gate in disguise."""
    operation = step.operation
    if not isinstance(operation, Instruction) or step.is_control_flow():
        return None
    # Qiskit has better constructions for its library's wide gates than their definitions.
    disguised = step.name in ("ccz", "cswap") or step.name.startswith("ccx_o")
    return operation.definition if disguised or not in_library(operation) else None


def _rewritten(
    circuit: QuantumCircuit, steps: list[CircuitInstruction], choices: Choices
) -> QuantumCircuit:
    result, variants = circuit.copy_empty_like(), iter(choices)
    for step in steps:
        if _is_toffoli(step) and (variant := next(variants)):
            result.compose(toffoli_circuit(variant), step.qubits, inplace=True, copy=False)
        else:
            result._append(step)
    return result
