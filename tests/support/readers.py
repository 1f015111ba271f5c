"""Many readers of a server on loopback, while another process publishes."""

import hashlib
import http.client
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from urllib.parse import quote, urlsplit

from effgates.device import parse_device
from effgates.service import server
from tests.support.publishing import FORK

READERS = 50


@dataclass
class Answer:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def json(self):
        return json.loads(self.body)


def ask(address, path, method="GET", **headers):
    with closing(http.client.HTTPConnection(urlsplit(address).netloc, timeout=120)) as connection:
        connection.request(
            method, path, headers={k.replace("_", "-"): v for k, v in headers.items()}
        )
        answer = connection.getresponse()
        return Answer(answer.status, answer.headers, answer.read())


@contextmanager
def running(target, *arguments):
    """A process of its own, which is killed at the end."""
    process = FORK.Process(target=target, args=arguments, daemon=True)
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


@contextmanager
def server_process(path):
    application, listener, address = server.prepare(path, "127.0.0.1", 0, None)
    with listener, running(application.run, [listener]):
        yield address


@dataclass
class Load:
    """What the readers saw. Any status but 200 or 304, or a round going back, has raised."""

    seconds: float
    latencies: list[float]
    bodies: dict[int, bytes]

    def devices(self):
        return {number: parse_device(body, source=number) for number, body in self.bodies.items()}


def read_together(address, name, *, requests, rounds=1, etags=False, pause=0.0, limit=120):
    """Each reader asks ``requests`` times, and goes on until ``rounds`` rounds have been seen."""
    start, bodies, tags = threading.Barrier(READERS), {}, {}
    began = time.perf_counter()

    def read(_):
        latencies, last, headers = [], 0, {}
        with closing(http.client.HTTPConnection(urlsplit(address).netloc, timeout=limit)) as link:
            start.wait(limit)
            while len(latencies) < requests or len(bodies) < rounds:
                asked = time.perf_counter()
                assert asked - began < limit, f"saw only the rounds {sorted(bodies)}"
                link.request("GET", f"/v1/devices/{quote(name)}", headers=headers)
                answer = link.getresponse()
                body, tag = answer.read(), answer.headers["ETag"]
                latencies.append(time.perf_counter() - asked)
                assert answer.status == (304 if tag == headers.get("If-None-Match", 0) else 200), (
                    body
                )
                number = int(answer.headers["Effgates-Round"])
                assert number >= last
                assert tags.setdefault(number, tag) == tag
                if answer.status == 200:
                    assert bodies.setdefault(number, body) == body
                last, headers = number, {"If-None-Match": tag} if etags else {}
                time.sleep(pause)
        return latencies

    with ThreadPoolExecutor(READERS) as pool:
        latencies = [value for own in pool.map(read, range(READERS)) for value in own]
    seconds = time.perf_counter() - began
    for number, body in bodies.items():
        assert tags[number] == f'"{hashlib.sha256(body).hexdigest()}"'
    return Load(seconds, latencies, bodies)
