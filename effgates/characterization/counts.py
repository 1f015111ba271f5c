"""Counts as they come from an executor or a lab, checked."""

import re
from collections.abc import Mapping

import numpy as np

from effgates.errors import InputError
from effgates.executor import Counts

_NUMBER = re.compile(r"0x[0-9a-f]+|0b[01]+", re.IGNORECASE)
_MOST = 10**15


def checked_counts(name: str, counts: object, width: int) -> Counts:
    """``counts`` as plain integers by bit string, or an error that names the circuit.

    Keys are bit strings, with or without spaces, or numbers such as ``0x3``. A list has one count
    for each outcome in turn. A count is any whole number, also one written as a float.
    """
    if counts is None:
        raise InputError(f"the counts of circuit {name} are missing")
    if isinstance(counts, np.ndarray):
        counts = counts.tolist()
    if isinstance(counts, list | tuple) and len(counts) == 2**width:
        counts = {hex(outcome): count for outcome, count in enumerate(counts)}
    if not isinstance(counts, Mapping):
        raise InputError(f"circuit {name}: expected counts by bit string, got {counts!r:.60}")
    checked: Counts = {}
    for key, count in counts.items():
        bits = key.replace(" ", "") if isinstance(key, str) else ""
        if bits.strip("01") and _NUMBER.fullmatch(bits):
            bits = f"{int(bits, 0):0{width}b}"
        if len(bits) != width or bits.strip("01"):
            raise InputError(
                f"circuit {name} measures {width} bits, but has counts for {key!r:.60}"
            )
        number = isinstance(count, int | float | np.integer | np.floating)
        if not number or isinstance(count, bool) or not 0 <= count <= _MOST or count % 1:
            raise InputError(f"circuit {name}: a count must be a whole number, got {count!r:.60}")
        checked[bits] = checked.get(bits, 0) + int(count)
    if not any(checked.values()):
        raise InputError(f"the counts of circuit {name} are empty")
    return checked


def reversed_bits(counts: Counts) -> Counts:
    """Checked counts with the order of their bits reversed."""
    return {bits[::-1]: count for bits, count in counts.items()}
