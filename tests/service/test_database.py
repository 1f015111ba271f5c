"""Kills, full disks, rival writers and files that are not ours."""

import itertools
import os
import random
import resource
import signal
import sqlite3
import time
from contextlib import closing, contextmanager

import pytest

from effgates.errors import InputError
from effgates.service import ConflictError, Store, StoreError, database
from tests.support.publishing import FORK, NAME, counts_of, device_of, filled, next_round, publish
from tests.support.readers import running


@pytest.fixture
def path(tmp_path):
    return tmp_path / "gates.db"


def whole_rounds(path):
    """The number of rounds, once every table is seen to hold exactly those."""
    store = Store(path, write=True)
    count = next_round(store) - 1
    with database.reading(path) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        for table, each in {
            "rounds": 1,
            "documents": 1,
            "counts": 1,
            "checks": 1,
            "changes": 2,
        }.items():
            assert db.execute(f"SELECT count(*) FROM {table}").fetchone() == (each * count,)
    if count:
        last = store.latest(NAME)
        assert (last.state, last.device.gate_sets) == (f"state {count}", device_of(count).gate_sets)
        assert store.counts(NAME, count) == counts_of(count)
    return count


def on_connections(action, patch=setattr):
    connect = database._connect

    def connect_and_act(*arguments):
        action(connection := connect(*arguments))
        return connection

    patch(database, "_connect", connect_and_act)


def finished(target, *arguments):
    with running(target, *arguments) as process:
        process.join(120)
        return process.exitcode


def test_a_kill_before_any_statement_that_writes(tmp_path):
    """From the creation of the file to the commit of its first round."""
    filled(tmp_path / "warm.db", 1)

    def die_at(step, path):
        steps = itertools.count()

        def trace(statement):
            writes = statement.startswith(("CREATE", "REPLACE", "COMMIT", "PRAGMA wal", "PRAGMA j"))
            if (writes or "version =" in statement) and next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)

        on_connections(lambda connection: connection.set_trace_callback(trace))
        filled(path, 1)

    survivors = []
    for step in itertools.count():
        path = tmp_path / f"{step}.db"
        if (status := finished(die_at, step, path)) == 0:
            break
        assert status == -signal.SIGKILL
        survivors.append(whole_rounds(path))
        assert publish(Store(path, write=True), survivors[-1] + 1)
    # Only the last kill came after the commit.
    assert survivors == [0] * 20 + [1]


def test_kills_at_random_moments_lose_nothing_published(path):
    def write(reports):
        store = Store(path, write=True)
        for number in itertools.count(next_round(store)):
            reports.send(publish(store, number))

    source = random.Random(1)
    for _ in range(5):
        receiver, sender = FORK.Pipe(duplex=False)
        with receiver, sender:
            with running(write, sender):
                assert receiver.poll(120)
                time.sleep(source.uniform(0, 0.03))
            while receiver.poll():
                reported = receiver.recv()
        assert reported <= whole_rounds(path) <= reported + 1


def test_a_full_database_keeps_its_rounds(path, monkeypatch):
    store = filled(path, 2)
    with monkeypatch.context() as patch:
        on_connections(lambda db: db.execute("PRAGMA max_page_count = 1"), patch.setattr)
        with pytest.raises(StoreError, match=r"cannot write .*disk is full"):
            publish(store, 3, size=5000)
    assert whole_rounds(path) == 2
    assert publish(store, 3) == 3


