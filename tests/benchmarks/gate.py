"""Save a baseline of the benchmarks, or fail when their speed or quality has regressed from it.

    python -m tests.benchmarks.gate save [pytest arguments]
    python -m tests.benchmarks.gate check [pytest arguments]

A benchmark that shares its group with a peer is timed as a ratio to that peer in the same run, so
that a busy machine does not look like a regression. Quality is read from ``extra_info``.
"""

import argparse
import json
import math
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from effgates._utils.documents import Format
from effgates.errors import InputError

HIGHER_IS_BETTER = {"fidelity", "success"}
LOWER_IS_BETTER = {
    "duration",
    "two_qubit_gates",
    "single_qubit_pulses",
    "mse_y",
    "mse_z",
    "infidelity",
    "peak_bytes",
}
QUALITY_MARGIN = 0.01
MEMORY_MARGIN = 0.1
ROUNDING = 1e-12
STANDARD_ERRORS = 3
PEER = re.compile("gulps|qiskit|xx_?decomposer", re.IGNORECASE)


@dataclass(frozen=True)
class Baseline:
    benchmarks: dict[str, dict[str, float]]


FORMAT = Format("effgates.baseline", 1, Baseline)


def is_peer(entry):
    return entry["extra_info"].get("peer", bool(PEER.search(entry["name"])))


def figures_of(entries):
    """The figures to watch, by benchmark, from pytest-benchmark's JSON entries."""
    peers = {}
    for entry in entries:
        if entry["group"] and is_peer(entry):
            peers.setdefault(entry["group"], []).append(entry["stats"]["min"])
    watched = {}
    for entry in entries:
        if is_peer(entry):
            continue
        figures = {
            name: float(value)
            for name, value in entry["extra_info"].items()
            if name.removesuffix("_stderr") in HIGHER_IS_BETTER | LOWER_IS_BETTER
        }
        figures["seconds"] = entry["stats"]["min"]
        if entry["group"] in peers:
            figures["time_over_peer"] = figures["seconds"] / min(peers[entry["group"]])
        watched[entry["fullname"]] = figures
    return watched


def regressions(before, after, slowdown):
    """A line for each figure of ``after`` that is worse than in ``before``, or is gone."""
    for benchmark in sorted(before.keys() & after.keys()):
        old, new = before[benchmark], after[benchmark]
        time = "time_over_peer" if "time_over_peer" in old.keys() & new.keys() else "seconds"
        for name in sorted(old.keys() & (HIGHER_IS_BETTER | LOWER_IS_BETTER | {time})):
            if name not in new:
                yield f"{benchmark}: {name} is no longer recorded"
                continue
            margin = {time: slowdown - 1, "peak_bytes": MEMORY_MARGIN}.get(name, QUALITY_MARGIN)
            noise = math.hypot(*(run.get(f"{name}_stderr", 0.0) for run in (old, new)))
            allowed = max(margin * abs(old[name]), STANDARD_ERRORS * noise, ROUNDING)
            loss = old[name] - new[name] if name in HIGHER_IS_BETTER else new[name] - old[name]
            if not loss <= allowed:
                yield f"{benchmark}: {name} went from {old[name]:.4g} to {new[name]:.4g}"


def run_benchmarks(arguments):
    """Run pytest, on this folder unless the arguments name tests. Gives its status and figures."""
    named = any(Path(word.split("::")[0]).exists() for word in arguments if word)
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "run.json")
        command = [sys.executable, "-m", "pytest", "--benchmark-only", "--benchmark-enable"]
        command += [f"--benchmark-json={output}", *arguments]
        status = subprocess.run(command if named else [*command, Path(__file__).parent]).returncode
        text = output.read_text() if output.exists() else ""
    return status, figures_of(json.loads(text)["benchmarks"]) if text else {}


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("action", choices=["save", "check"])
    parser.add_argument("--baseline", type=Path, default=Path(".benchmarks/baseline.json"))
    parser.add_argument("--slowdown", type=float, default=1.5, help="the factor that fails")
    options, rest = parser.parse_known_args(argv)
    try:
        before = FORMAT.load(options.baseline).benchmarks if options.action == "check" else None
    except InputError as error:
        parser.error(f"{error}; the action save makes a baseline")
    status, after = run_benchmarks(rest)
    if before is None:
        if status or not after:
            print("No baseline saved: the benchmarks failed, or none ran.")
            return 1
        options.baseline.parent.mkdir(parents=True, exist_ok=True)
        FORMAT.save(options.baseline, Baseline(after))
        print(f"Saved {len(after)} benchmarks in {options.baseline}.")
        return 0
    found = list(regressions(before, after, options.slowdown))
    for line in found:
        print(f"REGRESSION {line}")
    shared = len(before.keys() & after.keys())
    print(
        f"{len(found)} regressions in {shared} benchmarks; {len(after) - shared} are new and "
        f"{len(before) - shared} of the baseline did not run."
    )
    return 1 if found or status or not shared else 0


if __name__ == "__main__":
    sys.exit(main())
