"""The ``effgates`` command.

Each command has its options in ``parsers/``, and its ``run(arguments)`` in a module here, which is
imported only once the options have been read.
"""

import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from effgates._utils.blas import one_blas_thread
from effgates._utils.text import printable
from effgates.cli.outputs import guarded_outputs
from effgates.cli.parsers import build_parser
from effgates.errors import EffgatesError, InputError, NamesakeWarning
from effgates.jobs import DryRun


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command.

    Args:
        argv: The words after ``effgates``; by default, those of this process.

    Returns:
        The exit status: 0, or 2 for bad input, 130 after Ctrl-C and 1 for any other failure.

    Raises:
        SystemExit: After printing help, the version or a usage error.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = build_parser().parse_args(argv)
        module = _command(arguments.command, own_process=argv is None)
        with warnings.catch_warnings(), one_blas_thread():
            # Commands run gates by their pulses, and write files under names of their own.
            warnings.simplefilter("ignore", NamesakeWarning)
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


def _command(name: str, *, own_process: bool) -> ModuleType:
    """Imports make much that lasts and no garbage, so a process of our own spares the collector."""
    if not own_process:
        return import_module(f"{__name__}.{name}")
    gc.disable()
    try:
        return import_module(f"{__name__}.{name}")
    finally:
        gc.freeze()
        gc.enable()


def _report(kind: str, message: object) -> None:
    """Messages quote users' files, so what would command the terminal is escaped."""
    lines = map(printable, str(message).expandtabs().split("\n"))
    print(f"effgates: {kind}:", "\n".join(lines), file=sys.stderr)
