"""``effgates serve``: answer queries about a monitor's database."""

import argparse
from contextlib import suppress
from urllib.parse import quote

from effgates._utils.storage import decode, read_bytes
from effgates.device.access import TOKEN_VARIABLE
from effgates.service.server import prepare
from effgates.service.store import Store


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--db", required=True, metavar="FILE", help="as written by effgates monitor")
    add("--port", type=int, default=8000, help="0 takes any free port (default: 8000)")
    add("--host", default="127.0.0.1", help="any but loopback needs a token (default: 127.0.0.1)")
    add(
        "--token-file",
        metavar="FILE",
        help=f"holds the token that readers must send (default: the variable {TOKEN_VARIABLE})",
    )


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
