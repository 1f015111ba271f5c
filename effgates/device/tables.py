"""A device as text: its gates, the pulses that were learned and those that were rejected."""

import math
from collections.abc import Sequence
from statistics import median

from effgates._utils.text import printable, table
from effgates.device.crosstalk import CROSSTALK, FrequencyShift
from effgates.device.parts import DeviceParts, Pair
from effgates.gates import GateFamily, NativeGate
from effgates.gates.fit import CONTROLLED, Fit

COLUMNS = ("pair", "pulse", *CONTROLLED, "c1", "ns", "error", "uncertainty", "chi2/dof", "model")
NOTE = "Coefficients are in radians, control first; (n) is the standard error of the last digits."


def name_of(device: DeviceParts) -> str:
    """The device's name for a heading."""
    return printable(device.name) + (" (simulated)" if device.simulated else "")


def learned(device: DeviceParts) -> list[tuple[Pair, NativeGate, Fit]]:
    """The gates that were measured."""
    return [
        (pair, gate, gate.fit)
        for pair, gates in device.gate_sets.items()
        for gate in gates
        if isinstance(gate, NativeGate) and gate.fit is not None
    ]


def row(pair: Pair, gate: NativeGate, fit: Fit) -> list[str]:
    """One gate's cells under ``COLUMNS``."""
    coefficients = (
        _with_error(fit.hamiltonian[label], fit.hamiltonian_stderr.get(label, 0.0))
        if label in fit.hamiltonian
        else ""
        for label in CONTROLLED
    )
    return [
        str(pair),
        gate.name,
        *coefficients,
        _angle(fit.coordinates[0], fit.coordinates_stderr[0]),
        f"{gate.duration * 1e9:.0f}",
        "" if gate.error is None else f"{gate.error:.1e}",
        f"{fit.uncertainty:.1e}",
        f"{fit.chi2 / fit.dof:.2f}" if fit.dof else "",
        fit.model + (", then XI" if fit.flips_control else ""),
    ]


def summary(device: DeviceParts) -> str:
    """The Hamiltonian coefficients of each learned pulse, and why the others were rejected.

    Args:
        device: A :class:`~effgates.Device`, as from ``characterize``.

    Returns:
        Tables to print, with any crosstalk. The coefficients are in radians.
    """
    gates = learned(device)
    total = len(gates) + sum(item.pulse != CROSSTALK for item in device.rejections)
    heading = f"{name_of(device)}: {len(gates)} of {total} pulses accepted"
    sections = [heading if total or not device.crosstalk else name_of(device)]
    if gates:
        uncertainty = median(fit.uncertainty for *_, fit in gates)
        sections = [
            f"{heading}, at a median expected process infidelity of {uncertainty:.1e}",
            table(COLUMNS, [row(*entry) for entry in gates]),
            NOTE,
        ]
    return "\n\n".join([*sections, *_crosstalk(device), *_rejected(device)])


def describe_device(device: DeviceParts) -> str:
    """A heading, then the calibrated gates, the learned pulses and the rejected ones."""
    dead = len(device) - len(device.usable_pairs)
    heading = (
        f"{name_of(device)}: {device.num_qubits} qubits, "
        f"{len(device)} pairs{f' ({dead} dead)' if dead else ''}"
    )
    if device.calibrated_at is not None:
        heading += f", calibrated {device.calibrated_at:%Y-%m-%d %H:%M %Z}".rstrip()
    given: dict[str, list[NativeGate | GateFamily]] = {}
    for gates in device.gate_sets.values():
        for gate in gates:
            if getattr(gate, "fit", None) is None and gate.error != 1:
                given.setdefault(gate.name, []).append(gate)
    sections = [heading]
    if given:
        rows = [[name, str(len(gates)), *_costs(gates)] for name, gates in given.items()]
        sections.append(table(["gate", "pairs", "median duration", "median error"], rows))
    if rows := [
        [str(pair), gate.name, *_coordinates(gate), *_costs([gate]), fit.method]
        for pair, gate, fit in learned(device)
    ]:
        columns = ["pair", "pulse", "c1", "c2", "c3", "duration", "error", "method"]
        sections.append(f"Learned pulses ({len(rows)})\n{table(columns, rows)}")
    return "\n\n".join([*sections, *_crosstalk(device), *_rejected(device)])


def _crosstalk(device: DeviceParts) -> list[str]:
    """The section on static ZZ and detunings, if any are known."""
    groups: dict[tuple[str, str], list[FrequencyShift]] = {}
    for shift in sorted(device.crosstalk, key=lambda shift: -len(shift.qubits)):
        groups.setdefault((shift.name, shift.source), []).append(shift)
    rows = []
    for (name, source), shifts in groups.items():
        values = [shift.hertz / 1e3 for shift in shifts]
        errors = [shift.stderr / 1e3 for shift in shifts if shift.stderr is not None]
        figures = (f"{value:.1f}" for value in (min(values), median(values), max(values)))
        stderr = f"{median(errors):.2f}" if errors else "unknown"
        rows.append([name, source, str(len(shifts)), *figures, stderr])
    columns = ["quantity", "source", "values", "least", "median", "most", "median stderr"]
    return [f"Crosstalk, in kHz\n{table(columns, rows)}"] if rows else []


def _rejected(device: DeviceParts) -> list[str]:
    """The section on rejected pulses, if there are any."""
    rows = [[str(item.pair), item.pulse, item.reason] for item in device.rejections]
    return (
        [f"Rejected pulses ({len(rows)})\n{table(['pair', 'pulse', 'why'], rows)}"] if rows else []
    )


def _coordinates(gate: NativeGate) -> list[str]:
    return [f"{round(angle, 4) + 0.0:.4f}" for angle in gate.coordinates]


def _costs(gates: Sequence[NativeGate | GateFamily]) -> tuple[str, str]:
    """The median duration and error. A family counts at the end of its range."""
    costs = [
        (gate.duration, gate.error)
        if isinstance(gate, NativeGate)
        else (gate.duration_at(angle := max(gate.angle_range, key=abs)), gate.error_at(angle))
        for gate in gates
    ]
    errors = [cost[1] for cost, gate in zip(costs, gates, strict=True) if gate.error is not None]
    known = [error for error in errors if error is not None]
    return (
        f"{median(cost[0] for cost in costs) * 1e9:.0f} ns",
        f"{median(known):.1e}" if known else "unknown",
    )


def _with_error(value: float, stderr: float, sign: str = " ") -> str:
    return f"{round(value, 3) + 0.0:{sign}.3f}({max(round(stderr * 1000), 1)})"


def _angle(c1: float, stderr: float) -> str:
    """c1 as an offset from the nearest of the angles at which pulses usually aim."""
    divisor = min((2, 4, 6), key=lambda divisor: abs(c1 - math.pi / divisor))
    return f"pi/{divisor}{_with_error(c1 - math.pi / divisor, stderr, '+')}"
