"""The ``effgates`` command."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from effgates import __version__
from effgates.errors import EffgatesError, InputError
from effgates.jobs import DryRun

# Each command is a module here with configure(parser) and run(arguments). Only the chosen one
# is imported.
_COMMANDS = {
    "demo": "characterize a simulated device, compile into its pulses and show the gain",
    "characterize": "measure the unitaries of rough pulses and write a device file",
    "compile": "compile a circuit file into a device's gates",
    "bench": "compare compilations of a workload on an executor",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 2 for bad input and 1 for any other failure."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="effgates", description="Shorter two-qubit gates without calibration."
    )
    parser.add_argument("--version", action="version", version=f"effgates {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    try:
        for name, summary in _COMMANDS.items():
            command = commands.add_parser(name, help=summary, description=summary)
            if words[:1] == [name]:
                module = import_module(f"{__name__}.{name}")
                module.configure(command)
        arguments = parser.parse_args(words)
        module.run(arguments)
    except DryRun as estimate:
        print(estimate)
    except (EffgatesError, OSError) as error:
        print(f"effgates: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("effgates: interrupted", file=sys.stderr)
        return 130
    return 0