@contextmanager
def files_limited_to(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("room", [0, 40_000, 150_000])
def test_a_full_disk_keeps_its_rounds_and_can_be_read(path, room):
    filled(path, 2)
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version")  # Closing this removes the side files.

    def write():
        with files_limited_to(room):
            store = Store(path, write=True)
            with pytest.raises(StoreError, match=r"cannot write .*full"):
                publish(store, 3, size=12_000)
            assert Store(path).latest(NAME).round == 2

    assert finished(write) == 0
    assert whole_rounds(path) == 2
    assert publish(Store(path, write=True), 3) == 3


def test_two_writers_never_share_or_skip_a_round(path):
    together, wins = FORK.Barrier(2), FORK.Array("i", 2)

    def write(index):
        together.wait(120)
        store = Store(path, write=True)
        for number in range(1, 9):
            together.wait(120)
            try:
                publish(store, number)
                wins[index] += 1
            except ConflictError:
                assert next_round(store) == number + 1

    with running(write, 0) as first, running(write, 1) as second:
        first.join(120)
        second.join(120)
        assert (first.exitcode, second.exitcode) == (0, 0)
    assert sum(wins) == whole_rounds(path) == 8


def test_a_rival_that_gets_in_just_before_the_transaction_wins(path, monkeypatch):
    store, writing = filled(path, 1), database.writing

    def after_a_rival(path):
        monkeypatch.setattr(database, "writing", writing)
        publish(store, 2)
        return writing(path)

    monkeypatch.setattr(database, "writing", after_a_rival)
    with pytest.raises(ConflictError):
        store.publish(device_of(7), time=store.latest(NAME).time, after=1, state="lost")
    assert whole_rounds(path) == 2


def test_a_stuck_writer_stops_writers_but_not_readers(path, monkeypatch):
    store = filled(path, 1)
    monkeypatch.setattr(database, "PATIENCE", 0.05)
    with database.writing(path):
        assert store.latest(NAME).round == 1
        with pytest.raises(StoreError, match="another program held it"):
            publish(store, 2)


@pytest.mark.parametrize("killed", [False, True])
def test_a_newer_database_is_refused_untouched(path, killed):
    """A newer release that was killed leaves its version in the log alone."""
    opened_before = filled(path, 1)

    def upgrade():
        db = sqlite3.connect(path)
        db.execute(f"PRAGMA user_version = {database.VERSION + 1}")
        os.kill(os.getpid(), signal.SIGKILL) if killed else db.close()

    finished(upgrade)
    files = [path, *[path.with_name("gates.db-wal")] * killed]
    before = [file.read_bytes() for file in files]
    for use in (
        lambda: Store(path),
        lambda: Store(path, write=True),
        lambda: publish(opened_before, 2),
    ):
        with pytest.raises(InputError, match=r"version 2 of the database.*upgrade effgates"):
            use()
    assert [file.read_bytes() for file in files] == before


@pytest.mark.parametrize("write", [False, True])
@pytest.mark.parametrize("content", [b"x", b'{"format": "effgates.device"}' * 99, None], ids=type)
def test_another_file_is_refused_untouched(path, content, write):
    if content is None:
        with closing(sqlite3.connect(path)) as db:
            db.execute("CREATE TABLE rounds (beer TEXT)")
    else:
        path.write_bytes(content)
    before = path.read_bytes()
    with pytest.raises(InputError, match="not an effgates database"):
        Store(path, write=write)
    assert path.read_bytes() == before
    assert os.listdir(path.parent) == [path.name]


def test_bad_paths_are_named_and_a_reader_creates_nothing(path):
    with pytest.raises(InputError, match="no such file"):
        Store(path)
    with pytest.raises(InputError, match="no directory"):
        Store(path / "below.db", write=True)
    with pytest.raises(InputError, match="not a file"):
        Store(path.parent, write=True)
    assert os.listdir(path.parent) == []


def test_damage_is_reported(path):
    store = filled(path, 1)
    with database.writing(path) as db:
        db.execute("UPDATE documents SET content = substr(content, 1, 200)")
    with pytest.raises(StoreError, match="of documents is damaged"):
        store.device(NAME)
    path.with_name("part.db").write_bytes(path.read_bytes()[:9000])
    with pytest.raises(StoreError, match="copied in part"):
        Store(path.with_name("part.db"))
