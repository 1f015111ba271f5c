"""Counts as they come from an executor or a lab, checked."""

from collections.abc import Mapping
from numbers import Integral

from effgates.errors import InputError
from effgates.executor import Counts


def checked_counts(name: str, counts: object, width: int) -> Counts:
    """``counts`` as plain integers by bit string, or an error that names the circuit."""
    if counts is None:
        raise InputError(f"the counts of circuit {name} are missing")
    if not isinstance(counts, Mapping):
        raise InputError(f"circuit {name}: expected counts by bit string, got {counts!r:.60}")
    checked: Counts = {}
    for key, count in counts.items():
        bits = key.replace(" ", "") if isinstance(key, str) else ""
        if len(bits) != width or bits.strip("01"):
            raise InputError(
                f"circuit {name} measures {width} bits, but has counts for {key!r:.60}"
            )
        whole = isinstance(count, Integral) or (isinstance(count, float) and count.is_integer())
        if not whole or isinstance(count, bool) or not 0 <= count <= 10**15:
            raise InputError(f"circuit {name}: a count must be a whole number, got {count!r:.60}")
        checked[bits] = checked.get(bits, 0) + int(count)
    if not any(checked.values()):
        raise InputError(f"the counts of circuit {name} are empty")
    return checked
