"""The form that a QFT and a layer of commuting rotations share.

Up to single-qubit gates at its two ends, a layer is::

    for k in 0, 1, ...:  rx(x_angles[k]) on qubit k, then rzz(couplings[k, j]) for every j > k

In a QFT each rx is a Hadamard. Where all rotations commute, every x angle is zero.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from qiskit.synthesis import OneQubitEulerDecomposer

from effgates._utils.expressions import Angle
from effgates.synthesis.emission import AXIS_TO_Z
from effgates.synthesis.single_qubit.su2 import ANGLE_TOLERANCE
from effgates.transpiler.parity.rotations import Operation, diagonal_angle, z_angle

Couplings = dict[tuple[int, int], Angle]

_ZXZ = OneQubitEulerDecomposer("ZXZ")


@dataclass
class Wire:
    """One qubit's single-qubit gates in a layer, in the basis that makes its rotations diagonal.

    In time order: ``axis_in`` to Z, rz(before), rx(x_angle), rz(after), and Z to ``axis_out``.
    """

    axis_in: str
    axis_out: str
    before: Angle = 0.0
    x_angle: float = 0.0
    after: Angle = 0.0
    phase: Angle = 0.0
    rank: int | None = None
    """Its place in the order of the qubits, once an rx has fixed that."""
    partners: set[int] = field(default_factory=set)


@dataclass(frozen=True)
class Layer:
    """Rotations on connected qubits, in the form above."""

    qubits: list[int]
    wires: list[Wire]
    couplings: Couplings
    """Angles by (k, j), which are places in ``qubits`` with k < j."""
    operations: list[Operation]
    """What the layer was made from, in time order."""


class LayerBuilder:
    """Takes rotations in time order for as long as they keep the form of a layer."""

    def __init__(self, line: Sequence[int]) -> None:
        self.wires: dict[int, Wire] = {}
        self._line = line
        self._operations: list[Operation] = []
        self._ranked = 0

    def add(self, operation: Operation, singles: Sequence[Sequence[Operation]]) -> bool:
        """Add a rotation after the given single-qubit gates on each of its qubits, if it fits."""
        rotation, qubits = operation.rotation, operation.qubits
        assert rotation is not None
        wires = [
            self.wires.get(qubit) or Wire(axis, axis)
            for qubit, axis in zip(qubits, rotation.axes, strict=True)
        ]
        first, second = map(_euler_angles, wires, singles, rotation.axes)
        if first is None or second is None or not _fits(qubits, wires, first[1], second[1]):
            return False
        for side, (before, x_angle, after, phase) in enumerate((first, second)):
            wire = self.wires[qubits[side]] = wires[side]
            if x_angle:
                self._rank(wire)
                wire.before, wire.x_angle, wire.after = wire.after + before, x_angle, 0.0
            wire.after += after + rotation.local[side]
            wire.phase += phase
            wire.axis_out = rotation.axes[side]
            self._operations += singles[side]
        wires[0].partners.add(qubits[1])
        wires[1].partners.add(qubits[0])
        wires[0].phase += rotation.phase
        self._operations.append(operation)
        return True

    def layers(self) -> Iterator[Layer]:
        """A layer for each connected set of qubits. Those with no rank follow the line."""
        roots: dict[int, int] = {}
        for root in self.wires:
            pending = [root]
            while pending:
                if (qubit := pending.pop()) not in roots:
                    roots[qubit] = root
                    pending += self.wires[qubit].partners
        members, operations = defaultdict(list), defaultdict(list)
        for qubit in sorted(self.wires, key=self._order):
            members[roots[qubit]].append(qubit)
        for operation in self._operations:
            operations[roots[operation.qubits[0]]].append(operation)
        for root, qubits in members.items():
            wires = [self.wires[qubit] for qubit in qubits]
            yield Layer(qubits, wires, _couplings(qubits, operations[root]), operations[root])

    def _order(self, qubit: int) -> int:
        rank = self.wires[qubit].rank
        return self._ranked + self._line[qubit] if rank is None else rank

    def _rank(self, wire: Wire) -> None:
        """Put a qubit that gets its rx after all those that it has met."""
        met = [qubit for qubit in wire.partners if self.wires[qubit].rank is None]
        for ranked in [self.wires[qubit] for qubit in sorted(met, key=self._order)] + [wire]:
            ranked.rank = self._ranked
            self._ranked += 1


def is_negligible(angle: Angle, cutoff: float = 0.0) -> bool:
    """Whether an angle is a number below ``cutoff``, or one that synthesis takes for rounding."""
    return isinstance(angle, float) and abs(angle) < max(cutoff, ANGLE_TOLERANCE)


def _couplings(qubits: list[int], operations: list[Operation]) -> Couplings:
    place = {qubit: index for index, qubit in enumerate(qubits)}
    couplings: Couplings = defaultdict(float)
    for _, on, rotation in operations:
        if rotation is not None:
            k, j = place[on[0]], place[on[1]]
            couplings[min(k, j), max(k, j)] += rotation.angle
    return {pair: angle for pair, angle in couplings.items() if not is_negligible(angle)}


def _fits(qubits: Sequence[int], wires: Sequence[Wire], *x_angles: float) -> bool:
    """A rotation must follow the rx of its earlier qubit, and precede that of its later one."""
    first, second = wires
    if any(x_angles):
        unranked = first.rank is None and second.rank is None
        return unranked and not all(x_angles) and qubits[1] not in first.partners
    if first.rank is None or second.rank is None:
        return True
    return not (first if first.rank > second.rank else second).x_angle


def _euler_angles(
    wire: Wire, singles: Sequence[Operation], axis: str
) -> tuple[Angle, float, Angle, Angle] | None:
    """(before, x angle, after, phase) of the gates between two rotations, in their bases."""
    nodes = [single.nodes[0] for single in singles]
    if wire.axis_out == axis and (axis == "z" or not nodes):
        angles = [z_angle(node) for node in nodes]
        if None not in angles:
            known = [found for found in angles if found]
            return 0.0, 0.0, sum(a for a, _ in known), sum(phase for _, phase in known)
    matrix = AXIS_TO_Z[wire.axis_out].conj().T
    for node in nodes:
        if (factor := node.matrix) is None:
            return None
        matrix = factor @ matrix
    matrix = AXIS_TO_Z[axis] @ matrix
    if diagonal := diagonal_angle(matrix):
        return 0.0, 0.0, *diagonal
    if not np.abs(matrix @ matrix.conj().T - np.eye(2)).max() < ANGLE_TOLERANCE:
        return None
    x_angle, after, before, phase = _ZXZ.angles_and_phase(matrix)
    return before, x_angle, after, phase
