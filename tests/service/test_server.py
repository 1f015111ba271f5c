import base64
import gzip
import itertools
import os
import signal
import socket
import sqlite3
import sys
from contextlib import closing
from urllib.parse import quote, urlsplit

import pytest

from effgates.cli import main
from effgates.device import access, parse_device
from effgates.errors import EffgatesError, InputError
from effgates.service import Store, server, serving
from effgates.service.monitor import Monitor
from effgates_sim import SimExecutor
from tests.support.publishing import FORK, NAME, device_of, filled, publish
from tests.support.readers import READERS, ask, read_together, running, server_process

DEVICE = f"/v1/devices/{quote(NAME)}"
TOKEN = "correct-horse-battery"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    store = filled(tmp_path_factory.mktemp("server") / "gates.db")
    publish(store, 1, name="lab/2")
    return store


@pytest.fixture(scope="module")
def address(store):
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("EFFGATES_TOKEN", raising=False)
        with server_process(store.path) as address:
            yield address


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", 3),
        ("?round=1", 1),
        ("?at=2026-01-02T14:30:00Z", 2),
        ("?at=2026-01-02T15:30:00+02:00", 1),
        ("?at=2026-01-02%2015:30:00.5%2B01:00", 2),
    ],
)
def test_a_device_now_or_in_the_past(address, store, query, expected):
    answer = ask(address, DEVICE + query)
    assert (answer.status, answer.headers["Effgates-Round"]) == (200, str(expected))
    assert parse_device(answer.body, source="") == store.device(NAME, round=expected)


def test_etags(address):
    tag, old = (ask(address, DEVICE + query, "HEAD").headers["ETag"] for query in ("", "?round=2"))
    for known in (tag, f"{old}, W/{tag}", "*"):
        answer = ask(address, DEVICE, If_None_Match=known)
        assert (answer.status, answer.body, answer.headers["ETag"]) == (304, b"", tag)
    assert ask(address, DEVICE, If_None_Match=old).status == 200


def test_health_lists_and_history(address):
    assert ask(address, "/v1/health").json()["status"] == "ok"
    devices = ask(address, "/v1/devices").json()["devices"]
    assert [(row["name"], row["round"]) for row in devices] == [(NAME, 3), ("lab/2", 1)]
    assert ask(address, "/v1/devices/lab/2").json()["name"] == "lab/2"
    assert [row["shots"] for row in ask(address, f"{DEVICE}/rounds").json()["rounds"]] == [4, 8, 12]
    history = ask(address, f"{DEVICE}/pairs/1/0?since=2").json()
    assert [(row["round"], row["passed"]) for row in history["checks"]] == [(2, True), (3, False)]
    assert history["changes"][0]["time"] == "2026-01-02T14:00:00.123456Z"


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/v1/devices/nope", 404, "no device 'nope'"),
        ("/v1/devices/%00%ff'", 404, "no device"),
        ("/v2", 404, "the routes are"),
        (f"{DEVICE}?at=yesterday", 400, "at must be a time"),
        (f"{DEVICE}?at=2026-01-02T14:30", 400, "with a zone"),
        (f"{DEVICE}?at=0001-01-01T00:00%2B09:00", 400, "at must be a time"),
        (f"{DEVICE}?at=0999-01-01T00:00Z", 404, "rounds 1 to 3"),
        (f"{DEVICE}?round=4", 404, "no round 4"),
        (f"{DEVICE}?round=0", 400, "round must be"),
        (f"{DEVICE}?round={'9' * 30}", 400, "round must be"),
        (f"{DEVICE}?round=1&round=2", 400, "more than once"),
        (f"{DEVICE}?round=1&at=2026-01-02T14:30Z", 400, "not both"),
        (f"{DEVICE}?time=1", 400, "unknown parameter 'time'"),
        (f"{DEVICE}/pairs/0/1", 404, "it has (1, 0)"),
        (f"{DEVICE}/pairs/1/1", 400, "different qubits"),
        (f"{DEVICE}/pairs/a/1", 400, "control qubit must be"),
        ("/?pair=1", 400, "target qubit must be"),
        ("/?device=nope", 404, "no device"),
    ],
)
def test_bad_requests_name_their_cause(address, path, status, cause):
    answer = ask(address, path)
    assert answer.status == status
    assert cause in answer.json()["detail"]


@pytest.mark.parametrize("method", ["POST", "PUT", "PATCH", "DELETE"])
def test_it_is_read_only(address, store, method):
    before = store.path.read_bytes()
    answer = ask(address, DEVICE, method)
    assert (answer.status, "read-only" in answer.json()["detail"]) == (405, True)
    assert store.path.read_bytes() == before


def test_without_a_token_it_answers_only_to_local_names(address):
    assert urlsplit(address).hostname == "127.0.0.1"
    for host, status in {"localhost:1": 200, "[::1]:1": 200, "lab.invalid": 403, "[": 403}.items():
        assert ask(address, DEVICE, Host=host).status == status


@pytest.fixture
def never_listens(monkeypatch):
    def refuse(*arguments):
        raise EffgatesError("would listen")

    monkeypatch.setattr(server, "_listen", refuse)


