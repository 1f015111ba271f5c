"""A device: qubits, and a gate set for each directed pair."""

from effgates.device.file import dump_device
from effgates.device.model import Device, parse_device
from effgates.device.parts import MAX_QUBITS, Confirmation, Fault, Pair, Qubit, Rejection

__all__ = [
    "MAX_QUBITS",
    "Confirmation",
    "Device",
    "Fault",
    "Pair",
    "Qubit",
    "Rejection",
    "dump_device",
    "parse_device",
]
