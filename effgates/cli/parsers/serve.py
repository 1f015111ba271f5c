"""The options of ``effgates serve``."""

import argparse

from effgates.cli.choices import (
    TOKEN_VARIABLE,
)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--db", required=True, metavar="FILE", help="the database, as written by effgates monitor")
    add("--port", type=int, default=8000, help="0 takes any free port (default: 8000)")
    add(
        "--host",
        default="127.0.0.1",
        help="the address to listen on; any but loopback needs a token (default: 127.0.0.1)",
    )
    add(
        "--token-file",
        metavar="FILE",
        help=f"holds the token that readers must send (default: the variable {TOKEN_VARIABLE})",
    )
