"""The device that users hold."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from qiskit.transpiler import CouplingMap, Target

from effgates._utils.checks import expect
from effgates._utils.storage import PathLike, write_atomically
from effgates.device.fetch import fetch_device
from effgates.device.file import dump_device, parse_parts, read_device
from effgates.device.parts import DeviceParts, Pair, Qubit, checked_pair
from effgates.device.tables import describe_device, summary
from effgates.device.target import build_target
from effgates.errors import InputError
from effgates.gates import GateFamily, NativeGate
from effgates.synthesis import GateSet


@dataclass(frozen=True, eq=False, repr=False)
class Device(DeviceParts):
    """Gate sets by (control, target), with what is known about the qubits.

    A device is an immutable value. Its pairs are kept sorted, so that equal devices compile alike.
    ``print(device)`` lists its gates, the pulses that were learned and those that were rejected.
    """

    @classmethod
    def uniform(
        cls,
        coupling_map: CouplingMap | Iterable[Pair],
        gates: GateSet | Iterable[NativeGate | GateFamily],
    ) -> "Device":
        """The same gates on every directed edge of ``coupling_map``."""
        pairs = [checked_pair(edge) for edge in expect("coupling_map", coupling_map, Iterable)]
        width = max((max(pair) + 1 for pair in pairs), default=0)
        if isinstance(coupling_map, CouplingMap):
            width = coupling_map.size()
        if width == 0:
            raise InputError("coupling_map must have at least one pair, got none")
        gate_set = gates if isinstance(gates, GateSet) else GateSet(gates)
        return cls(dict.fromkeys(pairs, gate_set), (Qubit(),) * width)

    @classmethod
    def load(cls, path: PathLike, *, timeout: float = 10.0, token: str | None = None) -> "Device":
        """Read a device file, or fetch one from an ``http://`` or ``https://`` address.

        If the server fails or takes over ``timeout`` seconds, this warns and gives the last cached
        copy. ``token`` is the server's, by default the variable ``EFFGATES_TOKEN``.
        """
        if isinstance(path, str) and path.lstrip().lower().startswith(("http://", "https://")):
            return fetch_device(path, cls, timeout=timeout, token=token)
        return read_device(path, cls)

    def save(self, path: PathLike) -> None:
        """Write a device file, atomically. It loads to an equal device, bit for bit."""
        write_atomically(path, dump_device(self))

    def summary(self) -> str:
        """The learned pulses with their Hamiltonian coefficients, and why others were rejected."""
        return summary(self)

    @cached_property
    def target(self) -> Target:
        """The device for Qiskit's ``transpile``, with ``translation_method="effgates"``."""
        return build_target(self)

    def with_gate_sets(self, gate_sets: Mapping[Pair, GateSet]) -> "Device":
        """A copy in which the given pairs have new gate sets."""
        return replace(self, gate_sets={**self.gate_sets, **gate_sets})

    def __str__(self) -> str:
        return describe_device(self)


def parse_device(content: bytes | str, *, source: object) -> Device:
    """The device that a file's content describes. ``source`` names the file in errors."""
    return parse_parts(content, Device, source=source)
