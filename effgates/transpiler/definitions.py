"""What an operation means, as a circuit.

A gate means its definition, as it does to Qiskit's ``transpile``. Its matrix counts only where it
has no definition, or where the definition is computed from the matrix.
"""

import warnings
from collections.abc import Hashable
from functools import cache
from importlib.metadata import entry_points
from typing import Any

import numpy as np
from qiskit.circuit import Gate, Instruction, QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig

from effgates.errors import InputError
from effgates.pulses import PulseGate
from effgates.transpiler.shannon import unitary_circuit

_MOST_COMPARED = 6
"""The widest gate whose matrix is compared with its definition."""
_SAME_OPERATOR = 1e-9


def in_library(operation: Instruction) -> bool:
    """Whether an instruction's class is one of Qiskit's circuit library."""
    return operation.base_class.__module__.startswith("qiskit.circuit.library")


def is_high_level(operation: Any) -> bool:
    """Whether Qiskit has a better construction than the definition, perhaps with idle qubits."""
    if not isinstance(operation, Instruction):
        return True
    # A user's own gate may share a name with Qiskit's, and an evolution's terms keep their order.
    return (
        operation.name in _high_level_names()
        and in_library(operation)
        and not isinstance(operation, PauliEvolutionGate)
    )


def high_level_synthesis(min_qubits: int = 0) -> HighLevelSynthesis:
    """Qiskit's constructions for wide gates, set to preserve the operator on every input."""
    return HighLevelSynthesis(
        hls_config=HLSConfig(PauliEvolution=["basic"]),
        min_qubits=min_qubits,
        qubits_initially_zero=False,
    )


def definition_of(operation: Any) -> QuantumCircuit | None:
    """The circuit to put in an operation's place, or None if the operation stays.

    Raises:
        InputError: If it can neither stay nor be defined.
    """
    name, width = operation.name, operation.num_qubits
    if isinstance(operation, PulseGate):
        return None
    try:
        if not isinstance(operation, Instruction):
            return _synthesized(operation)
        if not isinstance(operation, UnitaryGate) and operation.definition is not None:
            return operation.definition
        if isinstance(operation, Gate) and hasattr(operation, "__array__"):
            return None if width in (1, 2) else unitary_circuit(operation.to_matrix())
    except (QiskitError, TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        advice = "; bind its parameters first" if _is_unbound(operation) else ""
        cause = getattr(error, "message", error)
        raise InputError(f"Qiskit cannot decompose {name!r}: {cause}{advice}") from error
    if is_high_level(operation):
        raise InputError(
            f"Qiskit builds {name!r} only with auxiliary qubits that it knows to be zero, and a "
            "compiled circuit must hold for every input; give it those qubits yourself, with the "
            "gate's function in qiskit.synthesis, or apply Qiskit's HighLevelSynthesis first"
        )
    if isinstance(operation, Gate) and width not in (1, 2):
        raise InputError(f"gate {name!r} has no matrix or definition")
    return None


def lazy_program(operation: Any) -> Any:
    """The program from which an OpenQASM reader defines each use of a gate anew, if any.

    Should Qiskit's OpenQASM 2 reader rename it, nested definitions only take longer.
    """
    return getattr(operation, "_bytecode", None) or getattr(operation, "shared_program", None)


def definition_key(operation: Any) -> tuple[Hashable, Any]:
    """A key that operations share only if their definitions are equal, and what to keep alive."""
    program = lazy_program(operation)
    if program and all(isinstance(value, float) for value in operation.params):
        return (*map(id, program), *operation.params), program
    return id(operation), operation


def warn_if_matrix_differs(operation: Any) -> None:
    """Say so if ``Operator`` reads a user's gate otherwise than its definition does."""
    if (
        not isinstance(operation, Gate)
        or operation.base_class.__module__.startswith(("qiskit.", "effgates."))
        or not hasattr(operation, "__array__")
        or operation.num_qubits > _MOST_COMPARED
        or _is_unbound(operation)
    ):
        return
    try:
        distance = np.abs(operation.to_matrix() - Operator(operation.definition).data).max()
    except QiskitError:
        return
    if distance > _SAME_OPERATOR:
        warnings.warn(
            f"the matrix of gate {operation.name!r} differs from its definition; "
            "the definition is compiled",
            stacklevel=2,
        )


def _is_unbound(operation: Any) -> bool:
    return any(getattr(value, "parameters", None) for value in getattr(operation, "params", ()))


def _synthesized(operation: Any) -> QuantumCircuit:
    alone = QuantumCircuit(operation.num_qubits)
    alone.append(operation, alone.qubits)
    synthesized = high_level_synthesis()(alone)
    if not all(isinstance(step.operation, Instruction) for step in synthesized.data):
        raise InputError(f"operation {operation.name!r} has no definition in gates")
    return synthesized


@cache
def _high_level_names() -> frozenset[str]:
    return frozenset(name.split(".")[0] for name in entry_points(group="qiskit.synthesis").names)
