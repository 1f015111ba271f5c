"""The device that users hold."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from qiskit.transpiler import CouplingMap, Target

from effgates._utils.checks import expect
from effgates._utils.storage import PathLike, write_atomically
from effgates.device.crosstalk import FrequencyShift, given_shifts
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

    Args:
        gate_sets: The gates of each (control, target) pair.
        qubits: One for each qubit, coupled or not.
        name: For headings, and its key in a database.
        timing: The waveform generators' grid, if known.
        calibrated_at: When the vendor last updated anything.
        simulated: Whether results on it are to be called simulated.
        rejections: Why pulses did not become gates.
        as_of: When a monitor published it.
        confirmations: When a monitor last found each definition to hold.
        crosstalk: Static ZZ and detunings; see :meth:`with_crosstalk`.
        gate_records: The vendor's own entry for each gate.
        rotary: Radians of the rotary tone in the first half of each pair's ``ecr``.

    Raises:
        InputError: A field has the wrong type, or names a qubit that is not there.
    """

    @classmethod
    def uniform(
        cls,
        coupling_map: CouplingMap | Iterable[Pair],
        gates: GateSet | Iterable[NativeGate | GateFamily],
    ) -> "Device":
        """A device with the same gates on every pair, and nothing known about its qubits.

        Args:
            coupling_map: The directed (control, target) pairs.
            gates: What each pair offers.

        Returns:
            The device, as wide as the map.

        Raises:
            InputError: There is no pair, or one is not two different qubits.
        """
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

        Args:
            path: The file or the address.
            timeout: Seconds. If the server fails or takes longer, this warns and gives the last
                cached copy.
            token: The server's, by default the variable ``EFFGATES_TOKEN``.

        Returns:
            The device. A figure that seems not to be in seconds or hertz is warned of.

        Raises:
            InputError: The file is missing or malformed, or the server refuses.
            UnavailableError: The server gave no device, and none is cached.
        """
        if isinstance(path, str) and path.lstrip().lower().startswith(("http://", "https://")):
            return fetch_device(path, cls, timeout=timeout, token=token)
        return read_device(path, cls)

    def save(self, path: PathLike) -> None:
        """Write a device file, atomically. It loads to an equal device, bit for bit.

        Args:
            path: The file, which is replaced if it exists.

        Raises:
            InputError: It cannot be written.
        """
        write_atomically(path, dump_device(self))

    def summary(self) -> str:
        """The learned pulses with their Hamiltonian coefficients, and why others were rejected."""
        return summary(self)

    @cached_property
    def target(self) -> Target:
        """The device for Qiskit's ``transpile``, with ``translation_method="effgates"``."""
        return build_target(self)

    def with_gate_sets(self, gate_sets: Mapping[Pair, GateSet]) -> "Device":
        """A copy in which some pairs have new gate sets.

        Args:
            gate_sets: By (control, target). A pair that the device lacks is added.

        Returns:
            The new device.
        """
        return replace(self, gate_sets={**self.gate_sets, **gate_sets})

    def with_crosstalk(
        self,
        shifts: Iterable[FrequencyShift] = (),
        *,
        static_zz: Mapping[Pair, float] | None = None,
        detunings: Mapping[int, float] | None = None,
    ) -> "Device":
        """A copy with these static ZZ and detunings. It keeps those of other couplers and qubits.

        Args:
            shifts: Values with their errors and dates, such as another device's ``crosstalk``.
            static_zz: Hertz by pair, in either order, where ``H/h = zz |11><11|``.
            detunings: Hertz by qubit, where ``H/h = detuning |1><1|`` with its neighbours in 0.

        Returns:
            The new device.

        Raises:
            InputError: A value is not a finite number, or the device lacks its coupler or qubit.
        """
        if isinstance(shifts, Mapping):
            raise InputError("give values by pair as static_zz=, and values by qubit as detunings=")
        new = [
            expect("each of shifts", s, FrequencyShift) for s in expect("shifts", shifts, Iterable)
        ]
        new += given_shifts(static_zz or {}, detunings or {})
        merged = {shift.qubits: shift for shift in (*self.crosstalk, *new)}
        return replace(self, crosstalk=tuple(merged.values()))

    def __str__(self) -> str:
        return describe_device(self)


def parse_device(content: bytes | str, *, source: object) -> Device:
    """The device that a file's content describes.

    Args:
        content: The text, or its bytes.
        source: Names the file in errors.

    Returns:
        The device.

    Raises:
        InputError: The content is malformed, or of a later version.
    """
    return parse_parts(content, Device, source=source)
