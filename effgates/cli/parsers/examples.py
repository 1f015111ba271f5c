"""The options of ``effgates examples``."""

import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        default="examples",
        metavar="FOLDER",
        help="where to put them (default: examples)",
    )
