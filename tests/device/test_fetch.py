import json
import sys
import threading
import warnings
from contextlib import suppress
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from effgates import Device
from effgates.cli import main
from effgates.device import dump_device
from effgates.device import fetch as client
from effgates.errors import InputError
from effgates.freshness import StaleWarning
from effgates.service import serving
from tests.support.lab_device import lab_device
from tests.support.publishing import NAME, filled, publish

pytestmark = pytest.mark.filterwarnings("error::effgates.freshness.StaleWarning")

TOKEN = "correct-horse-battery"
DEVICE = lab_device()
BODY = dump_device(DEVICE).encode()


def reply(status=200, body=BODY, **headers):
    def answer(handler):
        handler.send_response(status)
        for name, value in ({"Content_Length": len(body), "ETag": '"1"'} | headers).items():
            handler.send_header(name.replace("_", "-"), str(value))
        handler.end_headers()
        handler.wfile.write(body)

    return answer


def drip(handler):
    """Never silent for long, and never done."""
    handler.wfile.write(b"HTTP/1.1 200 OK\r\nSlow: ")
    while not handler.server.done.wait(0.02):
        handler.wfile.write(b"z")


@pytest.fixture
def mock():
    """A server on loopback that answers as ``mock.answer`` does, and keeps the requests."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(self.headers)
            with suppress(OSError):
                server.answer(self)

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.answer, server.done = [], reply(), threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}/v1/devices/lab"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.done.set()
        server.shutdown()


def test_the_real_server_and_then_its_cached_copy(tmp_path, monkeypatch):
    store = filled(tmp_path / "gates.db", 1)
    with serving(store.path, token=TOKEN) as address:
        url = f"{address}/v1/devices/{NAME}"
        assert Device.load(url, token=TOKEN) == store.device(NAME)
        with pytest.raises(InputError, match="401, this server needs a token; set EFFGATES_TOKEN"):
            Device.load(url)
        monkeypatch.setenv("EFFGATES_TOKEN", TOKEN)
        publish(store, 2)
        assert Device.load(url) == Device.load(url) == store.device(NAME, round=2)
        assert Device.load(f"{url}?at=2026-01-02T14:30+01:00") == store.device(NAME, round=1)
    monkeypatch.setattr(client, "_exchange", refused)
    with pytest.warns(StaleWarning, match="Connection refused; using the copy cached") as caught:
        assert Device.load(url) == store.device(NAME, round=2)
    assert caught[0].filename == __file__


def refused(*arguments):
    raise ConnectionRefusedError(111, "Connection refused")


def test_an_unchanged_device_is_not_sent_again(mock):
    Device.load(mock.url)
    mock.answer = reply(304, b"")
    assert Device.load(mock.url) == DEVICE
    assert [request["If-None-Match"] for request in mock.requests] == [None, '"1"']


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (reply(503, b'{"detail": "disk\\u001b"}'), r"HTTP 503, disk\\x1b"),
        (reply(429, b"[]"), "HTTP 429"),
        (reply(body=BODY[:100], Content_Length=len(BODY)), "cut short"),
        (reply(body=b"<html>Sign in \xff"), "not valid JSON"),
        (reply(body=b"\xff\xfe\x00\xd8\x00"), "not valid text"),
        (reply(body=BODY.replace(b'"version": 2', b'"version": 9')), "upgrade effgates"),
        (reply(body=b" " * 2**18), "over the limit"),
        (lambda handler: None, "closed connection"),
        (drip, r"no whole answer within 0\.2 s"),
    ],
)
def test_a_failing_server_gives_the_cached_copy(mock, monkeypatch, answer, cause):
    monkeypatch.setattr(client, "LIMIT", 2**17)
    timeout = 0.2 if answer is drip else 60
    mock.answer = answer
    with pytest.raises(client.UnavailableError, match=f"{cause}.*no copy is cached"):
        Device.load(mock.url, timeout=timeout)
    mock.answer = reply()
    Device.load(mock.url)
    mock.answer = answer
    for _ in range(2):
        with pytest.warns(StaleWarning, match=f"{cause}.*using the copy cached"):
            assert Device.load(mock.url, timeout=timeout) == DEVICE


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
def test_a_redirect_is_not_followed(mock, status):
    mock.answer = reply(status, b"", Location=f"{mock.url}/elsewhere")
    with pytest.raises(InputError, match="redirect"):
        Device.load(mock.url, token=TOKEN)
    assert [request["Authorization"] for request in mock.requests] == [f"Bearer {TOKEN}"]


def test_the_token_is_in_no_message_and_no_file(mock, tmp_path):
    mock.answer = reply(ETag=f'"{TOKEN}"')
    Device.load(mock.url, token=TOKEN)
    (file,) = (tmp_path / "cache").rglob("*.json")
    assert TOKEN not in f"{file}{file.read_text()}"
    mock.answer = reply(403, json.dumps({"detail": f"bad {TOKEN}"}).encode())
    with pytest.raises(InputError, match=r"403, bad \[token\]$"):
        Device.load(mock.url, token=TOKEN)
    secret_urls = mock.url.replace("//", f"//me:{TOKEN}@"), f"{mock.url}?token={TOKEN}"
    for url, token in (*((url, None) for url in secret_urls), (mock.url, f"{TOKEN}\nx")):
        with pytest.raises(InputError, match="token") as caught:
            Device.load(url, token=token)
        assert TOKEN not in str(caught.value)
    assert len(mock.requests) == 2


def test_loopback_never_goes_through_a_proxy(mock, monkeypatch):
    monkeypatch.setenv("http_proxy", mock.url)
    monkeypatch.setenv("no_proxy", "")
    mock.answer = lambda handler: reply(200 if handler.path.startswith("/") else 400)(handler)
    assert Device.load(mock.url) == DEVICE


@pytest.mark.parametrize("url", ["http://", "http://[::1/x", "http://127.0.0.1:port/x"])
def test_a_bad_url(url):
    with pytest.raises(InputError, match="URL must be like"):
        Device.load(url)


def test_a_broken_cache_does_not_stop_a_load(mock, tmp_path, monkeypatch):
    Device.load(mock.url)
    (file,) = (tmp_path / "cache").rglob("*.json")
    file.write_text(file.read_text()[:99])
    assert Device.load(mock.url) == DEVICE
    assert mock.requests[-1]["If-None-Match"] is None
    monkeypatch.setenv("EFFGATES_CACHE", str(file))
    with pytest.warns(UserWarning, match="could not be cached"):
        assert Device.load(mock.url) == DEVICE


def test_compile_from_a_url(mock, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("always", StaleWarning)
    Path("in.qasm").write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; rzz(0.3) q[0],q[1];')
    mock.answer = reply(body=dump_device(replace(DEVICE, as_of=DEVICE.calibrated_at)).encode())
    assert main(["compile", "in.qasm", "--device", mock.url, "--out", "live.qasm"]) == 0
    assert "published at 2026-01-02T12:00" in capsys.readouterr().out
    mock.answer = drip
    options = ["--out", "cached.qasm", "--timeout", "0.1", "--quiet"]
    assert main(["compile", "in.qasm", "--device", mock.url, *options]) == 0
    assert "warning: cannot load" in capsys.readouterr().err
    assert Path("live.qasm").read_text() == Path("cached.qasm").read_text()


def test_the_client_needs_no_extra(mock, monkeypatch):
    for name in [name for name in sys.modules if name.startswith("effgates.service")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.delattr("effgates.service")
    for name in ("fastapi", "starlette", "uvicorn"):
        monkeypatch.setitem(sys.modules, name, None)
    assert Device.load(mock.url) == DEVICE
