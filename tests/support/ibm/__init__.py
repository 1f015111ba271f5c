"""A stand-in for IBM's service on loopback, to which Runtime's real client talks."""

from qiskit import QuantumCircuit

from tests.support.ibm.server import DROP, SILENCE
from tests.support.ibm.service import TOKEN, Service

__all__ = ["DROP", "SILENCE", "TOKEN", "Killed", "Service", "flip"]


class Killed(BaseException):
    """Ends a run as a signal would, past every handler."""


def flip(*qubits):
    """A circuit that reads 1 from these of two qubits."""
    circuit = QuantumCircuit(2, 2)
    for qubit in qubits:
        circuit.x(qubit)
    circuit.measure([0, 1], [0, 1])
    return circuit
