"""The ``effgates`` command."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from effgates import __version__
from effgates._utils.blas import one_blas_thread
from effgates._utils.text import printable
from effgates.cli.outputs import guarded_outputs
from effgates.errors import EffgatesError, InputError
from effgates.jobs import DryRun

# Each command is a module here with configure(parser) and run(arguments). Only the chosen one
# is imported.
_COMMANDS = {
    "demo": "characterize a simulated device, compile into its pulses and show the gain",
    "examples": "copy the example circuits that the README uses",
    "characterize": "measure the unitaries of rough pulses and write a device file",
    "fit": "fit a pulse to circuits and counts that you already have",
    "scan": "find a pulse that does not leak, near a wanted angle",
    "compile": "compile a circuit file into a device's gates",
    "bench": "compare compilations of a workload on an executor",
    "monitor": "keep a device's definitions fresh under drift, and publish them to a database",
    "serve": "serve a monitor's devices over HTTP, with a page of their drift",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 2 for bad input and 1 for any other failure."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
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
        with warnings.catch_warnings(), one_blas_thread():
            warnings.showwarning = lambda message, *_: _report("warning", message)
            with guarded_outputs(arguments):
                module.run(arguments)
                if "on_success" in arguments:
                    arguments.on_success()
        sys.stdout.flush()
    except DryRun as estimate:
        print(estimate)
    except BrokenPipeError:
        # The reader, such as head, has left. Python would complain of that again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        print("effgates: interrupted", file=sys.stderr)
        return 130
    except SystemExit:
        raise
    except BaseException as error:  # A panic in Qiskit's Rust code is no Exception.
        if os.environ.get("EFFGATES_TRACEBACK"):
            raise
        if isinstance(error, EffgatesError | OSError):
            _report("error", error)
        else:
            _report("error", f"{type(error).__name__}: {error} (EFFGATES_TRACEBACK=1 shows where)")
        return 2 if isinstance(error, InputError) else 1
    return 0


def _report(kind: str, message: object) -> None:
    """Messages quote users' files, so what would command the terminal is escaped."""
    lines = map(printable, str(message).expandtabs().split("\n"))
    print(f"effgates: {kind}:", "\n".join(lines), file=sys.stderr)
