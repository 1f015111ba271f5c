"""Compare the whole compilation with Qiskit's at level 3, on IBM's snapshots and in their gates."""

import argparse
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from qiskit.providers import BackendV2
from qiskit.transpiler import TranspilerError
from qiskit_ibm_runtime import fake_provider

from effgates._utils.checks import integer
from effgates._utils.text import printable, table
from effgates.benchmarks.compilation.circuits import file_circuits, library_circuits, qaoa
from effgates.benchmarks.compilation.measuring import Contest, Row
from effgates.errors import InputError

_COLUMNS = ["time", "processor", "2q gates", "duration", "error"]
_GATES, _ERROR = 2, 4
_GROUPS: dict[str, Callable[[Row], bool]] = {
    "routed, 6 to 30 qubits": lambda row: row.routed and 6 <= row.width <= 30,
    "  by the router alone": lambda row: row.routed and 6 <= row.width <= 30 and not row.network,
    "  with a parity network": lambda row: row.routed and 6 <= row.width <= 30 and row.network,
    "routed, wider": lambda row: row.routed and row.width > 30,
    "routed, narrower": lambda row: row.routed and row.width < 6,
    "needing no routing": lambda row: not row.routed,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Print a table of ratios to Qiskit. The exit status is 2 for bad input."""
    parser = argparse.ArgumentParser("python -m effgates.benchmarks.compilation", None, __doc__)
    add = parser.add_argument
    add("--circuits", type=Path, metavar="FOLDER", help="also compile the .qasm files there")
    add("--backends", default="fake_fez,fake_brisbane", help="default: fake_fez,fake_brisbane")
    add("--only", default="", metavar="TEXT", help="only the circuits whose names contain this")
    add("--most-qubits", type=int, default=100, metavar="N", help="skip wider ones (default: 100)")
    add("--repeats", type=int, default=3, metavar="N", help="time the best of these (default: 3)")
    add("--seed", type=int, default=1, help="for both compilers (default: 1)")
    add("--no-growth", action="store_true", help="skip the timing of ten times the gates")
    try:
        _run(parser.parse_args(argv))
    except InputError as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        return 2
    return 0


def _run(arguments: argparse.Namespace) -> None:
    seed, repeats = (
        integer("--seed", arguments.seed),
        integer("--repeats", arguments.repeats, least=1),
    )
    backends = [_snapshot(name) for name in arguments.backends.split(",")]
    circuits = file_circuits(arguments.circuits) if arguments.circuits else {}
    circuits |= library_circuits()
    rows: list[Row] = []
    for backend in backends:
        contest = Contest(backend, seed=seed, repeats=repeats)
        contest.row("warming up", qaoa(min(8, backend.num_qubits), 1))
        widest, found = min(arguments.most_qubits, backend.num_qubits), []
        for name, circuit in circuits.items():
            try:
                if arguments.only in name and circuit.num_qubits <= widest:
                    found.append(contest.row(printable(name), circuit))
            except (TranspilerError, InputError) as error:
                who = "Qiskit" if isinstance(error, TranspilerError) else "effgates"
                print(printable(f"{who} refuses {name} for {backend.name}: {error}"))
        print(f"\n{backend.name}: effgates over Qiskit at level 3\n{_details(found)}", flush=True)
        rows += found
    print(f"\nGeometric means of those ratios\n{summary(rows)}", flush=True)
    if not arguments.no_growth:
        print(f"\nTen times the gates, on {backends[-1].name}\n{_growth(contest, widest)}")


def summary(rows: Sequence[Row]) -> str:
    """A table with the geometric means of each group of rows, and its worst circuits."""
    lines = []
    for label, belongs in _GROUPS.items():
        if ratios := [row.ratios for row in rows if belongs(row)]:
            means, worst = np.exp(np.log(ratios).mean(axis=0)), np.max(ratios, axis=0)
            figures = (*means, worst[_GATES], worst[_ERROR])
            lines.append([label, str(len(ratios)), *(f"{value:.2f}" for value in figures)])
    return table(["", "cases", *_COLUMNS, "worst gates", "worst error"], lines)


def _details(rows: Sequence[Row]) -> str:
    lines = [
        [
            row.name,
            str(row.width),
            "network" if row.network else "routed" if row.routed else "",
            f"{row.qiskit.time * 1e3:,.0f}",
            f"{row.qiskit.two_qubit_gates:,}",
            *(f"{ratio:.2f}" for ratio in row.ratios),
        ]
        for row in rows
    ]
    return table(["", "qubits", "", "Qiskit ms", "its gates", *_COLUMNS], lines)


def _growth(contest: Contest, widest: int) -> str:
    width, lines = min(widest, 30), []
    rows = {layers: contest.row("", qaoa(width, layers)) for layers in (2, 20, 200)}
    for layers in (2, 20):
        short, long = rows[layers], rows[10 * layers]
        factors = long.ours.time / short.ours.time, long.qiskit.time / short.qiskit.time
        label = f"QAOA on {width} qubits, {layers} to {10 * layers} layers"
        lines.append([label, *(f"{factor:.1f}x" for factor in factors)])
    return table(["time", "effgates", "Qiskit"], lines)


def _snapshot(name: str) -> BackendV2:
    for kind in vars(fake_provider).values():
        if isinstance(kind, type) and getattr(kind, "backend_name", None) == name:
            return kind()
    raise InputError(f"--backends must name snapshots such as fake_fez, got {name!r}")


if __name__ == "__main__":
    sys.exit(main())
