"""The ``rz``, ``sx`` and ``x`` gates of a circuit, as an array.

Looking at each instruction from Python takes longer than compiling it did, so a kernel reads them
through Qiskit's C API. As for writing, that API is used only if it is declared as the kernel
expects, and once it has read a sample just as Python does.
"""

import ctypes
import math
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Parameter, QuantumCircuit

from effgates._utils.foreign import call, load
from effgates._utils.jit import kernel
from effgates.synthesis.single_qubit.euler import OPERATION, RX, RZ, SX, X

OTHER = RX + 1
"""The gate of every other instruction, and of an ``rz`` whose angle is not a finite float."""

_VIEW = {"name": 0, "qubits": 8, "params": 24, "name_len": 32, "num_qubits": 40, "num_params": 48}
"""The offsets that the kernel expects in Qiskit's view of an instruction."""
_VIEW_SIZE = 56
_R, _S, _X, _Z = b"rsxz"


class _Binding(NamedTuple):
    borrow: Any
    """The function that gives a pointer to a circuit's data."""
    functions: tuple[int, ...]
    """The addresses of those that give an instruction, a parameter's kind and its value."""
    real: int
    """The kind of a float."""


def scan(circuit: QuantumCircuit) -> np.ndarray:
    """An ``OPERATION`` for each instruction. Only ``rz`` has an angle."""
    binding = _c_binding()
    return _scan_in_python(circuit) if binding is None else _scan_in_c(binding, circuit)


def _scan_in_python(circuit: QuantumCircuit) -> np.ndarray:
    place = {bit: index for index, bit in enumerate(circuit.qubits)}
    rows = []
    for instruction in circuit.data:
        name = instruction.name
        if name == "rz" and type(angle := instruction.params[0]) is float and math.isfinite(angle):
            rows.append((angle, place[instruction.qubits[0]], RZ))
        elif name in ("sx", "x"):
            rows.append((0.0, place[instruction.qubits[0]], SX if name == "sx" else X))
        else:
            rows.append((0.0, 0, OTHER))
    return np.array(rows, OPERATION)


def _scan_in_c(binding: _Binding, circuit: QuantumCircuit) -> np.ndarray:
    gates = np.zeros(len(circuit), OPERATION)
    handle = ctypes.addressof(binding.borrow(circuit._data).contents)
    _fill(binding.functions, binding.real, handle, gates)
    return gates


@cache
def _c_binding() -> _Binding | None:
    """The C API, if it can be trusted."""
    sample = QuantumCircuit(3)
    sample.rz(0.25, 2)
    sample.sx(1)
    sample.x(2)
    sample.rx(0.5, 0)
    sample.rz(Parameter("angle"), 1)
    try:
        capi = import_module("qiskit.capi")
        borrow, view = capi.qk_circuit_borrow_from_python, capi.QkCircuitInstructionView
        functions = capi.qk_circuit_view_instruction, capi.qk_param_kind, capi.qk_param_as_real
        parameter = ctypes.POINTER(capi.QkParam)
        expected = [
            (None, borrow.restype, ctypes.c_size_t, ctypes.POINTER(view)),
            (ctypes.c_uint8, parameter),
            (ctypes.c_double, parameter),
        ]
        if (
            [(function.restype, *function.argtypes) for function in functions] != expected
            or {name: getattr(view, name).offset for name in _VIEW} != _VIEW
            or ctypes.sizeof(view) != _VIEW_SIZE
        ):
            return None
        addresses = tuple(ctypes.cast(each, ctypes.c_void_p).value or 0 for each in functions)
        binding = _Binding(borrow, addresses, capi.QkParamKind["Real"].value.value)
        found = _scan_in_c(binding, sample)
    except (ImportError, AttributeError, KeyError, TypeError, ValueError):
        return None
    return binding if np.array_equal(found, _scan_in_python(sample)) else None


@kernel
def _fill(functions: tuple[int, ...], real: int, handle: int, gates: Any) -> None:
    view_of, kind_of, value_of = functions
    view = np.zeros(_VIEW_SIZE // 8, np.int64)
    for index in range(len(gates)):
        call(view_of, (handle, index, np.intp(view.ctypes.data)), None)
        name, qubits, _, params, length, widths, count = view
        found = gates[index]
        found.gate = OTHER
        if not 0 < length < 3 or widths != 1:  # One qubit, and no clbit.
            continue
        first: int = load(name, np.uint8)
        last: int = load(name + length - 1, np.uint8)
        if last == _X and (length == 1 or first == _S):
            found.gate = X if length == 1 else SX
        elif first == _R and last == _Z and count and call(kind_of, (params,), np.uint8) == real:
            angle: float = call(value_of, (params,), np.float64)
            if math.isfinite(angle):
                found.gate, found.angle = RZ, angle
        if found.gate != OTHER:
            found.qubit = load(qubits, np.uint32)
