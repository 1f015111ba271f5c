"""A device as a Qiskit ``Target``."""

from typing import Any

import numpy as np
from qiskit import circuit as qc
from qiskit.circuit import library
from qiskit.providers import QubitProperties
from qiskit.transpiler import InstructionProperties, Target

from effgates.device.parts import DeviceParts, Pair
from effgates.gates import GateFamily, NativeGate
from effgates.synthesis import GateSet
from effgates.synthesis.steps import is_dead

_CONTROL_FLOW = {
    "if_else": qc.IfElseOp,
    "while_loop": qc.WhileLoopOp,
    "for_loop": qc.ForLoopOp,
    "switch_case": qc.SwitchCaseOp,
    "break_loop": qc.BreakLoopOp,
    "continue_loop": qc.ContinueLoopOp,
    "box": qc.BoxOp,
}

_KNOWN_TO_QISKIT = frozenset({"cx", "cz", "ecr", "iswap", "rxx", "ryy", "rzx", "rzz"})


class DeviceTarget(Target):
    """A target that remembers its device, since a name's unitary may differ from pair to pair."""

    device: DeviceParts

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "device": self.device}

    def __setstate__(self, state: Any) -> None:
        super().__setstate__(state)
        self.device = state["device"]


def build_target(device: DeviceParts) -> Target:
    """The working instructions of ``device``, with their durations and errors.

    A name whose unitary differs between pairs is listed as an opaque gate, and a family with the
    figures of its widest angle. Only ``translation_method="effgates"`` knows the rest.

    Args:
        device: A :class:`~effgates.Device`.

    Returns:
        A Qiskit target, whose durations are in seconds.
    """
    target = single_qubit_target(device)
    by_name: dict[str, dict[Pair, NativeGate | GateFamily]] = {}
    for pair, gates in device.gate_sets.items():
        for gate in working_gates(gates):
            pulses = gate.pulses if isinstance(gate, GateFamily) else None
            by_name.setdefault((pulses or gate).name, {})[pair] = gate
    for name, members in by_name.items():
        properties = {
            pair: InstructionProperties(*duration_and_error(gate)) for pair, gate in members.items()
        }
        target.add_instruction(_representative(name, list(members.values())), properties)
    if _KNOWN_TO_QISKIT.isdisjoint(target):
        # Qiskit's first stage opens wide gates only into names that it has rules for.
        target.add_instruction(library.CXGate(), {})
    return target


def single_qubit_target(device: DeviceParts) -> DeviceTarget:
    """Everything but the two-qubit gates."""
    timing = device.timing
    target = DeviceTarget(
        description=device.name,
        num_qubits=device.num_qubits,
        dt=timing.dt if timing else None,
        qubit_properties=[QubitProperties(q.t1, q.t2, q.frequency) for q in device.qubits],
    )
    target.device = device

    def add(operation: qc.Instruction, figures: Any) -> None:
        properties = {
            (index,): InstructionProperties(*found)
            for index, qubit in enumerate(device.qubits)
            if (found := figures(qubit)) is not None
        }
        if properties:
            target.add_instruction(operation, properties)

    angle = qc.Parameter("angle")
    add(library.RZGate(angle), lambda qubit: (0.0, 0.0))
    for gate in (library.SXGate(), library.XGate()):
        add(gate, lambda qubit: (qubit.sx_duration, qubit.sx_error))
    add(
        library.RXGate(angle),
        lambda q: None if q.rx_duration is None else (q.rx_duration, q.rx_error),
    )
    add(
        qc.Measure(), lambda q: (q.readout_duration, q.readout_errors and sum(q.readout_errors) / 2)
    )
    add(
        qc.Reset(),
        lambda q: (q.readout_duration and q.readout_duration + (q.sx_duration or 0), None),
    )
    add(qc.Delay(angle), lambda qubit: (None, None))
    for name, kind in _CONTROL_FLOW.items():
        target.add_instruction(kind, name=name)
    return target


def working_gates(gates: GateSet) -> list[NativeGate | GateFamily]:
    return [gate for gate in gates.gates if not is_dead(gate)]


def duration_and_error(gate: NativeGate | GateFamily) -> tuple[float, float | None]:
    """Of a gate, or of a family at its widest angle."""
    if isinstance(gate, NativeGate):
        return gate.duration, gate.error
    widest = max(gate.angle_range, key=abs)
    return gate.duration_at(widest), gate.error_at(widest)


def _representative(name: str, members: list[NativeGate | GateFamily]) -> qc.Gate:
    first = members[0]
    if all(isinstance(gate, GateFamily) and gate.pulses is None for gate in members):
        return library.get_standard_gate_name_mapping()[name]
    if isinstance(first, NativeGate) and all(
        gate is first
        or (isinstance(gate, NativeGate) and np.array_equal(gate.unitary, first.unitary))
        for gate in members
    ):
        return first.instruction
    return qc.Gate(name, 2, [])
