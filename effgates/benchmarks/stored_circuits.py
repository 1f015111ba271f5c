"""Compiled circuits as plain records, which hold their pulses and so need no device or compiler."""

import hashlib
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, CircuitError, CircuitInstruction, Delay, Instruction

from effgates.device import Device
from effgates.errors import InputError
from effgates.files.circuits import dump_circuit, parse_circuit
from effgates.files.limits import check_width
from effgates.files.native import restore_native_gates
from effgates.files.standard import STANDARD
from effgates.gates import NativeGate, NativeInstruction
from effgates.pulses import RxLaw, RxPulse


@dataclass(frozen=True)
class _Operation:
    """An instruction without its wires and angles."""

    name: str
    qubits: int
    clbits: int
    angles: int
    unit: str | None = None
    native: NativeGate | None = None
    law: RxLaw | None = None

    def build(self, angles: list[float]) -> Instruction:
        if self.native is not None:
            return self.native.instruction
        if self.law is not None:
            return RxPulse(angles[0], self.law)
        if self.name == "barrier":
            return Barrier(self.qubits)
        if self.name == "delay":
            return Delay(round(angles[0]) if self.unit == "dt" else angles[0], self.unit)
        return STANDARD[self.name].base_class(*angles)


@dataclass(frozen=True)
class StoredCircuit:
    """A circuit's steps, as indices into ``operations`` with all their wires and angles in a row.

    A circuit with control flow is kept as OpenQASM 3 in ``program``.
    """

    name: str
    qubits: int
    clbits: int
    operations: tuple[_Operation, ...] = ()
    steps: tuple[int, ...] = ()
    wires: tuple[int, ...] = ()
    angles: tuple[float, ...] = ()
    program: str | None = None

    @classmethod
    def of(cls, circuit: QuantumCircuit) -> "StoredCircuit":
        """The record of a compiled circuit whose parameters are bound."""
        shape = circuit.name, circuit.num_qubits, circuit.num_clbits
        if circuit.has_control_flow_op():
            return cls(*shape, program=dump_circuit(circuit, "qasm3").decode())
        index = {bit: i for bits in (circuit.qubits, circuit.clbits) for i, bit in enumerate(bits)}
        known: dict[tuple[Any, ...], int] = {}
        steps, wires, angles = list[int](), list[int](), list[float]()
        for step in circuit.data:
            operation = None if step.is_standard_gate() else step.operation
            native = operation.native if isinstance(operation, NativeInstruction) else None
            params = () if native else step.params
            sizes = len(step.qubits), len(step.clbits), len(params)
            unit = operation.unit if isinstance(operation, Delay) else None
            key = step.name, *sizes, unit, native, getattr(operation, "law", None)
            steps.append(known.setdefault(key, len(known)))
            wires += [index[bit] for bit in (*step.qubits, *step.clbits)]
            angles += map(float, params)
        operations = tuple(_without_fit(_Operation(*key)) for key in known)
        return cls(*shape, operations, tuple(steps), tuple(wires), tuple(angles))

    def circuit(self, device: Device, *, source: object) -> QuantumCircuit:
        """The circuit again. Only control flow needs the ``device`` that it was compiled for."""
        if self.program is not None:
            circuit, _ = parse_circuit(self.program.encode(), source=source)
            return restore_native_gates(circuit, device)
        try:
            check_width(self.qubits, self.clbits)
            return self._built()
        except (LookupError, TypeError, ValueError, CircuitError) as error:
            raise InputError(f"{source}: the circuit {self.name!r} is damaged ({error})") from None

    def _built(self) -> QuantumCircuit:
        circuit = QuantumCircuit(self.qubits, self.clbits, name=self.name)
        qubits, clbits = list(circuit.qubits), list(circuit.clbits)
        wires, angles = iter(self.wires), iter(self.angles)
        for step in self.steps:
            operation = self.operations[step]
            own = [qubits[wire] for wire in islice(wires, operation.qubits)]
            bits = [clbits[wire] for wire in islice(wires, operation.clbits)]
            built = operation.build(list(islice(angles, operation.angles)))
            if (len(set(own)), len(bits)) != (built.num_qubits, built.num_clbits):
                raise ValueError(f"{operation.name} lacks a wire")
            circuit._append(CircuitInstruction(built, own, bits))
        return circuit


def fingerprint(circuit: QuantumCircuit) -> str:
    """A digest of the circuit's instructions, with angles to nine digits."""
    index = {bit: i for bits in (circuit.qubits, circuit.clbits) for i, bit in enumerate(bits)}
    steps = [
        (
            step.name,
            [index[bit] for bit in (*step.qubits, *step.clbits)],
            [f"{float(value):.8e}" for value in step.params],
        )
        for step in circuit.data
        # A file keeps what control flow does, but not how its bodies name their bits.
        if not step.is_control_flow()
    ]
    return hashlib.sha256(repr(steps).encode()).hexdigest()


def _without_fit(operation: _Operation) -> _Operation:
    """The record of a fit is large, and the arm's device has it."""
    native = operation.native
    return replace(operation, native=replace(native, fit=None)) if native else operation
