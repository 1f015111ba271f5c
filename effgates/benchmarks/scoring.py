"""Run compiled programs with their readout calibration, and turn the counts into rows."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from effgates.benchmarks.programs import Program
from effgates.benchmarks.readout import Readout, calibration_circuits, flips_from
from effgates.benchmarks.results import Observation, Row
from effgates.benchmarks.samples import Sample
from effgates.benchmarks.settings import Settings
from effgates.benchmarks.statistics import Estimate
from effgates.benchmarks.sweep import Point, Sweep
from effgates.benchmarks.workloads import workload_of
from effgates.progress import task


@dataclass(frozen=True)
class Scores:
    rows: tuple[Row, ...]
    observations: tuple[Observation, ...]
    samples: Mapping[str, Sample]
    """By the program's key."""
    programs: Sequence[Program]
    """Those that are scored: of each arm at each width, its best variant."""


def measure(
    programs: Sequence[Program],
    sweep: Sweep,
    settings: Settings,
    *,
    variant: str = "run",
    description: str = "Running circuits",
    **options: Any,
) -> Scores:
    """Run ``programs`` in one sweep. A ``variant`` names a repeat with other executor options.

    One readout calibration serves all arms.
    """
    measured = {program.key: program.measured for program in programs}
    qubits = sorted(set().union(*measured.values()))
    circuits = {program.key: program.circuit for program in programs}
    if settings.mitigation:
        zeros, ones = calibration_circuits(sweep.executor.device.num_qubits, qubits)
        circuits = {"readout 0": zeros, "readout 1": ones, **circuits}
    points = {
        key: Point(f"{variant} {key}", circuit, settings.seed_for(f"{variant} {key}"), options)
        for key, circuit in circuits.items()
    }
    results = sweep.run(list(points.values()), description)
    samples = {key: results[point.key] for key, point in points.items()}
    readouts = dict.fromkeys(measured, Readout())
    if settings.mitigation:
        flips = flips_from(qubits, samples.pop("readout 0"), samples.pop("readout 1"))
        readouts = {key: Readout([flips[q] for q in bits]) for key, bits in measured.items()}
    return _score(programs, samples, readouts, settings)


def _score(
    programs: Sequence[Program],
    samples: Mapping[str, Sample],
    readouts: Mapping[str, Readout],
    settings: Settings,
) -> Scores:
    workload = workload_of(settings)
    groups: dict[tuple[int, str], dict[str, dict[str, Program]]] = defaultdict(dict)
    for p in programs:
        groups[p.qubits, p.arm].setdefault(p.variant, {})[p.label] = p
    mitigated = {}
    with task("Reading counts", len(programs)) as advance:
        for p in programs:
            mitigated[p.key] = workload.observe(p.label, samples[p.key], readouts[p.key])
            advance(1)

    def metrics(group: Sequence[Program]) -> dict[str, Estimate]:
        return workload.score(group[0].qubits, {p.label: mitigated[p.key] for p in group})

    def merit(group: Sequence[Program]) -> float:
        """The logarithm of the product of the metrics, with errors in the denominator."""
        return sum(
            math.log(max(item.value, 1e-12))
            * (1 if workload.metrics[name].higher_is_better else -1)
            for name, item in metrics(group).items()
        )

    rows, observations, scored = [], [], []
    for (width, arm), variants in groups.items():
        # A variant has only the circuits in which it differs.
        group = max((list((variants[""] | own).values()) for own in variants.values()), key=merit)
        raw = workload.score(
            width, {p.label: workload.observe(p.label, samples[p.key], Readout()) for p in group}
        )
        costs = (
            fmean(p.duration for p in group),
            fmean(p.two_qubit_gates for p in group),
            fmean(p.single_qubit_pulses for p in group),
        )
        for metric, item in metrics(group).items():
            rows.append(Row(arm, width, metric, item.value, item.stderr, raw[metric].value, *costs))
        for p in group:
            item = mitigated[p.key]
            observations.append(
                Observation(arm, width, p.label, item.value, item.stderr, p.duration)
            )
        scored += group
    return Scores(tuple(rows), tuple(observations), samples, scored)
