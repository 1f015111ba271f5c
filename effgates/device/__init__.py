"""A device: qubits, and a gate set for each directed pair."""

from effgates.device.crosstalk import FrequencyShift
from effgates.device.file import dump_device
from effgates.device.model import Device, parse_device
from effgates.device.pairs import MAX_QUBITS, Pair
from effgates.device.parts import Qubit
from effgates.device.records import Confirmation, Fault, GateRecord, Rejection

__all__ = [
    "MAX_QUBITS",
    "Confirmation",
    "Device",
    "Fault",
    "FrequencyShift",
    "GateRecord",
    "Pair",
    "Qubit",
    "Rejection",
    "dump_device",
    "parse_device",
]
