"""Probes as circuits."""

from collections.abc import Iterable, Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate
from qiskit.circuit.library import RZGate, SXGate

from effgates.characterization.probes import Probes

Layer = Sequence[Sequence[float]]
"""For the control and the target, the three ``rz`` angles around two ``sx``."""

_RZ, _SX = RZGate(0.0)._standard_gate, SXGate()._standard_gate
_QUBITS = QuantumCircuit(2).qubits


def probe_bodies(operation: Gate, probes: Probes) -> list[QuantumCircuit]:
    """Each probe of ``operation`` as a circuit of two qubits, the control first."""
    pulse, bodies = [CircuitInstruction(operation, _QUBITS)], []
    for angles, repetitions, interleaved in zip(
        probes.angles.tolist(), probes.repetitions.tolist(), probes.interleaved, strict=True
    ):
        first, repeated, last = map(_layer, angles)
        cycle = repeated + pulse if interleaved else pulse
        bodies.append(_body(first + pulse + cycle * (repetitions - 1) + last))
    return bodies


def between_layers(operation: Gate, layers: Iterable[Layer]) -> QuantumCircuit:
    """A circuit of two qubits with ``operation`` between each two of ``layers``."""
    pulse = CircuitInstruction(operation, _QUBITS)
    return _body([item for layer in layers for item in (pulse, *_layer(layer))][1:])


def _body(items: list[CircuitInstruction]) -> QuantumCircuit:
    circuit = QuantumCircuit(_QUBITS, name="probe")
    for item in items:
        circuit._append(item)
    return circuit


def _layer(angles: Layer) -> list[CircuitInstruction]:
    items = []
    for qubit, own in zip(_QUBITS, angles, strict=True):
        sx = CircuitInstruction.from_standard(_SX, [qubit], [])
        first, middle, last = (CircuitInstruction.from_standard(_RZ, [qubit], [a]) for a in own)
        items += [first, sx, middle, sx, last]
    return items
