"""Counts as labs keep them: by name or in order, in Qiskit's results, and in JSON files."""

import base64
import io
import json
import os
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
from qiskit.primitives import BitArray, PubResult
from qiskit.result import Result

from effgates._utils.documents import parse_json
from effgates._utils.storage import read_bytes
from effgates.characterization.records import COUNTS
from effgates.errors import InputError

_FORMS = "counts by circuit name, a list of counts, or a Qiskit result"


@dataclass(frozen=True)
class LabCounts:
    """The unchecked counts of some circuits."""

    counts: list[object]
    names: list[Any]
    """``None`` where a circuit has no name."""
    ordered: bool = True
    """Whether the order is that of the circuits."""
    measured_at: datetime | None = None
    calibrated_at: datetime | None = None

    def has_names_among(self, names: Iterable[str]) -> bool:
        """Whether to match by name. Otherwise the order counts, since results rename circuits."""
        own = [name for name in self.names if isinstance(name, str)]
        named = len(set(own)) == len(self.names) and not set(own).isdisjoint(names)
        return named or not self.ordered

    def in_order(self, number: int) -> list[object]:
        """The counts, which must be those of ``number`` circuits."""
        if len(self.counts) != number:
            raise InputError(
                f"there are counts for {len(self.counts)} circuits, without their names, so they "
                f"cannot be matched with the {number} circuits"
            )
        return self.counts


def read_counts(source: object) -> LabCounts:
    """Counts from any of the forms in which labs keep them, or from the JSON file at a path."""
    if not isinstance(source, str | os.PathLike):
        return _counts_in(source)
    document = parse_json(read_bytes(source, limit=COUNTS.limit), source=source)
    header = None
    if isinstance(document, dict) and isinstance(document.get("format"), str):
        emptied: dict[str, Any] = document | ({"counts": {}} if "counts" in document else {})
        header = COUNTS.loads(json.dumps(emptied), source=source)
    try:
        found = _counts_in(document)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if header is None:
        return found
    return replace(found, measured_at=header.measured_at, calibrated_at=header.calibrated_at)


def _counts_in(source: Any) -> LabCounts:
    source = _untagged(source.to_dict() if isinstance(source, Result) else source)
    if isinstance(source, Mapping):
        for key in ("counts", "results", "pub_results"):
            if key in source:
                return _counts_in(source[key])
        if source and not any(isinstance(v, Iterable | None) for v in source.values()):
            raise InputError(f"expected {_FORMS}, got the counts of one circuit: {source!r:.60}")
        return LabCounts([_entry(value)[1] for value in source.values()], list(source), False)
    if not isinstance(source, Iterable) or isinstance(source, str | bytes):
        raise InputError(f"counts must be {_FORMS}, got {source!r:.60}")
    entries = [_entry(item) for item in source]
    return LabCounts([counts for _, counts in entries], [name for name, _ in entries])


def _untagged(value: Any) -> Any:
    """Runtime's encoder wraps each object. Its decoder would import what a file names."""
    return value["__value__"] if isinstance(value, Mapping) and "__value__" in value else value


def _entry(item: Any) -> tuple[Any, object]:
    """One circuit's name, if it has one, and its counts."""
    if isinstance(item, PubResult):
        return None, _joined(list(item.data.values()))
    if isinstance(item, BitArray):
        return None, _joined([item])
    item = _untagged(item)
    if not isinstance(item, Mapping):
        return None, item
    header, data = item.get("header"), _untagged(item.get("data", item))
    name = (header if isinstance(header, Mapping) else item).get("name")
    if not isinstance(data, Mapping):
        return name, data
    if isinstance(fields := data.get("fields"), Mapping):
        # A file may have been written with its keys sorted.
        order = data.get("field_names", list(fields))
        if not isinstance(order, list) or sorted(map(str, order)) != sorted(fields):
            raise InputError("the saved result of a sampler does not hold the registers it names")
        return name, _joined([_bit_array(_untagged(fields[str(key)])) for key in order])
    return name, data.get("counts", None if "data" in item else item)


def _joined(registers: Sequence[Any]) -> Mapping[str, int]:
    if not registers or not all(isinstance(r, BitArray) and r.size == 1 for r in registers):
        raise InputError(
            "each result of a sampler must hold the bits of one circuit, with no sweep"
        )
    try:
        return BitArray.concatenate_bits(registers).get_counts()
    except ValueError as error:
        raise InputError(f"the registers of a sampler's result do not match: {error}") from None


def _bit_array(saved: Any) -> BitArray:
    """Shots as Runtime saves them: a compressed NumPy array of bytes, in base 64."""
    try:
        packed = base64.b64decode(_untagged(saved["array"]))
        content = io.BytesIO(zlib.decompressobj().decompress(packed, COUNTS.limit))
        np.lib.format.read_magic(content)
        shape, fortran, _ = np.lib.format.read_array_header_1_0(content)
        array = np.frombuffer(content.read(), np.uint8)
        return BitArray(array.reshape(shape, order="F" if fortran else "C"), saved["num_bits"])
    except (KeyError, TypeError, ValueError, zlib.error):
        raise InputError("the saved result of a sampler has a damaged array of bits") from None
