"""The SQLite file: its schema, its version, and transactions on it.

Each transaction has a connection of its own and checks the version, so threads and processes need
no other care, and a file that is replaced under a running server is noticed.
"""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from effgates.errors import EffgatesError, InputError

APPLICATION_ID = int.from_bytes(b"effg")
VERSION = 1
PATIENCE = 30.0
"""Seconds to wait for another writer's transaction."""

_SMALLEST = 512
"""Bytes in SQLite's smallest page. It would take some shorter files for empty ones."""

_OF_ROUND = "device TEXT NOT NULL, round INTEGER NOT NULL"
_TABLES = (
    f"""CREATE TABLE rounds ({_OF_ROUND}, time TEXT NOT NULL, shots INTEGER NOT NULL,
        calibrated_at TEXT, digest TEXT NOT NULL, PRIMARY KEY (device, round))""",
    "CREATE INDEX rounds_by_time ON rounds (device, time, round)",
    "CREATE TABLE documents (digest TEXT PRIMARY KEY, content BLOB NOT NULL)",
    f"CREATE TABLE counts ({_OF_ROUND}, content BLOB NOT NULL, PRIMARY KEY (device, round))",
    f"""CREATE TABLE changes ({_OF_ROUND}, qubits TEXT NOT NULL, gate TEXT NOT NULL,
        event TEXT NOT NULL, reason TEXT NOT NULL,
        duration REAL, error REAL, angle REAL, angle_stderr REAL)""",
    "CREATE INDEX changes_by_qubits ON changes (device, qubits, round)",
    f"""CREATE TABLE checks ({_OF_ROUND}, qubits TEXT NOT NULL, gate TEXT NOT NULL,
        passed INTEGER NOT NULL, infidelity REAL, stderr REAL, p_value REAL,
        details TEXT NOT NULL)""",
    "CREATE INDEX checks_by_qubits ON checks (device, qubits, round)",
    "CREATE TABLE states (device TEXT PRIMARY KEY, content BLOB NOT NULL)",
)


class StoreError(EffgatesError):
    """The database could not be read or written. What was published before is unharmed."""


class ConflictError(StoreError):
    """Another writer published a round of the same device first."""


class RefusedError(StoreError, InputError):
    """The file is not a database that this release can use. It was left as it is."""


def prepare(path: Path) -> None:
    """Create the database if ``path`` is missing or empty, or else check that it is ours."""
    if not path.parent.is_dir():
        raise RefusedError(f"cannot create {path}: there is no directory {path.parent}")
    with _explained(path, "create"):
        if path.exists():
            with closing(_snapshot(path)) as connection:
                if _is_ours(connection, path):
                    return
        with closing(_connect(path, "mode=rwc")) as connection:
            _use_write_ahead_log(connection)
            connection.execute("BEGIN IMMEDIATE")
            if not _is_ours(connection, path):
                for statement in _TABLES:
                    connection.execute(statement)
                connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                connection.execute(f"PRAGMA user_version = {VERSION}")
            connection.execute("COMMIT")


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """One unchanging view of the database, through which nothing can be written."""
    with _explained(path, "read"), closing(_snapshot(path)) as connection:
        if not _is_ours(connection, path):
            raise RefusedError(f"{path} is empty; effgates monitor writes the database")
        yield connection


@contextmanager
def writing(path: Path) -> Iterator[sqlite3.Connection]:
    """A transaction that is on the disk when the block ends, or leaves no trace."""
    # Merely closing a connection that may write can change a file, so look before opening one.
    with reading(path):
        pass
    with _explained(path, "write"), closing(_connect(path, "mode=rw")) as connection:
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("BEGIN IMMEDIATE")
        _is_ours(connection, path)
        yield connection
        connection.execute("COMMIT")
        # The round is safe in the log. Where it can, this puts it in the main file too.
        with suppress(sqlite3.Error):
            connection.execute("PRAGMA wal_checkpoint(PASSIVE)")


def _connect(path: Path, options: str) -> sqlite3.Connection:
    address = f"{path.absolute().as_uri()}?{options}"
    return sqlite3.connect(address, uri=True, timeout=PATIENCE, isolation_level=None)


def _snapshot(path: Path) -> sqlite3.Connection:
    if not path.is_file():
        cause = "it is not a file" if path.exists() else "there is no such file"
        raise RefusedError(f"cannot read the database {path}: {cause}")
    if 0 < path.stat().st_size < _SMALLEST:
        raise RefusedError(f"{path} is not an effgates database: it is not an SQLite file")
    connection = _connect(path, "mode=ro")
    try:
        connection.execute("BEGIN")
        connection.execute("PRAGMA user_version")
    except sqlite3.Error as error:
        connection.close()
        # Readers need an index file, which a full disk or a read-only folder denies them. While
        # the log is empty, the main file alone is the whole database.
        log = Path(f"{path.resolve()}-wal")
        denied = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_READONLY)
        if _code(error) not in denied or (log.exists() and log.stat().st_size):
            raise
        return _connect(path, "mode=ro&immutable=1")
    return connection


def _is_ours(connection: sqlite3.Connection, path: Path) -> bool:
    """True for our database and False for an empty one. Any other is refused."""
    (owner,) = connection.execute("PRAGMA application_id").fetchone()
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if owner == APPLICATION_ID and version > VERSION:
        raise RefusedError(
            f"{path} has version {version} of the database format, and this release reads up to "
            f"version {VERSION}; upgrade effgates"
        )
    if (owner, version) == (APPLICATION_ID, VERSION):
        return True
    if owner or version or connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise RefusedError(f"{path} is not an effgates database: it is another program's")
    return False


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """SQLite does not wait for this lock by itself, and two monitors may start together."""
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


@contextmanager
def _explained(path: Path, action: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(f"cannot {action} {path}: {error.strerror}") from error
    except sqlite3.Error as error:
        if _code(error) == sqlite3.SQLITE_NOTADB:
            raise RefusedError(
                f"{path} is not an effgates database: it is not an SQLite file"
            ) from None
        hint = {
            sqlite3.SQLITE_IOERR: "; the disk may be full",
            sqlite3.SQLITE_BUSY: f"; another program held it for {PATIENCE:g} s",
            sqlite3.SQLITE_CORRUPT: "; it is damaged or was copied in part",
        }.get(_code(error), "")
        raise StoreError(f"cannot {action} {path}: {error}{hint}") from error


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
