"""How long Rx and Rzx last in each arm, over angles from 0 to pi, as sQueeze reports it."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from qiskit import QuantumCircuit
from qiskit.circuit.library import RXGate, RZXGate

from effgates.benchmarks.layouts import pairs_among
from effgates.benchmarks.programs import Compiler
from effgates.benchmarks.studies.study import Findings, Request, Result, titled
from effgates.benchmarks.tables import Table
from effgates.executor import Executor
from effgates.jobs import SHOTS_PER_SECOND

_ARMS = ("default", "gokhale", "scaled", "squeeze")
_ANGLES = (np.arange(20) + 0.5) * math.pi / 20
"""Midpoints, which miss the angles that the vendor calibrates."""


def rotation_durations(executor: Executor, request: Request) -> Findings:
    """The compiled duration of each rotation, single-qubit gates included, on a line of qubits."""
    chain = request.chain(executor, 6)
    pairs = pairs_among(executor.device, chain)
    setups = request.set_up(executor, pairs, _ARMS)
    settings = replace(request.settings(_ARMS), decoupling=False)
    devices = {arm: setup.device for arm, setup in setups.items()}
    compiler = Compiler(settings, executor.device, devices, chain)

    found = defaultdict(list)
    for gate, sites in ((RXGate, [(qubit,) for qubit in chain]), (RZXGate, pairs)):
        for site in sites:
            for angle in _ANGLES:
                circuit = QuantumCircuit(len(chain))
                circuit.append(gate(angle), [chain.index(qubit) for qubit in site])
                for program in compiler.programs("", circuit):
                    found[circuit.data[0].name, program.arm].append(program.duration)
    curves = {key: np.reshape(times, (-1, len(_ANGLES))) for key, times in found.items()}

    rows, lines = [], []
    for (name, arm), times in curves.items():
        mean = float(times.mean())
        speedups = curves[name, settings.arms[0]].mean(axis=1) / times.mean(axis=1)
        speedup = float(curves[name, settings.arms[0]].mean()) / mean
        rows.append(Result(arm, len(chain), "speedup", speedup, 0.0, mean, name))
        spread = f"{speedups.min():.2f} to {speedups.max():.2f}"
        setup = f"{(setups[arm].shots or 0) / SHOTS_PER_SECOND:.0f} s"
        lines.append([name, arm, f"{mean * 1e9:.0f} ns", f"{speedup:.2f}x", spread, setup])
    columns = ["gate", "arm", "duration", "speed-up", "by qubit or pair", "QPU set-up"]
    table = Table(f"Mean over angles, against {settings.arms[0]}", columns, lines)
    title = titled("Durations of Rx and Rzx", executor)
    data = {"settings": settings.record(), "layout": list(chain)}
    return Findings(title, rows, [table], {"durations": _figure(title, curves)}, data)


def _figure(title: str, curves: dict[tuple[str, str], np.ndarray]) -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    figure.suptitle(title, parse_math=False)
    panels = dict(zip(("rx", "rzx"), figure.subplots(1, 2), strict=True))
    for (name, arm), times in curves.items():
        # Arms that coincide stay visible, as thinner lines on thicker ones.
        width = max(4.5 - len(panels[name].lines), 1)
        panels[name].plot(_ANGLES / math.pi, times.mean(axis=0) * 1e9, label=arm, linewidth=width)
    for name, axes in panels.items():
        axes.set(xlabel=f"angle of {name} / π", ylabel="mean duration (ns)", xlim=(0, 1))
        axes.set_ylim(bottom=0)
        axes.grid(alpha=0.3)
    figure.legend(*panels["rx"].get_legend_handles_labels(), loc="outside right center")
    return figure
