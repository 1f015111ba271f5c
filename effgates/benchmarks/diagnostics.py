"""What only a simulator can add to a comparison: its truncation error and an error budget."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from effgates.benchmarks.layouts import connected_part
from effgates.benchmarks.programs import Compiler, Program
from effgates.benchmarks.results import BudgetLine, Truncation, gains_of
from effgates.benchmarks.samples import Sample
from effgates.benchmarks.scoring import measure
from effgates.benchmarks.settings import Settings
from effgates.benchmarks.sweep import Point, Sweep
from effgates.benchmarks.workloads import workload_of
from effgates.device import Device
from effgates.protocols import Simulator, optional, reported

EXACT_WIDTH = 12
"""The widest density matrix that is affordable for every arm."""


def methods_used(programs: Sequence[Program], samples: Mapping[str, Sample]) -> dict[int, str]:
    """How each width was simulated, in words. Hardware says nothing."""
    reports = defaultdict(list)
    for program in programs:
        if report := samples[program.key].simulation:
            reports[program.qubits].append(report)
    return {width: ", ".join(sorted(set(map(_name, items)))) for width, items in reports.items()}


def truncation_errors(
    programs: Sequence[Program],
    samples: Mapping[str, Sample],
    devices: Mapping[str, Device],
    layout: Sequence[int],
    sweep: Sweep,
    settings: Settings,
) -> tuple[Truncation, ...]:
    """Check each arm's widest and deepest circuit, if its simulation was truncated.

    The same method is set against an exact run on 12 of the qubits of ``layout``, and against twice
    the bond dimension on all of them.
    """
    last = {program.arm: program for program in programs}
    reports = {arm: samples[program.key].simulation or {} for arm, program in last.items()}
    cut = {arm: device for arm, device in devices.items() if reports[arm].get("max_bond")}
    if not cut or not optional(sweep.executor, Simulator.distribution):
        return ()
    workload, vendor = workload_of(settings), sweep.executor.device
    used = {arm: {name: reports[arm][name] for name in ("method", "max_bond")} for arm in cut}
    narrow = connected_part(vendor, layout, EXACT_WIDTH)
    checks: list[tuple[Program, dict[str, Any], dict[str, Any]]] = []
    if workload.width in (None, len(narrow)):
        deepest = workload.circuits(len(narrow), settings).popitem()
        compiled = sweep.checkpoint.programs(
            "truncation", cut, lambda: Compiler(settings, vendor, cut, narrow).programs(*deepest)
        )
        checks += [(program, used[program.arm], {"method": "exact"}) for program in compiled]
    if len(layout) > len(narrow):
        for arm, options in used.items():
            checks.append((last[arm], options, {**options, "max_bond": 2 * options["max_bond"]}))
    points = [
        Point(
            f"truncation {program.key} {_name(options)}",
            program.circuit,
            settings.seed,
            options,
            partial(workload.predict, program.label),
        )
        for program, *both in checks
        for options in both
    ]
    results = sweep.run(points, "Checking truncation")
    values = [results[point.key] for point in points]
    return tuple(
        Truncation(program.arm, program.qubits, program.label, _name(used), _name(better), *pair)
        for (program, used, better), *pair in zip(checks, values[::2], values[1::2], strict=True)
    )


def error_budget(
    programs: Sequence[Program], sweep: Sweep, settings: Settings
) -> tuple[BudgetLine, ...]:
    """Repeat the narrowest circuits with no noise, and with each source of noise alone."""
    # Each arm's best variant is chosen already, and must not compete with its other circuits.
    narrowest = [replace(p, variant="") for p in programs if p.qubits == settings.qubits[0]]
    sources, lines = reported(sweep.executor, Simulator.noise_sources, ()), []
    for source, noise in {"none": [], **{name: [name] for name in sources}}.items():
        rows = measure(
            narrowest,
            sweep,
            settings,
            variant=f"budget {source}",
            description=f"Error budget: {source}",
            noise=noise,
        ).rows
        lines.append(BudgetLine(source, rows, gains_of(rows, workload_of(settings))))
    return tuple(lines)


def _name(options: Mapping[str, Any]) -> str:
    return options["method"] + (f" bond {options['max_bond']}" if options.get("max_bond") else "")