@pytest.mark.usefixtures("never_listens")
@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1", "0", "localhost.invalid"])
def test_any_other_address_needs_a_token(store, host, capsys, monkeypatch):
    command = ["serve", "--db", str(store.path), "--host", host]
    assert main(command) == 2
    assert "needs a token" in capsys.readouterr().err
    monkeypatch.setenv("EFFGATES_TOKEN", TOKEN)
    assert main(command) == 1
    assert "would listen" in capsys.readouterr().err


@pytest.mark.usefixtures("never_listens")
@pytest.mark.parametrize("token", ["", "\n", "hunter2", "two words, long enough"])
def test_a_weak_token_is_refused_unshown(store, tmp_path, capsys, token):
    (file := tmp_path / "token").write_text(token)
    assert main(["serve", "--db", str(store.path), "--token-file", str(file)]) == 2
    assert capsys.readouterr().err.endswith("16 to 512 ASCII characters without spaces\n")


def test_a_token_guards_every_route(store):
    def basic(password):
        return "Basic " + base64.b64encode(f"anyone:{password}".encode()).decode()

    wrong = [TOKEN, f"Bearer {TOKEN}x", "Bearer é", "Basic !", basic("no"), f"Digest {TOKEN}"]
    with serving(store.path, token=TOKEN) as address:
        for path in ("/", "/v1/health", "/v1/devices", DEVICE, f"{DEVICE}/pairs/1/0", "/nowhere"):
            assert ask(address, path).json() == {"detail": "this server needs a token"}
        for header in wrong:
            assert ask(address, DEVICE, Authorization=header).status == 401
        for header in (f"Bearer {TOKEN}", basic(TOKEN)):
            assert ask(address, DEVICE, Authorization=header, Host="lab.invalid").status == 200
    assert access.checked_token(f"{TOKEN}\n") == TOKEN


def test_it_follows_a_database_that_is_removed_and_made_again(tmp_path):
    path = Store(tmp_path / "gates.db", write=True).path
    with serving(path) as address:
        assert b"Nothing has been published" in ask(address, "/").body
        for file in tmp_path.glob("gates.db*"):
            file.unlink()
        answer = ask(address, "/v1/health")
        assert (answer.status, "no such file" in answer.json()["detail"]) == (503, True)
        filled(path, 2)
        assert ask(address, DEVICE).headers["Effgates-Round"] == "2"


def test_a_stored_device_that_cannot_be_read_is_not_the_requests_fault(tmp_path):
    path = filled(tmp_path / "gates.db", 1).path
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("UPDATE documents SET content = ?", (gzip.compress(b"{}"),))
    with serving(path) as address:
        assert [ask(address, route).status for route in ("/", f"{DEVICE}/pairs/0/1")] == [503, 503]


def test_what_keeps_it_from_starting(store, monkeypatch):
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(EffgatesError, match="in use"),
    ):
        server.prepare(store.path, "127.0.0.1", taken.getsockname()[1], None)
    with pytest.raises(InputError, match="port must be"):
        server.prepare(store.path, "127.0.0.1", 70000, None)
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    with pytest.raises(EffgatesError, match=r"needs uvicorn: pip install 'effgates\[server\]'"):
        server.prepare(store.path, "127.0.0.1", 0, None)


def test_the_command_prints_its_address_and_stops_on_an_interrupt(store):
    receiver, sender = FORK.Pipe(duplex=False)

    def serve():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with open(sender.fileno(), "w", closefd=False) as sys.stdout:
            status = main(["serve", "--db", str(store.path), "--port", "0"])
        sys.stdout = None
        sys.exit(status)

    with receiver, sender, running(serve) as process, open(receiver.fileno(), closefd=False) as out:
        assert receiver.poll(120)
        address, link = out.readline().split(" at ")[1].split("/ ")[0], out.readline().strip()
        assert ask(address, link.removeprefix(address)).json()["name"] == NAME
        os.kill(process.pid, signal.SIGINT)
        process.join(120)
        assert process.exitcode == 0


def test_fifty_readers_see_whole_devices_while_a_writer_publishes(tmp_path):
    store = filled(tmp_path / "gates.db", 1, width=6)

    def write():
        for number in itertools.count(2):
            publish(store, number, width=6)

    with server_process(store.path) as address, running(write) as writer:
        load = read_together(address, NAME, requests=4, rounds=4)
        assert writer.is_alive()
    assert len(load.latencies) >= 4 * READERS
    for number, device in load.devices().items():
        assert device.gate_sets == device_of(number, 6).gate_sets


def test_fifty_readers_while_the_monitor_runs(tmp_path):
    store = Store(tmp_path / "gates.db", write=True)
    monitor = Monitor(SimExecutor(seed=1), store, [(13, 12)], squeeze=False)
    name = monitor.run(1).name
    with server_process(store.path) as address, running(monitor.run) as process:
        load = read_together(address, name, requests=3, rounds=3, etags=True, pause=0.5)
        assert process.is_alive()
    for number, device in load.devices().items():
        assert device == store.device(name, round=number)
        assert "cr" in device[13, 12].names
