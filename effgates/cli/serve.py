"""``effgates serve``: answer queries about a monitor's database."""

import argparse
from contextlib import suppress
from urllib.parse import quote

from effgates._utils.storage import decode, read_bytes
from effgates.cli.parsers.serve import configure as configure
from effgates.service.server import prepare
from effgates.service.store import Store


def run(arguments: argparse.Namespace) -> None:
    token = None
    if (file := arguments.token_file) is not None:
        token = decode(read_bytes(file, limit=2**20), source=file)
    server, listener, address = prepare(arguments.db, arguments.host, arguments.port, token)
    with listener, suppress(KeyboardInterrupt):
        devices = [f"  {address}/v1/devices/{quote(name)}" for name in Store(arguments.db).names()]
        heading = f"Serving {arguments.db} at {address}/ (Ctrl-C stops)"
        print(heading, *devices, sep="\n", flush=True)
        server.run([listener])
