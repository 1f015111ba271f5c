"""``effgates demo``: measure rough pulses, compile two workloads into them, and tell the result."""

import argparse
import warnings
from functools import partial

from effgates.benchmarks import compare
from effgates.benchmarks.story import ARMS, story
from effgates.cli.options import executor_from
from effgates.cli.parsers.demo import configure as configure
from effgates.jobs import check_total
from effgates.progress import show_progress

_STEPS = 8
"""Of the Ising chain: half of the paper's, which keeps the demo short."""


def run(arguments: argparse.Namespace) -> None:
    executor = executor_from(arguments)
    run = partial(
        compare, executor=executor, qubits=arguments.qubits, arms=ARMS, seed=arguments.seed
    )
    run_qft, run_ising = partial(run, "qft", routing="own"), partial(run, "tfim", steps=_STEPS)

    def price_ising() -> None:
        with warnings.catch_warnings(action="ignore"):  # The vendor's device stands in.
            run_ising(devices={"efficient": executor.device})

    check_total(executor, {"QFT": run_qft, "Ising chain": price_ising})
    with show_progress():
        qft = run_qft()
        ising = run_ising(devices={arm: qft.devices[arm] for arm in ARMS[1:]})
    print(story(qft, ising))
