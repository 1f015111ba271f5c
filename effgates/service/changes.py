"""What one round's device changes about the last one's."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from effgates.device import Confirmation, Device
from effgates.freshness import Definition, Key, definitions, last_confirmed, measured_at
from effgates.gates import NativeGate
from effgates.service.records import Change, Check


def changes_between(
    before: Device | None, after: Device, reasons: Mapping[Any, str]
) -> list[Change]:
    """Each definition that ``after`` withdraws, adds or replaces."""
    old, new = {} if before is None else definitions(before), definitions(after)
    recalibrated = before is not None and before.calibrated_at != after.calibrated_at
    default = "vendor recalibration" if recalibrated else ""
    withdrawn = [
        Change(*key, "withdrawn", reasons.get(key, reasons.get(key[0], default)))
        for key in old
        if key not in new
    ]
    return withdrawn + [
        _published(key, definition, reasons.get(key, reasons.get(key[0], default)))
        for key, definition in new.items()
        if old.get(key) != definition
    ]


def dated(before: Device | None, after: Device, time: datetime, checks: Iterable[Check]) -> Device:
    """``after`` as of ``time``, with the time at which each definition was last known to hold."""
    old, known = ({}, {}) if before is None else (definitions(before), last_confirmed(before))
    passed: dict[Key, bool] = {}
    for check in checks:
        key = check.qubits, check.gate
        passed[key] = passed.get(key, True) and check.passed
    confirmations = []
    for key, definition in definitions(after).items():
        if passed.get(key):
            confirmations.append(Confirmation(*key, time))
        elif old.get(key) == definition and key in known:
            confirmations.append(Confirmation(*key, known[key]))
        elif measured_at(definition) is None:
            # A measurement has its own date. Other definitions date from their publication.
            confirmations.append(Confirmation(*key, time))
    return replace(after, as_of=time, confirmations=tuple(confirmations))


def _published(key: Key, definition: Definition, reason: str) -> Change:
    change = Change(*key, "published", reason)
    if not isinstance(definition, NativeGate):
        return change
    return replace(
        change,
        duration=definition.duration,
        error=definition.error,
        angle=float(definition.coordinates[0]),
        angle_stderr=definition.fit.coordinates_stderr[0] if definition.fit else None,
    )
