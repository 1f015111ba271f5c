"""The HTTP side of the stand-in: one answer for each request, or none."""

import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit

from tests.support.ibm.fence import HOST

DROP = object()
"""In place of an answer: close the connection."""
SILENCE = object()
"""In place of an answer: keep the connection open, and say nothing."""


class Answer(NamedTuple):
    status: int
    body: object = ""
    headers: dict | None = None


class Server(ThreadingTCPServer):
    """Passes ``(method, path, query, body)`` to ``respond``, and keeps any error that it raises."""

    daemon_threads = True

    def __init__(self, respond):
        super().__init__((HOST, 0), _Handler)
        self.respond, self.errors, self.stopping = respond, [], threading.Event()
        self.port = self.server_address[1]
        self.url = f"http://{HOST}:{self.port}"
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def stop(self):
        self.stopping.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        try:
            answer = self.server.respond(self.command, address.path, parse_qs(address.query), body)
        except Exception as error:
            self.server.errors.append(error)
            answer = Answer(418, repr(error))
        if answer is SILENCE:
            self.server.stopping.wait()
        elif answer is not DROP:
            with suppress(ConnectionError):
                self._send(*answer)

    do_POST = do_PATCH = do_GET

    def _send(self, status, body, headers):
        data = (body if isinstance(body, str) else json.dumps(body)).encode()
        self.send_response_only(status)
        usual = {"Content-Type": "application/json", "Content-Length": len(data)}
        for name, value in (usual | (headers or {})).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(data)
