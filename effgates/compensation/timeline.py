"""A scheduled circuit as the stops of its qubits."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ParameterExpression

from effgates.compensation._phases import compose
from effgates.compensation.frames import add_frames
from effgates.compensation.motion import gate_motions
from effgates.compensation.qubits import grid_of, qubit_records
from effgates.compensation.records import (
    LONGEST_BLOCK,
    MEASURE,
    MOTION,
    OPAQUE,
    STOP,
    SYMBOLIC,
    WAIT,
    Records,
)
from effgates.courses import STEADY, Course, course_of
from effgates.device import Device
from effgates.errors import InputError
from effgates.gates import GateFamily, NativeInstruction
from effgates.scheduling import Step, start_times, ticks
from effgates.weyl import CartanDecomposition, cartan_decomposition

_PERIOD = ticks(4e-6)
"""A long wait is cut into runs of about this length, each with echoes of its own..."""
_MOST_CUTS = 256
"""...or into this many."""

_ANGLES = {"sx": math.pi / 2, "x": math.pi}
_ALONG_Z = ("rz", "rzz")

# The motions of all that is not a two-qubit gate: its kind, and the axes that pass through it.
_OTHERS = (
    (WAIT, (1, 1, 1)),
    (SYMBOLIC, (0, 0, 1)),
    (SYMBOLIC, (0, 0, 0)),
    (MEASURE, (0, 0, 0)),
    (OPAQUE, (0, 0, 0)),
)
_WAIT, _PHASE, _ROTATION, _MEASURE, _OPAQUE = range(-len(_OTHERS), 0)


class Entry(NamedTuple):
    """An instruction other than a single-qubit gate, or a mere end of runs, in circuit order."""

    step: Step | None
    start: float
    stops: list[tuple[int, int]]
    """Each awake qubit that takes part, with the number of its stop on that qubit."""


@dataclass
class _Wire:
    earliest: float = 0.0
    asleep: bool = True
    """At the start."""
    rows: list[tuple[float, ...]] = field(default_factory=list)
    """(entry, motion, side, start, stop, the gates so far) of each stop."""
    about_x: list[bool] = field(default_factory=list)
    angles: list[float] = field(default_factory=list)


class Timeline:
    """The records of some steps, which start as late as possible.

    Qubits that are not ``awake`` start in |0>, and have no stops until something may excite them.
    """

    def __init__(self, steps: Sequence[Step], device: Device, awake: Iterable[int] = ()) -> None:
        self._device, self._grid = device, grid_of(device)
        self._wires = {qubit: _Wire(asleep=False) for qubit in awake}
        self._resting: dict[int, float] = defaultdict(float)
        self._branched = 0.0
        self._kinds: dict[Any, int] = {}
        self._gates: list[tuple[Any, Course, bool]] = []
        self.entries: list[Entry] = []
        starts, total = start_times(steps)
        for step, start in zip(steps, starts, strict=True):
            self._read(step, start)
        self._add(None, list(self._wires), _OPAQUE, total, total + 1)

        self.used = list(self._wires)
        self.qubits, self.couplers = qubit_records(device, self.used)
        self.motions, self.factors = self._motions()
        self.stops = self._stops()

    def _read(self, step: Step, start: int) -> None:
        name, qubits, duration, instruction, branches = step
        wire = self._wires.get(qubits[0]) if qubits else None
        if name in _ANGLES:
            wire = wire or self._wake(qubits[0])
            wire.about_x.append(True)
            wire.angles.append(_ANGLES[name])
        elif (
            name in ("rz", "rx")
            and (angle := _number(instruction.params[0])) is not None
            and (wire or name == "rx")
        ):
            wire = wire or self._wake(qubits[0])
            wire.about_x.append(name == "rx")
            wire.angles.append(angle)
        elif name in ("delay", "id"):
            if wire:  # Echoes may fill it, but no gate crosses it.
                self._add(None, qubits, _WAIT, start, start)
                self._add(None, qubits, _WAIT, start + duration, start + duration)
        elif branches or name in ("break_loop", "continue_loop"):
            for qubit in qubits:
                self._wake(qubit)
            everyone = [*qubits, *(qubit for qubit in self._wires if qubit not in qubits)]
            self._add(step, everyone, _OPAQUE, start, start + duration)
            self._branched = start + duration
        else:
            motion = self._motion_of(step)
            if name == "rx" or (len(qubits) == 2 and name != "barrier"):
                for qubit in qubits:
                    self._wake(qubit)
            self._add(step, qubits, motion, start, start + duration)

    def _wake(self, qubit: int) -> _Wire:
        if qubit not in self._wires:
            self._wires[qubit] = _Wire(max(self._resting[qubit], self._branched))
        return self._wires[qubit]

    def _add(
        self, step: Step | None, qubits: Sequence[int], motion: int, start: float, stop: float
    ) -> None:
        for qubit in qubits:
            self._cut(qubit, start)
        stops = []
        for side, qubit in enumerate(qubits):
            if wire := self._wires.get(qubit):
                stops.append((qubit, len(wire.rows)))
                row = len(self.entries), motion, side * (motion >= 0), start, stop, len(wire.angles)
                wire.rows.append(row)
            elif motion != _PHASE:
                self._resting[qubit] = stop
        self.entries.append(Entry(step, start, stops))

    def _cut(self, qubit: int, until: float) -> None:
        """Cut a long wait at times that neighbours share. Its gates stay in the last part."""
        wire = self._wires.get(qubit)
        if wire is None or (wire.asleep and not wire.rows):
            return
        *_, since, gates = wire.rows[-1] if wire.rows else (0.0, 0)
        if until - since > 1.5 * _PERIOD:
            period = _PERIOD * math.ceil((until - since) / (_PERIOD * _MOST_CUTS))
            period = math.ceil(period / self._grid) * self._grid
            for index in range(math.ceil(since / period + 0.25), math.ceil(until / period - 0.25)):
                time = index * period
                self.entries.append(Entry(None, time, [(qubit, len(wire.rows))]))
                wire.rows.append((len(self.entries) - 1, _WAIT, 0, time, time, gates))

    def _motion_of(self, step: Step) -> int:
        name, qubits, _, instruction, _ = step
        if name == "measure":
            return _MEASURE
        if name == "barrier":
            return _WAIT
        if name not in ("rz", "rx") and len(qubits) != 2:
            return _OPAQUE
        operation = None if instruction.is_standard_gate() else instruction.operation
        angles = tuple(_number(value) for value in instruction.params)
        if len(qubits) == 1 or None in angles:
            return _PHASE if name in _ALONG_Z else _ROTATION
        native = operation.native if isinstance(operation, NativeInstruction) else None
        key = name, qubits, angles, id(native)
        if key not in self._kinds:
            self._kinds[key] = len(self._gates)
            self._gates.append(self._describe(step, instruction.operation))
        return self._kinds[key]

    def _describe(self, step: Step, operation: Any) -> tuple[Any, Course, bool]:
        """A gate's matrix and course, and whether that matrix is only nominal."""
        pair = step.qubits[0], step.qubits[1]
        if not hasattr(operation, "__array__"):
            raise InputError(
                f"the gate {step.name!r} on {pair} has no matrix, so it cannot be compensated; "
                "characterize it and compile the circuit"
            )
        measured = isinstance(operation, NativeInstruction) and operation.native.fit is not None
        for gate in self._device.gate_sets.get(pair, ()):
            if isinstance(gate, GateFamily) and gate.pulses and gate.pulses.name == step.name:
                measured = gate.pulses.kind == "duration_model"
        return operation.to_matrix(), course_of(step, self._device), not measured

    def _motions(self) -> tuple[Records, CartanDecomposition | None]:
        others = np.zeros(len(_OTHERS), MOTION)
        others["ends"], others["still"], others["local_z"][..., 2] = STEADY.ends, True, 1.0
        others["kind"] = [kind for kind, _ in _OTHERS]
        others["transfer"][:, 0] = [np.diag(axes) for _, axes in _OTHERS]
        if not self._gates:
            return others, None
        matrices, courses, nominal = zip(*self._gates, strict=True)
        motions = np.zeros(len(matrices) + len(others), MOTION)
        gates, factors = motions[: len(matrices)], cartan_decomposition(np.array(matrices))
        gates[:], motions[len(matrices) :] = gate_motions(np.array(matrices), courses), others
        gates["nominal"] = nominal
        add_frames(gates, factors)
        return motions, factors

    def _stops(self) -> Records:
        wires = list(self._wires.values())
        rows = np.array([row for wire in wires for row in wire.rows]).reshape(-1, 6)
        counts = np.array([len(wire.rows) for wire in wires], dtype=int)
        self.qubits["end"] = np.cumsum(counts)
        self.qubits["first"] = self.qubits["end"] - counts
        self.qubits["earliest"] = [wire.earliest for wire in wires]
        self.qubits["asleep"] = [wire.asleep for wire in wires]

        stops = np.zeros(len(rows), STOP)
        for name, column in zip(
            ("instruction", "motion", "side", "start", "stop"), rows.T, strict=False
        ):
            stops[name] = column
        stops["qubit"] = np.repeat(np.arange(len(wires)), counts)
        stops["late"], stops["places"], stops["branch"] = True, 1.0, 1.0
        _find_blocks(stops)
        stops["motion"] %= len(self.motions)

        offsets = np.cumsum([0, *(len(wire.angles) for wire in wires)])
        bounds = np.r_[0, rows[:, 5].astype(int) + offsets[stops["qubit"]]]
        about_x = np.array([axis for wire in wires for axis in wire.about_x], dtype=bool)
        compose(stops, bounds, about_x, np.array([a for wire in wires for a in wire.angles], float))
        return stops


def _find_blocks(stops: Records) -> None:
    (gates,) = np.nonzero(stops["motion"] >= 0)
    controls, targets = (
        gates[np.lexsort((stops["side"][gates], stops["instruction"][gates]))].reshape(-1, 2).T
    )
    stops["partner"][controls], stops["partner"][targets] = targets, controls
    controls = np.sort(controls)
    follows = (np.diff(controls) == 1) & (np.diff(stops["partner"][controls]) == 1)
    place = np.arange(len(controls))
    position = place - np.maximum.accumulate(place * np.r_[True, ~follows][: len(place)])
    (first,) = np.nonzero(position % LONGEST_BLOCK == 0)
    stops["block"][controls[first]] = np.diff(np.r_[first, len(controls)])


def _number(value: Any) -> float | None:
    """An angle's value, or ``None`` while it has an unbound parameter."""
    return None if isinstance(value, ParameterExpression) and value.parameters else float(value)
