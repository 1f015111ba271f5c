"""Gates with unbound parameters, as fixed gates between rz gates with symbolic angles.

Two fixed single-axis gates make any angle between their difference and their sum::

    rzx(t) = rz(-alpha) rzx(k2) rz(phi) rzx(k1) rz(-beta),    each rz on the target

This is the two-pulse motif of "No need to calibrate" (appendix B) for a target (t, 0, 0). Its
angles are written so that they lose no digits at t = 0 or at the ends of the interval.
"""

import math
from collections.abc import Sequence

import numpy as np
from qiskit.circuit import ParameterExpression
from qiskit.circuit.library import RXGate, RZGate, RZXGate
from qiskit.dagcircuit import DAGOpNode

from effgates._utils.expressions import Angle
from effgates.device import Pair
from effgates.gates import GateFamily
from effgates.synthesis import GateSet
from effgates.synthesis.emission.circuits import AXIS_TO_Z, gate_table
from effgates.transpiler.blocks import DIAGONAL_FRAME, BlockCircuit, Matrix
from effgates.transpiler.couplings import Couplings
from effgates.transpiler.parameter_ranges import Interval, ParameterRanges
from effgates.transpiler.rotation_plans import SLACK, Motif, RotationPlan, plan_rotation

_ROTATIONS = frozenset({"rx", "ry", "rz", "p", "u1"})
_CONTROLLED = frozenset({"crx", "cry", "crz", "cp", "cu1"})
_PAULI_PAIRS = frozenset({"rxx", "ryy", "rzz", "rzx"})
PARAMETRIC_GATES = _ROTATIONS | _CONTROLLED | _PAULI_PAIRS | {"u", "global_phase"}
"""Every other parametrized gate is defined by these."""

_MARGIN = 10 * SLACK
"""Formulas are widened by this angle, so that rounding never takes them out of their domain."""


