"""The learned pulses as a table."""

import math
from statistics import median

from effgates._text import printable, table
from effgates.characterization.paulis import CONTROLLED
from effgates.device import Device, Pair
from effgates.fit import Fit
from effgates.gates import NativeGate

COLUMNS = ("pair", "pulse", *CONTROLLED, "c1", "ns", "error", "uncertainty", "chi2/dof", "model")
NOTE = "Coefficients are in radians, control first; (n) is the standard error of the last digits."


def name_of(device: Device) -> str:
    """The device's name for a heading."""
    return printable(device.name) + (" (simulated)" if device.simulated else "")


def learned(device: Device) -> list[tuple[Pair, NativeGate, Fit]]:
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


def summary(device: Device) -> str:
    """The Hamiltonian coefficients of each learned pulse, and why the others were rejected."""
    gates = learned(device)
    total = len(gates) + len(device.rejections)
    heading = f"{name_of(device)}: {len(gates)} of {total} pulses accepted"
    sections = [heading]
    if gates:
        uncertainty = median(fit.uncertainty for *_, fit in gates)
        sections = [
            f"{heading}, at a median expected process infidelity of {uncertainty:.1e}",
            table(COLUMNS, [row(*entry) for entry in gates]),
            NOTE,
        ]
    if device.rejections:
        rows = [[str(item.pair), item.pulse, item.reason] for item in device.rejections]
        sections.append(f"Rejected\n{table(['pair', 'pulse', 'why'], rows)}")
    return "\n\n".join(sections)


def _with_error(value: float, stderr: float, sign: str = " ") -> str:
    return f"{round(value, 3) + 0.0:{sign}.3f}({max(round(stderr * 1000), 1)})"


def _angle(c1: float, stderr: float) -> str:
    """c1 as an offset from the nearest of the angles at which pulses usually aim."""
    divisor = min((2, 4, 6), key=lambda divisor: abs(c1 - math.pi / divisor))
    return f"pi/{divisor}{_with_error(c1 - math.pi / divisor, stderr, '+')}"
