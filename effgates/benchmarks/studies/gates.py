"""Studies of single gates on one pair: rzz against its angle, random gates and named gates.

The first two are figures 1 and 4 of Earnest, Tornow and Egger, "Pulse-efficient circuit
transpilation for quantum applications on cross-resonance-based hardware". The third is figure 9 of
Sugawara and Satoh, "SU(4) gate design via unitary process tomography".
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from qiskit.circuit import Gate, library
from qiskit.quantum_info import Operator, random_unitary

from effgates.benchmarks.layouts import pairs_among
from effgates.benchmarks.statistics import Estimate
from effgates.benchmarks.studies import gate_figures
from effgates.benchmarks.studies.processes import (
    SHOTS,
    Measured,
    error_rows,
    measure_gates,
    price_gates,
    record,
)
from effgates.benchmarks.studies.study import Findings, Request, Result, titled
from effgates.benchmarks.tables import Table, rejected
from effgates.errors import InputError
from effgates.executor import Executor, capabilities_of
from effgates.weyl import canonical_gate, weyl_coordinates

RZZ_ANGLES = (0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.25, 1.5)
_RANDOM_GATES = 16


def rzz_angles(executor: Executor, request: Request) -> Findings:
    """The error of ``rzz`` and the deviation of its angle, beside the coherence limit."""
    angles = {f"rzz({angle:g})": angle for angle in RZZ_ANGLES}
    gates = {label: library.RZZGate(angle) for label, angle in angles.items()}
    findings, measured = _study("RZZ against its angle", executor, request, gates, "scaled")
    rows = [
        Result(
            arm, 2, "angle_deviation", *item.process.angle_deviation(angles[k]), item.duration, k
        )
        for arm, own in measured.items()
        for k, item in own.items()
    ]
    cells = {(r.arm, r.label): str(Estimate(1e3 * r.value, 1e3 * r.stderr)) for r in rows}
    table = Table(
        "The angle asked for, less that of the nearest rzz (mrad)",
        ["gate", *measured],
        [[label, *(cells[arm, label] for arm in measured)] for label in gates],
    )
    everything = [*findings.rows, *rows]
    figure = gate_figures.against_angle(findings.title, everything, RZZ_ANGLES)
    return replace(
        findings, rows=everything, tables=[*findings.tables, table], figures={"rzz": figure}
    )


def random_gates(executor: Executor, request: Request) -> Findings:
    """The error of gates from all over the Weyl chamber, against their duration."""
    gates = weyl_sample(_RANDOM_GATES, request.settings(["default"]).seed_for("gates"))
    findings, _ = _study("Random SU(4) gates", executor, request, gates, "scaled")
    figure = gate_figures.against_duration(findings.title, findings.rows)
    return replace(findings, figures={"su4": figure})


def named_gates(executor: Executor, request: Request) -> Findings:
    """The times and fidelities of familiar gates."""
    quarter, swap = math.pi / 2, Operator(library.SwapGate())
    gates = {
        "CX(0,1)": library.CXGate(),
        "CX(1,0)": library.UnitaryGate(Operator(library.CXGate()).reverse_qargs()),
        "CZ": library.CZGate(),
        "RXX(pi/2)": library.RXXGate(quarter),
        "RYY(pi/2)": library.RYYGate(quarter),
        "RZZ(pi/2)": library.RZZGate(quarter),
        "controlled sqrt(X)": library.CSXGate(),
        "controlled sqrt(Z)": library.CSGate(),
        "DCX": library.DCXGate(),
        "iSWAP": library.iSwapGate(),
        "sqrt(iSWAP)": library.XXPlusYYGate(-quarter),
        "SWAP": library.SwapGate(),
        "sqrt(SWAP)": library.UnitaryGate(((1 + 1j) * np.eye(4) + (1 - 1j) * swap.data) / 2),
    }
    findings, _ = _study("Named gates", executor, request, gates, "echo_free")
    return replace(findings, figures={"gates": gate_figures.by_name(findings.title, findings.rows)})


def weyl_sample(count: int, seed: int) -> dict[str, Gate]:
    """Gates uniform in the Weyl chamber, between Haar-random single-qubit gates, by coordinates."""
    rng, gates = np.random.default_rng(seed), {}
    for _ in range(count):
        point = -np.sort(-rng.uniform(0, math.pi / 2, 3)) * [1, 1, rng.choice([-1, 1])]
        a, b, c, d = (random_unitary(2, rng).data for _ in range(4))
        unitary = np.kron(a, b) @ canonical_gate(point) @ np.kron(c, d)
        label = ", ".join(f"{angle:.2f}" for angle in weyl_coordinates(unitary))
        gates[f"({label})"] = library.UnitaryGate(unitary)
    return gates


def _study(
    subject: str, executor: Executor, request: Request, gates: Mapping[str, Gate], arm: str
) -> tuple[Findings, dict[str, dict[str, Measured]]]:
    chain = request.chain(executor, 2)
    if len(chain) != 2:
        raise InputError(f"this study measures one pair, so it takes 2 qubits, got {len(chain)}")
    pair = pairs_among(executor.device, chain)[0]
    arms = ["default", arm if capabilities_of(executor).schedules else "efficient"]
    settings = request.settings(arms, SHOTS)
    later = {"Process tomography": partial(price_gates, executor, pair, len(gates), settings)}
    setups = request.set_up(executor, [pair], arms, later)
    devices = {name: setup.device for name, setup in setups.items()}
    measured = measure_gates(executor, pair, devices, gates, settings)
    note = "\n".join(
        [
            f"Process tomography with {settings.shots} shots a circuit, seed {settings.seed}, "
            f"readout mitigation {'on' if settings.mitigation else 'off'}.",
            *(
                rejected(name, item)
                for name, device in devices.items()
                for item in device.rejections
                if item.pair == pair
            ),
        ]
    )
    title = f"{titled(subject, executor)}, pair {pair}"
    data = record(executor, request, pair, setups)
    table = _table(measured, list(gates), note)
    return Findings(title, error_rows(measured), [table], data=data), measured


def _table(
    measured: Mapping[str, Mapping[str, Measured]], labels: Sequence[str], note: str
) -> Table:
    rows = [
        [
            label,
            arm,
            f"{item.duration * 1e9:.0f} ns",
            str(Estimate(1 - item.error.value, item.error.stderr)),
            "" if item.limit is None else f"{1 - item.limit:.4f}",
        ]
        for label in labels
        for arm, own in measured.items()
        for item in [own[label]]
    ]
    columns = ["gate", "arm", "duration", "fidelity", "coherence limit"]
    return Table("Average gate fidelity (± one standard error)", columns, rows, note)
