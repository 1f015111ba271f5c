"""The distinct motions of a circuit's steps."""

from typing import Any

import numpy as np

from effgates.compensation.frames import add_frames
from effgates.compensation.motion import gate_motions
from effgates.compensation.reading import number
from effgates.compensation.records import MEASURE, MOTION, OPAQUE, SYMBOLIC, WAIT, Records
from effgates.courses import STEADY, Course, course_of
from effgates.device import Device
from effgates.errors import InputError
from effgates.gates import GateFamily, NativeInstruction
from effgates.scheduling import Step
from effgates.weyl import CartanDecomposition, cartan_decomposition

# All that is not a two-qubit gate with a matrix: its kind, and the axes that pass through it.
_OTHERS = (
    (WAIT, (1, 1, 1)),
    (SYMBOLIC, (0, 0, 1)),
    (SYMBOLIC, (0, 0, 0)),
    (MEASURE, (0, 0, 0)),
    (OPAQUE, (0, 0, 0)),
)
WAITING, ABOUT_Z, _ABOUT_OTHER, MEASURING, UNKNOWN = range(-len(_OTHERS), 0)
"""Their numbers, from the end of the array of motions."""

_BY_NAME = {"measure": MEASURING, "barrier": WAITING}


class Catalogue:
    """Numbers each distinct gate from 0, and then works out all their motions at once."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._numbers: dict[Any, int] = {}
        self._gates: list[tuple[Any, Course, bool]] = []

    def number_of(self, step: Step) -> int:
        name, qubits, _, instruction, _ = step
        if name in _BY_NAME or (len(qubits) != 2 and name not in ("rz", "rx")):
            return _BY_NAME.get(name, UNKNOWN)
        if instruction.is_standard_gate() or len(qubits) == 1:
            which: Any = tuple(map(number, instruction.params))
            if None in which:
                return ABOUT_Z if name in ("rz", "rzz") else _ABOUT_OTHER
        else:
            which = id(getattr(instruction.operation, "native", None))
        key = name, qubits, which
        if key not in self._numbers:
            self._numbers[key] = len(self._gates)
            self._gates.append(self._describe(step))
        return self._numbers[key]

    def motions(self) -> tuple[Records, CartanDecomposition | None]:
        """Those of the gates and then of all else, and the gates' Cartan decompositions."""
        count = len(self._gates)
        motions = np.zeros(count + len(_OTHERS), MOTION)
        gates, others = motions[:count], motions[count:]
        others["ends"], others["still"], others["local_z"][..., 2] = STEADY.ends, True, 1.0
        others["kind"] = [kind for kind, _ in _OTHERS]
        others["transfer"][:, 0] = [np.diag(axes) for _, axes in _OTHERS]
        if not count:
            return motions, None
        matrices, courses, nominal = zip(*self._gates, strict=True)
        factors = cartan_decomposition(np.array(matrices))
        gates[:] = gate_motions(np.array(matrices), courses)
        gates["nominal"] = nominal
        add_frames(gates, factors)
        return motions, factors

    def _describe(self, step: Step) -> tuple[Any, Course, bool]:
        """A gate's matrix and course, and whether that matrix is only nominal."""
        operation, pair = step.instruction.operation, (step.qubits[0], step.qubits[1])
        if not (isinstance(operation, NativeInstruction) or step.instruction.is_standard_gate()):
            raise InputError(
                f"the gate {step.name!r} on {pair} has no matrix of the device's, so it cannot be "
                "compensated; compile the circuit or, if it is from a file, call "
                "restore_native_gates"
            )
        measured = isinstance(operation, NativeInstruction) and operation.native.fit is not None
        for gate in self._device.gate_sets.get(pair, ()):
            if isinstance(gate, GateFamily) and gate.pulses and gate.pulses.name == step.name:
                measured = gate.pulses.kind == "duration_model"
        return operation.to_matrix(), course_of(step, self._device), not measured