class ParametricGates:
    """Adds parametrized gates to a circuit, whose wire ``i`` is the device's ``physical[i]``."""

    def __init__(
        self,
        circuit: BlockCircuit,
        physical: Sequence[int],
        couplings: Couplings,
        ranges: ParameterRanges,
    ) -> None:
        self._circuit, self._physical = circuit, physical
        self._couplings, self._ranges = couplings, ranges
        self._plans: dict[tuple[int, Interval | None], RotationPlan] = {}

    def add(self, name: str, params: Sequence[Angle], wires: Sequence[int]) -> None:
        """Add one of ``PARAMETRIC_GATES``."""
        angle, phases = params[0], self._circuit.phases
        axis = name[-1] if name[-1] in "xy" else "z"
        if name == "global_phase":
            phases.append(angle)
        elif name == "u":
            for axis, value in (("z", params[2]), ("y", angle), ("z", params[1])):
                self._rotate(wires[0], value, axis)
            phases.append((params[1] + params[2]) / 2)
        elif name in _ROTATIONS:
            self._rotate(wires[0], angle, axis)
            if name in ("p", "u1"):
                phases.append(angle / 2)
        elif name in _PAULI_PAIRS:
            self._change_axes(wires, [AXIS_TO_Z[axis] for axis in name[1:]])
            self._rzz(wires[0], wires[1], angle)
            self._change_axes(wires, [AXIS_TO_Z[axis].conj().T for axis in name[1:]])
        else:
            if name in ("cp", "cu1"):
                self._rotate(wires[0], angle / 2)
                phases.append(angle / 4)
            self._circuit.add_one_qubit(wires[1], AXIS_TO_Z[axis])
            self._rotate(wires[1], angle / 2)
            self._rzz(wires[0], wires[1], -angle / 2)
            self._circuit.add_one_qubit(wires[1], AXIS_TO_Z[axis].conj().T)

    def _change_axes(self, wires: Sequence[int], matrices: Sequence[Matrix]) -> None:
        for wire, matrix in zip(wires, matrices, strict=True):
            self._circuit.add_one_qubit(wire, matrix)

    def _rotate(self, wire: int, angle: Angle, axis: str = "z") -> None:
        symbolic = isinstance(angle, ParameterExpression) and bool(angle.parameters)
        native = "x" if symbolic and axis != "z" and self._is_one_pulse(wire, angle) else "z"
        change = AXIS_TO_Z[native].conj().T @ AXIS_TO_Z[axis]
        self._circuit.add_one_qubit(wire, change)
        if not symbolic:
            self._circuit.add_one_qubit(wire, RZGate(float(angle)).to_matrix())
        elif native == "x":
            self._circuit.keep(DAGOpNode(RXGate(angle)), [wire])
        else:
            node = DAGOpNode(RZGate(angle))
            self._circuit.keep(node, [wire], [DIAGONAL_FRAME])
        self._circuit.add_one_qubit(wire, change.conj().T)

    def _is_one_pulse(self, wire: int, angle: ParameterExpression) -> bool:
        if self._couplings.device.qubits[self._physical[wire]].rx_duration is None:
            return False
        interval = self._ranges.interval(angle)
        return interval is not None and interval[0] >= 0 and interval[1] <= math.pi

    def _rzz(self, first: int, second: int, angle: ParameterExpression) -> None:
        interval = self._ranges.interval(angle)
        pair = self._physical[first], self._physical[second]
        plans = {way: self._plan(way, interval) for way in self._couplings.directions(pair)}
        direction = min(plans, key=lambda way: plans[way].cost)
        plan, gates = plans[direction], self._couplings.device[direction]
        wires = (first, second) if direction == pair else (second, first)

        # rzz(n pi) is rz(n pi) on both qubits, with the phase n pi / 2.
        if plan.folded:
            reduced = angle.tan().arctan()
            whole = angle - reduced
        else:
            reduced = plan.sign * angle - plan.half_turns * math.pi
            whole = plan.sign * plan.half_turns * math.pi
        for wire in wires:
            self._rotate(wire, whole)
        self._circuit.phases.append(whole / 2)

        change = np.diag([1, plan.sign]) @ AXIS_TO_Z["x"].conj().T
        self._circuit.add_one_qubit(wires[1], change)
        low = sum(motif.low for motif in plan.motifs)
        width = sum(motif.high - motif.low for motif in plan.motifs)
        for motif in plan.motifs:
            share = reduced
            if len(plan.motifs) > 1:
                share = motif.low + (reduced - low) * ((motif.high - motif.low) / width)
            if motif.family is not None:
                self._family_gate(wires, gates, motif, share)
            elif len(motif.angles) == 1:
                self._circuit.add_two_qubit(*wires, RZXGate(motif.low).to_matrix())
            else:
                self._two_gates(wires, motif, share if plan.folded else _guarded(share, motif))
        self._circuit.add_one_qubit(wires[1], change.conj().T)

    def _plan(self, pair: Pair, interval: Interval | None) -> RotationPlan:
        key = self._couplings.numbers[pair], interval
        if key not in self._plans:
            self._plans[key] = plan_rotation(self._couplings.device[pair], interval)
        return self._plans[key]

    def _two_gates(self, wires: Pair, motif: Motif, angle: ParameterExpression) -> None:
        beta, phi, alpha = _motif_angles(motif, angle)
        for z_angle, fixed in zip((-beta, phi), motif.angles, strict=True):
            self._rotate(wires[1], z_angle)
            self._circuit.add_two_qubit(*wires, RZXGate(fixed).to_matrix())
        self._rotate(wires[1], -alpha)

    def _family_gate(
        self, wires: Pair, gates: GateSet, motif: Motif, angle: ParameterExpression
    ) -> None:
        assert motif.family is not None
        family = gates.gates[motif.family]
        assert isinstance(family, GateFamily)
        flip = (1 - angle.sign()) * (math.pi / 2) if motif.signed else 0.0
        angle = angle.abs() if motif.signed else angle
        low, high = family.angle_range
        reach = self._ranges.interval(angle)
        if reach is None or reach[0] < low or reach[1] > high:
            inset = min(_MARGIN, (high - low) / 2)
            angle = angle * (1 - 2 * inset / (high - low)) + inset * (high + low) / (high - low)
        changes = [
            AXIS_TO_Z[native].conj().T @ AXIS_TO_Z[axis]
            for native, axis in zip(family.name[1:], "zx", strict=True)
        ]
        self._rotate(wires[1], flip)
        self._change_axes(wires, changes)
        node = DAGOpNode(family.instruction(angle))
        frames = gate_table(gates).frames[1 + 2 * motif.family :][:2]
        self._circuit.keep(node, wires, self._circuit.add_frames(frames))
        self._change_axes(wires, [change.conj().T for change in changes])
        self._rotate(wires[1], -flip)


def _motif_angles(motif: Motif, angle: ParameterExpression) -> tuple[Angle, Angle, Angle]:
    """The angles beta, phi and alpha. All follow from one arcsine, so their errors cancel."""
    if math.isinf(motif.high):
        return math.pi / 2, math.pi - angle, math.pi / 2
    first, second = motif.angles
    mean, skew = (first + second) / 2, (second - first) / 2
    sine, top = (angle / 2).sin(), math.sin(mean) + _MARGIN
    if first == second:
        cosine = sine / top
    else:
        bottom = math.sin(skew) - _MARGIN
        cosine = ((sine - bottom) * (sine + bottom) / (top**2 - bottom**2)) ** 0.5
    half = cosine.arcsin()
    ratio = cosine * math.cos(mean) / (half.cos() * math.cos(skew) + (angle / 2).cos())
    common = math.pi / 2 - 2 * ratio.arctan()
    if first == second:
        return common, math.pi - 2 * half, common
    opposite = 2 * (half.cos() * math.sin(skew) / (cosine * math.sin(mean) + sine)).arctan()
    return common + opposite, math.pi - 2 * half, common - opposite


def _guarded(angle: ParameterExpression, motif: Motif) -> ParameterExpression:
    """The same angle, in a form that Qiskit refuses to bind outside the motif's interval."""
    if math.isinf(motif.high):
        return angle
    middle, half = (motif.high + motif.low) / 2, (motif.high - motif.low) / 2 + _MARGIN
    return middle + half * ((angle - middle) / half).arcsin().sin()
