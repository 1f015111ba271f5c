"""The options of ``effgates monitor``."""

import argparse

from effgates.cli.choices import (
    MONITOR_DEFAULTS,
)
from effgates.cli.options import add_executor_options

_NUMBERS = {
    "false_alarms": (float, "P", "how often a check may call a still pulse moved"),
    "shots": (int, "N", "shots for each circuit of a check or a refit"),
    "setup_shots": (int, "N", "shots for each circuit of a full characterization"),
    "depth": (int, "N", "the most pulses in a probe"),
    "separation": (int, "N", "the least couplers between pairs measured at once"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--db", required=True, metavar="FILE", help="the database to create, or to resume from")
    add(
        "--qubits",
        type=int,
        metavar="N",
        help="watch the best line of N qubits (default: the pairs of the last run, or else all)",
    )
    add("--rounds", type=int, metavar="R", help="stop after R more rounds (default: never)")
    add(
        "--interval",
        default="1h",
        metavar="SPAN",
        help="time between rounds, such as 30min (default: 1h)",
    )
    for name, (kind, metavar, text) in _NUMBERS.items():
        default, flag = MONITOR_DEFAULTS[name], f"--{name.replace('_', '-')}"
        add(flag, type=kind, default=default, metavar=metavar, help=f"{text} (default: {default})")
    add(
        "--angles",
        type=float,
        nargs="+",
        default=MONITOR_DEFAULTS["angles"],
        metavar="A",
        help="the Weyl angles of the pulses, in radians (default: pi/4 + 0.05)",
    )
    add(
        "--squeeze",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="run sQueeze's Rx fits and particle filter, where the executor can (default: on)",
    )
    add(
        "--squeeze-interval",
        default="2h",
        metavar="SPAN",
        help="time between sQueeze's rounds (default: 2h)",
    )
    add(
        "--crosstalk",
        action=argparse.BooleanOptionalAction,
        help="measure static ZZ and detunings too (default: as in the last run, or else off)",
    )
    add(
        "--crosstalk-interval",
        default="1h",
        metavar="SPAN",
        help="time between measurements of crosstalk (default: 1h)",
    )
    add_executor_options(parser)
