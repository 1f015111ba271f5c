"""Append many single-qubit gates to a Qiskit circuit or DAG.

Building instructions in Python costs several times as much as finding them, so a kernel hands them
to Qiskit's C API. That API may change between releases. It is used only if its functions declare
the signatures that the kernel calls them with, and once it has written a sample just as Python
does. Otherwise Python does the work.
"""

import ctypes
import warnings
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import RXGate, RZGate, SXGate, XGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit

from effgates._utils.foreign import call
from effgates._utils.jit import kernel
from effgates.errors import EffgatesError
from effgates.synthesis.single_qubit.euler import OPERATION, RX, RZ, SX, X

Output: TypeAlias = QuantumCircuit | DAGCircuit
Writer = Callable[[int, int], None]

_NO_NODE = 2**32 - 1
"""A DAG's function returns the index of the new node, which is never this."""
_NO_SUCH_QUBIT = -1

_SAMPLE = np.array([(0.25, 2, RZ), (0.0, 0, SX), (0.0, 1, X), (-1.5, 2, RX)], OPERATION)


class _Binding(NamedTuple):
    borrow: Any
    """The function that gives a pointer to a Python object's data."""
    append: int
    """The address of the function that appends a gate."""
    codes: int
    """Qiskit's code for each of our gates, a byte each."""


def gate_writer(output: Output, operations: np.ndarray, spans: NDArray[np.int64]) -> Writer:
    """A function that appends, for each row of ``spans[first:last]``, ``operations[start:stop]``.

    The function borrows ``output``: the caller keeps that alive, and to one thread, while using it.
    It raises ``EffgatesError`` if Qiskit refuses a gate.
    """
    binding = _c_binding(isinstance(output, DAGCircuit))
    if binding is None:
        return partial(_append_in_python, output, operations, spans)
    return _c_writer(binding, output, operations, spans)


def _c_writer(binding: _Binding, output: Output, operations: np.ndarray, spans: NDArray) -> Writer:
    to_dag = isinstance(output, DAGCircuit)
    # A null pointer raises here.
    handle = ctypes.addressof(binding.borrow(output if to_dag else output._data).contents)
    width = output.num_qubits() if to_dag else output.num_qubits
    # Numba recognizes a plain array faster than one of records.
    words = operations.view(np.uint32)
    append = partial(
        _append_in_c, binding.append, to_dag, handle, binding.codes, width, words, spans
    )

    def write(first: int, last: int) -> None:
        if code := append(first, last):
            cause = "its qubit is out of range" if code == _NO_SUCH_QUBIT else f"exit code {code}"
            raise EffgatesError(f"Qiskit's C API could not append a gate: {cause}")

    return write


@cache
def _c_binding(to_dag: bool) -> _Binding | None:
    """The C API for DAGs or for circuits, if it can be trusted."""
    binding = _declared_binding(to_dag)
    if binding is None or _writes_like_python(binding, to_dag):
        return binding
    warnings.warn(
        "Qiskit's C API does not append gates as expected; effgates uses slower Python",
        stacklevel=2,
    )
    return None


def _declared_binding(to_dag: bool) -> _Binding | None:
    arguments = [ctypes.c_uint8, ctypes.POINTER(ctypes.c_uint32), ctypes.POINTER(ctypes.c_double)]
    try:
        capi = import_module("qiskit.capi")
        if to_dag:
            borrow, append = capi.qk_dag_borrow_from_python, capi.qk_dag_apply_gate
            arguments.append(ctypes.c_bool)
        else:
            borrow, append = capi.qk_circuit_borrow_from_python, capi.qk_circuit_gate
        names = {RZ: "RZ", SX: "SX", X: "X", RX: "RX"}
        codes = sum(capi.QkGate[name].value.value << 8 * gate for gate, name in names.items())
    except (ImportError, AttributeError, KeyError):
        return None
    if list(append.argtypes) != [borrow.restype, *arguments] or append.restype != ctypes.c_uint32:
        return None
    return _Binding(borrow, ctypes.cast(append, ctypes.c_void_p).value or 0, codes)


def _writes_like_python(binding: _Binding, to_dag: bool) -> bool:
    expected, spans = QuantumCircuit(3), np.array([[0, len(_SAMPLE)]])
    output = circuit_to_dag(expected) if to_dag else expected.copy()
    _append_in_python(expected, _SAMPLE, spans, 0, 1)
    try:
        _c_writer(binding, output, _SAMPLE, spans)(0, 1)
    except (EffgatesError, AttributeError, TypeError, ValueError):
        return False
    return bool((dag_to_circuit(output) if to_dag else output) == expected)


def _append_in_python(
    output: Output, operations: np.ndarray, spans: NDArray, first: int, last: int
) -> None:
    append = output.apply_operation_back if isinstance(output, DAGCircuit) else output.append
    bits = output.qubits
    for start, stop in spans[first:last].tolist():
        for angle, qubit, gate in operations[start:stop].tolist():
            if gate in (RZ, RX):
                append(RZGate(angle) if gate == RZ else RXGate(angle), (bits[qubit],))
            else:
                append(SXGate() if gate == SX else XGate(), (bits[qubit],))


@kernel
def _append_in_c(
    function: int,
    to_dag: bool,
    handle: int,
    codes: int,
    width: int,
    words: np.ndarray,
    spans: np.ndarray,
    first: int,
    last: int,
) -> int:
    """Return zero, or the code of the first failure.

    An operation is four 32-bit words: two of its angle, then its qubit and its gate.
    """
    for span in range(first, last):
        for index in range(4 * spans[span, 0], 4 * spans[span, 1], 4):
            if words[index + 2] >= width:  # Qiskit does not check.
                return _NO_SUCH_QUBIT
            code = np.uint8(codes >> 8 * words[index + 3])
            angle = np.intp(words.ctypes.data) + 4 * index
            qubit = angle + 8
            if to_dag:
                node: int = call(function, (handle, code, qubit, angle, np.uint8(0)), np.uint32)
                failure = _NO_NODE * (node == _NO_NODE)
            else:
                failure = np.int64(call(function, (handle, code, qubit, angle), np.uint32))
            if failure:
                return failure
    return 0
