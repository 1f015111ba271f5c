"""Append many single-qubit gates to a Qiskit circuit or DAG.

Building instructions in Python costs several times as much as finding them, so a kernel hands them
to Qiskit's C API. That API may change between releases: it is used only while its functions declare
the signatures that the kernel calls them with, and Python does the work otherwise.
"""

import ctypes
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import RXGate, RZGate, SXGate, XGate
from qiskit.dagcircuit import DAGCircuit

from effgates._utils.jit import kernel
from effgates.synthesis.single_qubit.euler import RX, RZ, SX, X


def gate_writer(
    output: QuantumCircuit | DAGCircuit, operations: np.ndarray
) -> Callable[[int, int], None]:
    """A function that appends ``operations[start:stop]`` to ``output``.

    The function borrows ``output``: the caller keeps that alive, and to one thread, while using it.
    """
    to_dag = isinstance(output, DAGCircuit)
    binding = _c_binding(to_dag)
    if binding is None:
        return partial(_append_in_python, output, operations)
    borrow, function, codes = binding
    handle = ctypes.addressof(borrow(output if to_dag else output._data).contents)
    # Numba recognizes a plain array faster than one of records.
    return partial(_append_in_c, function, to_dag, handle, codes, operations.view(np.uint32))


@cache
def _c_binding(to_dag: bool) -> tuple[Any, int, int] | None:
    """The function that borrows, the address of the one that appends, and a byte a gate code."""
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
    return borrow, ctypes.cast(append, ctypes.c_void_p).value or 0, codes


def _append_in_python(
    output: QuantumCircuit | DAGCircuit, operations: np.ndarray, start: int, stop: int
) -> None:
    append = output.apply_operation_back if isinstance(output, DAGCircuit) else output.append
    for angle, qubit, gate in operations[start:stop].tolist():
        if gate in (RZ, RX):
            append(RZGate(angle) if gate == RZ else RXGate(angle), (output.qubits[qubit],))
        else:
            append(SXGate() if gate == SX else XGate(), (output.qubits[qubit],))


@kernel
def _append_in_c(
    function: int,
    to_dag: bool,
    handle: int,
    codes: int,
    words: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """An operation is four 32-bit words: two of its angle, then its qubit and its gate."""
    for index in range(4 * start, 4 * stop, 4):
        code = np.uint8(codes >> 8 * words[index + 3])
        angle = np.intp(words.ctypes.data) + 4 * index
        qubit = angle + 8
        if to_dag:
            _call(function, (handle, code, qubit, angle, np.uint8(0)))
        else:
            _call(function, (handle, code, qubit, angle))


@intrinsic
def _call(typing_context: Any, address: Any, arguments: Any = None) -> Any:
    """Call the C function at an address. Unlike a ctypes global, this leaves a kernel cacheable."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = [builder.extract_value(values[1], index) for index in range(len(arguments))]
        kind = ir.FunctionType(ir.IntType(32), [value.type for value in unpacked])
        bytes_ = {index: ("zeroext",) for index, t in enumerate(arguments) if t == types.uint8}
        return builder.call(
            builder.inttoptr(values[0], kind.as_pointer()), unpacked, arg_attrs=bytes_
        )

    return types.uint32(address, arguments), generate
