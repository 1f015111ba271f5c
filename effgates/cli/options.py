"""Options that several commands share."""

import argparse

from effgates.executor import Executor, get_executor


def add_executor_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that choose and configure an executor."""
    parser.add_argument("--executor", default="sim", help="sim, ibm or a lab's own (default: sim)")
    parser.add_argument("--backend", default="fake_brisbane", help="default: fake_brisbane")
    parser.add_argument("--seed", type=int, default=1, help="seeds all that is random (default: 1)")


def executor_from(arguments: argparse.Namespace) -> Executor:
    """Build the executor that the options describe."""
    return get_executor(arguments.executor, backend=arguments.backend, seed=arguments.seed)
