"""One history of drift: a monitor at work, and every arm judged against the simulator's truth."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from effgates.benchmarks.layouts import pairs_among
from effgates.benchmarks.programs import Compiler, Program
from effgates.benchmarks.settings import Settings
from effgates.benchmarks.workloads.qft import one_hot_qft, targets
from effgates.characterization import characterize
from effgates.device import Device, Pair
from effgates.service.monitor import Monitor, Report
from effgates.service.monitor.walk import HOUR
from effgates.weyl import process_infidelity

PULSE = "cr"
WIDEST = 6
"""The Fourier transform takes at most this many of the qubits, so that it stays exact and quick."""

_SNAPSHOTS = 8


def snapshots(hours: int) -> list[int]:
    """The hours at which a fresh fit is made and the benchmark is run."""
    return sorted({round(hours * step / _SNAPSHOTS) for step in range(_SNAPSHOTS + 1)})


@dataclass
class History:
    """What was seen at one strength and seed."""

    series: defaultdict[tuple[str, str], dict[int, list[float]]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    """By (arm, metric) and hour: a value for each pair, or for each circuit of the benchmark."""
    durations: dict[tuple[str, str], float] = field(default_factory=dict)
    shots: Counter[str] = field(default_factory=Counter)
    events: Counter[str] = field(default_factory=Counter)

    def judge(self, arm: str, hour: int, executor: Any, device: Device, pairs: list[Pair]) -> None:
        """Note how far each definition is from the truth. With no pulse, ``ecr`` stands in."""
        coherent, total, durations = [], [], []
        for pair in pairs:
            gate = device[pair][PULSE if PULSE in device[pair] else "ecr"]
            truth = executor.truth(pair, gate.pulse or gate.name)
            overlap = np.vdot(np.kron(gate.unitary.conj(), gate.unitary), truth.channel.data).real
            coherent.append(float(process_infidelity(gate.unitary, truth.unitary)))
            total.append(4 / 5 * (1 - float(overlap) / 16))
            durations.append(gate.duration)
        for metric, values in (("infidelity", coherent), ("gate_error", total)):
            self.series[arm, metric][hour] = values
            self.durations[arm, metric] = float(np.median(durations))

    def score(self, arm: str, hour: int, executor: Any, programs: Sequence[Program]) -> None:
        """Note the benchmark's exact chance of success, readout error included."""
        chances = [executor.distribution(p.circuit).probability(p.label) for p in programs]
        self.series[arm, "success"][hour] = [float(np.mean(chances))]
        self.durations[arm, "success"] = float(np.mean([p.duration for p in programs]))

    def book(self, report: Report, device: Device, pairs: list[Pair]) -> None:
        self.shots.update(report.shots)
        self.events.update(
            checks=len(report.checks),
            alarms=sum(round(check.details["moved"]) for check in report.checks),
            published=sum(change.event == "published" for change in report.changes),
            rounds=len(pairs),
            without=sum(PULSE not in device[pair] for pair in pairs),
        )


def follow(
    executor: Any,
    chain: Sequence[int],
    hours: int,
    settings: Settings,
    advance: Callable[[int], None],
) -> History:
    """Run a round every hour from time zero. The vendor never recalibrates."""
    vendor, history = executor.device, History()
    pairs, layout = pairs_among(vendor, chain), chain[:WIDEST]
    monitor = Monitor(
        executor,
        pairs=pairs,
        shots=settings.shots,
        setup_shots=settings.setup_shots,
        squeeze=False,
        seed=settings.seed,
    )

    def fitted(hour: int) -> Device:
        seed = settings.seed_for(f"fresh {hour}")
        own = executor.with_options(seed=seed)
        return characterize(own, pairs, shots=settings.setup_shots, seed=seed)

    def compiled(arm: str, device: Device) -> list[Program]:
        compiler = Compiler(replace(settings, workload="qft"), vendor, {arm: device}, layout)
        return [p for t in targets(len(layout)) for p in compiler.programs(t, one_hot_qft(t))]

    once = fitted(0)
    devices = {"default": vendor, "calibrated": vendor, "efficient": once}
    programs = {arm: compiled(arm, device) for arm, device in devices.items()}
    for hour in range(hours + 1):
        if hour:
            executor.advance(HOUR)
            history.judge("overdue", hour, executor, monitor.device, pairs)
        history.book(monitor.step(), monitor.device, pairs)
        for arm, device in ("default", vendor), ("efficient", once), ("monitored", monitor.device):
            history.judge(arm, hour, executor, device, pairs)
        if hour in snapshots(hours):
            history.judge("fresh", hour, executor, fitted(hour) if hour else once, pairs)
            programs["monitored"] = compiled("efficient", monitor.device)
            for arm, own in programs.items():
                history.score(arm, hour, executor, own)
        advance(1)
    return history
