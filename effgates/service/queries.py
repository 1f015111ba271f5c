"""The store's rows: finding devices and rounds, and making cells."""

import gzip
import json
import sqlite3
from collections.abc import Mapping
from dataclasses import astuple
from datetime import datetime
from typing import Any

from effgates._utils.checks import integer
from effgates._utils.times import moment, stamp
from effgates.errors import InputError, NotFoundError
from effgates.service.database import ConflictError
from effgates.service.records import Change, Check, Round

_ROUND = "SELECT round, time, shots, calibrated_at, digest FROM rounds WHERE device = ?"


def names_in(db: sqlite3.Connection) -> list[str]:
    """The devices that have a round."""
    return [name for (name,) in db.execute("SELECT device FROM states ORDER BY device")]


def find_round(
    db: sqlite3.Connection, name: str, at: datetime | None, round: int | None
) -> tuple[Round, str]:
    """The round with this number, or the last by a time or of all, and its document's digest."""
    if at is not None and round is not None:
        raise InputError("give at or round, not both")
    values: tuple[object, ...] = ()
    query = wanted = ""
    if round is not None:
        query, values = "AND round = ?", (integer("round", round, least=1, most=2**62),)
        wanted = f"round {round}"
    elif at is not None:
        query, values = "AND time <= ? ORDER BY time DESC, round DESC", (stamp(moment("at", at)),)
        wanted = f"round by {values[0]}"
    query = f"{_ROUND} {query or 'ORDER BY round DESC'} LIMIT 1"
    if row := db.execute(query, (name, *values)).fetchone():
        return _round(row), row[-1]
    rounds = rounds_of(db, name)
    raise NotFoundError(
        f"{name} has no {wanted}; it has rounds 1 to {len(rounds)}, from {stamp(rounds[0].time)}"
    )


def rounds_of(db: sqlite3.Connection, name: str) -> list[Round]:
    """A device's rounds, oldest first."""
    if rounds := [_round(row) for row in db.execute(f"{_ROUND} ORDER BY round", (name,))]:
        return rounds
    known = ", ".join(names_in(db)) or "none yet"
    raise NotFoundError(f"there is no device {name!r:.80}; the database has: {known}")


def _round(row: tuple[Any, ...]) -> Round:
    number, time, shots, calibrated_at, _ = row
    parse = datetime.fromisoformat
    return Round(number, parse(time), shots, parse(calibrated_at) if calibrated_at else None)


def expect_round(name: str, expected: int, found: int) -> None:
    """Refuse to publish after any round but the last."""
    if found != expected:
        raise ConflictError(
            f"{name} is at round {found}, not {expected}: another monitor is publishing it. "
            "This round was not written"
        )


def plain_counts(counts: Mapping[str, Mapping[str, int]]) -> dict[str, dict[str, int]]:
    """``counts`` as plain dictionaries of whole numbers."""
    if not isinstance(counts, Mapping) or not all(isinstance(c, Mapping) for c in counts.values()):
        raise InputError(f"counts must map circuits' names to their counts, got {counts!r:.60}")
    return {
        name: {bits: integer("a count", count) for bits, count in outcomes.items()}
        for name, outcomes in counts.items()
    }


def cells(record: Change | Check) -> list[Any]:
    """A record as the cells of its row."""
    return [
        json.dumps(cell) if isinstance(cell, tuple | dict) else cell for cell in astuple(record)
    ]


def pack(content: bytes) -> bytes:
    """Compressed, with the same bytes at any time."""
    return gzip.compress(content, compresslevel=6, mtime=0)
