"""The device file."""

import warnings
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, Literal

from effgates._utils.documents import Format
from effgates._utils.storage import PathLike, read_bytes
from effgates.device.crosstalk import FrequencyShift
from effgates.device.parts import AnyDevice, DeviceParts, Pair, Qubit
from effgates.device.records import Confirmation, GateRecord, Rejection
from effgates.device.units import unlikely_figures
from effgates.errors import InputError
from effgates.gates import GateFamily, NativeGate
from effgates.pulses import Timing
from effgates.synthesis import GateSet


@dataclass(frozen=True, kw_only=True)
class _SharedGateSet:
    """A gate set, stored once with all the pairs that have it."""

    pairs: tuple[Pair, ...]
    local_duration: float = 0.0
    local_error: float = 0.0
    cost: Literal["duration", "error"] = "duration"
    max_length: int | None = None
    gates: tuple[NativeGate | GateFamily, ...]


@dataclass(frozen=True)
class _Rotary:
    pair: Pair
    angle: float


@dataclass(frozen=True, kw_only=True)
class _Body:
    name: str = "device"
    simulated: bool = False
    calibrated_at: datetime | None = None
    timing: Timing | None = None
    qubits: tuple[Qubit, ...]
    gate_sets: tuple[_SharedGateSet, ...]
    rejections: tuple[Rejection, ...] = ()
    as_of: datetime | None = None
    confirmations: tuple[Confirmation, ...] = ()
    crosstalk: tuple[FrequencyShift, ...] = ()
    gate_records: tuple[GateRecord, ...] = ()
    rotary: tuple[_Rotary, ...] = ()


_FORMAT = Format("effgates.device", 2, _Body)

_LISTED = 4


def dump_device(device: DeviceParts) -> str:
    """The text of the device's file.

    Args:
        device: A :class:`~effgates.Device`.

    Returns:
        Versioned JSON, which :func:`parse_device` reads.
    """
    sharers: dict[GateSet, list[Pair]] = {}
    for pair, gates in device.gate_sets.items():
        sharers.setdefault(gates, []).append(pair)
    gate_sets = tuple(
        _SharedGateSet(pairs=tuple(pairs), **_fields(_SharedGateSet, gates, but="pairs"))
        for gates, pairs in sharers.items()
    )
    rotary = tuple(_Rotary(*item) for item in device.rotary.items())
    values = _fields(_Body, device, but="gate_sets")
    values["rotary"] = rotary
    return _FORMAT.dumps(_Body(gate_sets=gate_sets, **values))


def parse_parts(content: bytes | str, kind: type[AnyDevice], *, source: object) -> AnyDevice:
    """The device that a file's content describes. ``source`` names the file in errors."""
    body = _FORMAT.loads(content, source=source)
    if slips := list(unlikely_figures(body.qubits, body.gate_sets, getattr(body.timing, "dt", 0))):
        more = f"; and {len(slips) - _LISTED} more" if len(slips) > _LISTED else ""
        warnings.warn(f"{source}: {'. '.join(slips[:_LISTED])}{more}", stacklevel=4)
    gate_sets: dict[Pair, GateSet] = {}
    place = ""
    try:
        for index, shared in enumerate(body.gate_sets):
            place = f"gate_sets[{index}]: "
            gates = GateSet(**_fields(_SharedGateSet, shared, but="pairs"))
            for pair in shared.pairs:
                if pair in gate_sets:
                    raise InputError(f"pair {pair} already has a gate set")
                gate_sets[pair] = gates
        place = ""
        values = _fields(_Body, body, but="gate_sets")
        values["rotary"] = {item.pair: item.angle for item in body.rotary}
        return kind(gate_sets, **values)
    except InputError as error:
        raise InputError(f"{source}: {place}{error}") from None


def read_device(path: PathLike, kind: type[AnyDevice]) -> AnyDevice:
    """The device in the file at ``path``."""
    return parse_parts(read_bytes(path, limit=_FORMAT.limit), kind, source=path)


def _fields(record: type, holder: object, *, but: str) -> dict[str, Any]:
    return {item.name: getattr(holder, item.name) for item in fields(record) if item.name != but}
