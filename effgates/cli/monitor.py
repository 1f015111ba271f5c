"""``effgates monitor``: keep definitions fresh, and publish each round to a database."""

import argparse
import itertools
import sys
from contextlib import nullcontext

from effgates._utils.checks import integer
from effgates._utils.text import printable
from effgates._utils.times import parse_span
from effgates.benchmarks.layouts import best_chain, pairs_among
from effgates.cli.options import add_executor_options, executor_from
from effgates.executor import capabilities_of
from effgates.progress import show_progress
from effgates.service.monitor import Monitor
from effgates.service.monitor.state import MonitorSettings

_NUMBERS = {
    "false_alarms": (float, "P", "how often a check may call a still pulse moved"),
    "shots": (int, "N", "for each circuit of a check or a refit"),
    "setup_shots": (int, "N", "for each circuit of a full characterization"),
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
    add("--interval", default="1h", metavar="SPAN", help="between rounds, as 30min (default: 1h)")
    for name, (kind, metavar, text) in _NUMBERS.items():
        default, flag = getattr(MonitorSettings, name), f"--{name.replace('_', '-')}"
        add(flag, type=kind, default=default, metavar=metavar, help=f"{text} (default: {default})")
    add(
        "--angles",
        type=float,
        nargs="+",
        default=MonitorSettings.angles,
        metavar="A",
        help="the Weyl angles of the pulses, in radians (default: pi/4 + 0.05)",
    )
    add(
        "--squeeze",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="run sQueeze's Rx fits and particle filter, where the executor can (default: on)",
    )
    add("--squeeze-interval", default="2h", metavar="SPAN", help="between those (default: 2h)")
    add(
        "--crosstalk",
        action=argparse.BooleanOptionalAction,
        help="measure static ZZ and detunings too (default: as in the last run, or else off)",
    )
    add("--crosstalk-interval", default="1h", metavar="SPAN", help="between those (default: 1h)")
    add_executor_options(parser)


def run(arguments: argparse.Namespace) -> None:
    rounds = None if arguments.rounds is None else integer("--rounds", arguments.rounds, least=1)
    settings = {
        name: getattr(arguments, name)
        for name in (*_NUMBERS, "angles", "squeeze", "crosstalk", "seed")
    }
    for name in ("interval", "squeeze_interval", "crosstalk_interval"):
        settings[name] = parse_span(f"--{name.replace('_', '-')}", getattr(arguments, name))
    executor, pairs = executor_from(arguments), None
    if arguments.qubits is not None:
        chain = best_chain(executor.device, integer("--qubits", arguments.qubits, least=2))
        pairs = pairs_among(executor.device, chain)
    monitor = Monitor(executor, arguments.db, pairs, dry_run=bool(arguments.dry_run), **settings)
    if arguments.dry_run:
        print("The estimate is for the first part of the next round.")
        monitor.step()
        return

    where = "simulated " if capabilities_of(executor).simulated else ""
    start = f", resuming after round {monitor.round}" if monitor.round else ""
    end = ", until interrupted" if rounds is None else ""
    print(printable(f"Monitoring {where}{executor.device.name} into {arguments.db}{start}{end}"))
    for _ in itertools.count() if rounds is None else range(rounds):
        with show_progress() if sys.stderr.isatty() else nullcontext():
            report = monitor.step()
        print(printable(str(report)), flush=True)
