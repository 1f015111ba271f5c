"""``effgates monitor``: keep definitions fresh, and publish each round to a database."""

import argparse
import itertools
import sys
from contextlib import nullcontext

from effgates._utils.checks import integer
from effgates._utils.text import printable
from effgates._utils.times import parse_span
from effgates.benchmarks.layouts import best_chain, pairs_among
from effgates.cli.choices import MONITOR_DEFAULTS
from effgates.cli.options import executor_from
from effgates.cli.parsers.monitor import configure as configure
from effgates.executor import capabilities_of
from effgates.progress import show_progress
from effgates.service.monitor import Monitor


def run(arguments: argparse.Namespace) -> None:
    rounds = None if arguments.rounds is None else integer("--rounds", arguments.rounds, least=1)
    settings = {
        name: getattr(arguments, name)
        for name in (*MONITOR_DEFAULTS, "squeeze", "crosstalk", "seed")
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
