"""The options of every command. Nothing here imports NumPy or Qiskit, so that help is quick."""

import argparse
import shutil
import textwrap
from importlib import import_module
from typing import NamedTuple

from effgates import __version__

_MOST_COLUMNS = 100


class Command(NamedTuple):
    """What help says of a command, beside the options that its module's ``configure`` adds."""

    summary: str
    usage: str
    example: str


COMMANDS = {
    "demo": Command(
        "characterize a simulated device, compile into its pulses and show the gain",
        "[options]",
        "--qubits 6",
    ),
    "examples": Command(
        "copy the example circuits that the README uses", "[FOLDER]", "my-examples"
    ),
    "characterize": Command(
        "measure the unitaries of rough pulses and write a device file",
        "(--out FILE | --export FOLDER) [options]",
        "--qubits 10 --crosstalk --out device.json",
    ),
    "fit": Command(
        "fit a pulse to circuits and counts that you already have",
        "CIRCUITS... --counts FILE --gate NAME --duration TIME [options]",
        "circuits --counts counts.json --gate cr --duration 200ns --out device.json",
    ),
    "scan": Command(
        "find a pulse that does not leak, near a wanted angle",
        "--pairs A,B... [options]",
        "--executor qibolab --backend emulator_iswap --pairs 0,1 --out device.json",
    ),
    "compile": Command(
        "compile a circuit file into a device's gates",
        "CIRCUIT --device FILE|URL|NAME --out FILE [options]",
        "examples/fourier.qasm --device device.json --out compiled.qasm",
    ),
    "bench": Command(
        "compare compilations of your circuit or a workload on an executor",
        "NAME [options]",
        "qft --qubits 8 --report qft.html",
    ),
    "monitor": Command(
        "keep a device's definitions fresh under drift, and publish them to a database",
        "--db FILE [options]",
        "--db gates.db --qubits 4 --rounds 6",
    ),
    "serve": Command(
        "serve a monitor's devices over HTTP, with a page of their drift",
        "--db FILE [options]",
        "--db gates.db --port 8000",
    ),
}


class _Formatter(argparse.RawDescriptionHelpFormatter):
    """Keeps lines short on a wide terminal, and never breaks an option's name at its hyphen."""

    def __init__(self, prog: str) -> None:
        width = min(shutil.get_terminal_size((_MOST_COLUMNS, 24)).columns, _MOST_COLUMNS)
        super().__init__(prog, max_help_position=28, width=width)

    def _split_lines(self, text: str, width: int) -> list[str]:
        return textwrap.wrap(text, width, break_on_hyphens=False)


def build_parser() -> argparse.ArgumentParser:
    """The parser of ``effgates`` and all its commands."""
    parser = argparse.ArgumentParser(
        prog="effgates",
        description="Shorter two-qubit gates without calibration.",
        epilog="Start with effgates demo. For a command's options, type effgates COMMAND --help.",
        formatter_class=_Formatter,
    )
    parser.add_argument("--version", action="version", version=f"effgates {__version__}")
    commands = parser.add_subparsers(
        title="commands", dest="command", required=True, metavar="COMMAND"
    )
    for name, (summary, usage, example) in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            usage=f"%(prog)s {usage}",
            epilog=f"example:\n  effgates {name} {example}",
            formatter_class=_Formatter,
        )
        import_module(f"{__name__}.{name}").configure(command)
    return parser
