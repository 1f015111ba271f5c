"""The options of ``effgates scan``."""

import argparse
from pathlib import Path

from effgates.cli.options import add_executor_options, parse_angle, parse_pair


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--pairs",
        type=parse_pair,
        nargs="+",
        metavar="A,B",
        required=True,
        help="pairs of qubits to scan in turn",
    )
    add(
        "--angle",
        type=parse_angle,
        metavar="C1",
        help="the wanted Weyl angle, in radians (default: pi/4+0.05)",
    )
    add("--over", choices=["duration", "amplitude"], help="what to vary (default: duration)")
    add(
        "--span",
        type=float,
        help="the largest relative change (default: 0.25, or 0.01 for a flux amplitude)",
    )
    add("--points", type=int, metavar="N", help="pulses in the coarse scan (default: 9)")
    add("--shots", type=int, metavar="N", help="shots for each circuit (default: 128)")
    add(
        "--leakage",
        type=float,
        metavar="P",
        help="the most that one pulse may leak (default: 0.005)",
    )
    add("--out", type=Path, metavar="FILE", help="characterize the clean pulses into this device")
    add_executor_options(parser)
