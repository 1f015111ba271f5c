"""Every device that a monitor published, with the counts and checks behind it."""

import gzip
import hashlib
import json
import sqlite3
import zlib
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from effgates._utils.checks import integer
from effgates._utils.storage import PathLike, checked_path
from effgates._utils.times import moment, stamp
from effgates.device import Device, dump_device, parse_device
from effgates.errors import InputError
from effgates.service import database
from effgates.service.changes import changes_between, dated
from effgates.service.database import StoreError
from effgates.service.queries import (
    cells,
    expect_round,
    find_round,
    names_in,
    pack,
    plain_counts,
    rounds_of,
)
from effgates.service.records import Change, Check, History, Publication, Round, checked_qubits


class Store:
    """A database of devices by name and round. It keeps nothing open, so threads may share it.

    Args:
        path: The SQLite file.
        write: Whether rounds may be published. A missing file is then created.

    Raises:
        StoreError: The file cannot be read, or is not a database of this release.
    """

    def __init__(self, path: PathLike, *, write: bool = False) -> None:
        self.path: Path = checked_path(path)
        self._write = write
        if write:
            database.prepare(self.path)
        self.names()

    def publish(
        self,
        device: Device,
        *,
        time: datetime,
        after: int,
        counts: Mapping[str, Mapping[str, int]] | None = None,
        checks: Iterable[Check] = (),
        state: str | None = None,
        reasons: Mapping[Any, str] | None = None,
    ) -> int:
        """Add one round, whole or not at all, and return its number.

        Args:
            device: All that is to be served. A definition that it lacks is withdrawn.
            time: The executor's clock, which may not go back.
            after: The last round that the caller knows, or 0. If there is a later one, this
                raises ``ConflictError``.
            counts: The round's raw counts, by the name of their circuit.
            checks: The round's tests of definitions.
            state: What the monitor needs to resume. It replaces the last round's.
            reasons: Why the definitions of a pair, or of ``(qubit,)``, changed. A key
                ``(qubits, gate)`` speaks of one of them.

        Returns:
            The new round's number.

        Raises:
            ConflictError: Another writer has published since ``after``.
            StoreError: The database cannot be written. The round leaves no trace.
        """
        if not self._write:
            raise InputError(f"to publish, open {self.path} with write=True")
        if not isinstance(device, Device) or not device.name:
            raise InputError(f"device must be a Device with a name, got {device!r:.60}")
        time, checks, raw = moment("time", time), tuple(checks), plain_counts(counts or {})
        if not isinstance(state, str | None) or not all(isinstance(c, Check) for c in checks):
            raise InputError("state must be text or None, and each of checks a Check")
        name, last = device.name, self.latest(device.name)
        expect_round(name, integer("after", after), last.round if last else 0)
        if last and time < last.time:
            raise InputError(
                f"time {stamp(time)} is before that of {name}'s last round, {stamp(last.time)}"
            )
        before = last.device if last else None
        document = dump_device(dated(before, device, time, checks)).encode()
        digest = hashlib.sha256(document).hexdigest()
        shots = sum(sum(outcomes.values()) for outcomes in raw.values())
        key, calibrated = (name, after + 1), device.calibrated_at and stamp(device.calibrated_at)
        changes = changes_between(before, device, reasons or {})
        rows: dict[str, list[tuple[Any, ...]]] = {
            "documents": [(digest, pack(document))],
            "rounds": [(*key, stamp(time), shots, calibrated, digest)],
            "counts": [(*key, pack(json.dumps(raw).encode()))],
            "changes": [(*key, *cells(change)) for change in changes],
            "checks": [(*key, *cells(check)) for check in checks],
            "states": [(name, pack(json.dumps(state).encode()))],
        }
        with database.writing(self.path) as db:
            (found,) = db.execute(
                "SELECT max(round) FROM rounds WHERE device = ?", (name,)
            ).fetchone()
            expect_round(name, after, found or 0)
            for table, entries in rows.items():
                for row in entries:
                    db.execute(f"REPLACE INTO {table} VALUES ({','.join('?' * len(row))})", row)
        return after + 1

    def names(self) -> list[str]:
        """The devices that have a round."""
        with database.reading(self.path) as db:
            return names_in(db)

    def latest(self, name: str) -> Publication | None:
        """What a monitor resumes from.

        Args:
            name: The device's.

        Returns:
            Its last round with the monitor's state, or ``None`` if it has none.
        """
        with database.reading(self.path) as db:
            if name not in names_in(db):
                return None
            found, digest = find_round(db, name, None, None)
            document = self._content(db, "documents WHERE digest = ?", digest)
            state = json.loads(self._content(db, "states WHERE device = ?", name))
        return Publication(found.round, found.time, parse_device(document, source=self.path), state)

    def device(self, name: str, *, at: datetime | None = None, round: int | None = None) -> Device:
        """The device as last published, as it stood at a time, or as of a round.

        Args:
            name: The device's.
            at: A time with a zone, on the executor's clock.
            round: A number from 1, in place of ``at``.

        Returns:
            The device, with the definitions of that round.

        Raises:
            NotFoundError: There is no such device or round.
        """
        digest = self.find(name, at=at, round=round)[1]
        return parse_device(self.document(digest), source=self.path)

    def find(
        self, name: str, *, at: datetime | None = None, round: int | None = None
    ) -> tuple[Round, str]:
        """The round that :meth:`device` would take.

        Args:
            name: The device's.
            at: A time with a zone, on the executor's clock.
            round: A number from 1, in place of ``at``.

        Returns:
            The round, and the SHA-256 of its device file.

        Raises:
            NotFoundError: There is no such device or round.
        """
        with database.reading(self.path) as db:
            return find_round(db, name, at, round)

    def document(self, digest: str) -> bytes:
        """A published device file.

        Args:
            digest: Its SHA-256, as :meth:`find` gives it.

        Returns:
            Its bytes.

        Raises:
            StoreError: It is missing or damaged.
        """
        with database.reading(self.path) as db:
            return self._content(db, "documents WHERE digest = ?", digest)

    def rounds(self, name: str) -> list[Round]:
        """A device's rounds.

        Args:
            name: The device's.

        Returns:
            Each with its time and shots, oldest first.

        Raises:
            NotFoundError: There is no such device.
        """
        with database.reading(self.path) as db:
            return rounds_of(db, name)

    def counts(self, name: str, round: int) -> dict[str, dict[str, int]]:
        """The raw counts of a round.

        Args:
            name: The device's.
            round: A number from 1.

        Returns:
            Counts by bit string, by the name of their circuit.

        Raises:
            NotFoundError: There is no such device or round.
        """
        with database.reading(self.path) as db:
            key = name, find_round(db, name, None, round)[0].round
            return json.loads(self._content(db, "counts WHERE device = ? AND round = ?", *key))

    def history(
        self, name: str, qubits: tuple[int, ...] | None = None, *, since: int = 1
    ) -> History:
        """What happened to a device's definitions.

        Args:
            name: The device's.
            qubits: A (control, target) pair or ``(qubit,)``. By default, all.
            since: The first round.

        Returns:
            The changes and the checks, each with its round, oldest first.

        Raises:
            NotFoundError: There is no such device.
        """
        where, values = "device = ? AND round >= ?", [name, integer("since", since, most=2**62)]
        if qubits is not None:
            where, values = f"{where} AND qubits = ?", [*values, json.dumps(checked_qubits(qubits))]
        with database.reading(self.path) as db:
            rounds = {item.round: item for item in rounds_of(db, name)}
            changes, checks = (
                db.execute(f"SELECT * FROM {table} WHERE {where} ORDER BY rowid", values).fetchall()
                for table in ("changes", "checks")
            )
        return History(
            tuple(
                (rounds[round], Change(tuple(json.loads(own)), *rest))
                for _, round, own, *rest in changes
            ),
            tuple(
                (rounds[round], Check(json.loads(own), gate, bool(ok), x, dx, p, json.loads(more)))
                for _, round, own, gate, ok, x, dx, p, more in checks
            ),
        )

    def _content(self, db: sqlite3.Connection, place: str, *key: object) -> bytes:
        row = db.execute(f"SELECT content FROM {place}", key).fetchone()
        try:
            return gzip.decompress(row[0])
        except (OSError, EOFError, TypeError, zlib.error):
            table = place.split()[0]
            raise StoreError(f"{self.path}: the entry {key} of {table} is damaged") from None

    def __repr__(self) -> str:
        return f"<Store {str(self.path)!r}>"
