"""The options of ``effgates demo``."""

import argparse

from effgates.cli.options import add_executor_options


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--qubits", type=int, default=8, metavar="N", help="the width of the circuits (default: 8)"
    )
    add_executor_options(parser)
