"""The demo's text: what was played, what was measured, what it gained, and what to try next."""

import math
import textwrap
from statistics import median

from effgates._utils.text import printable, table
from effgates.benchmarks.headline import change_in_length, factor_in_words
from effgates.benchmarks.layouts import pairs_among
from effgates.benchmarks.results import Comparison, Gain, gain_of
from effgates.device.tables import learned
from effgates.gates import NativeGate

ARMS = ("default", "calibrated_compensated", "compensated")
"""Qiskit, then effgates without the pulses and with them."""

_WIDTH = 100
_NAMES = ("Qiskit, level 3", "effgates, vendor's gate", "effgates, with the pulses")
_NEXT = (
    ("effgates examples", "copy two example circuits here"),
    ("effgates bench examples/spin_chain.qasm", "the same test on a circuit file; use your own"),
    ("effgates bench qft --qubits 8 --seeds 5", "how far other seeds move the gain"),
)


def story(qft: Comparison, ising: Comparison) -> str:
    """At most 40 lines of 100 columns, from the two comparisons of :data:`ARMS`."""
    parts = [
        _paragraph(_pulse(qft)),
        _paragraph(_measured(qft)),
        _paragraph(
            "3. The circuits. An inverse Fourier transform (QFT), whose success is how often it "
            f"returns the right bits, and {ising.settings.steps} time steps of a chain of spins "
            "(Ising), whose error is the mean-square error of their magnetization along Z."
        ),
        textwrap.indent(_table(qft, ising), "   "),
        _paragraph(_verdict(qft, ising)),
        "Try next:\n" + "\n".join(f"   {command:<42}{about}" for command, about in _NEXT),
    ]
    return "\n\n".join(parts)


def _pulse(result: Comparison) -> str:
    device, (layout,) = result.devices["compensated"], result.layouts.values()
    vendor = result.devices["default"]
    gates = [g for p in pairs_among(vendor, layout) for g in vendor[p] if isinstance(g, NativeGate)]
    usual = f"{median(gate.duration for gate in gates) * 1e9:.0f}"
    place = f"On {len(layout)} qubits of {printable(result.machine)}"
    pulses = [gate for _, gate, _ in learned(device) if gate.pulse and not gate.pulse.instruction]
    if not pulses:
        return (
            f"1. The gates. {place} there is no rough pulse, which is an uncalibrated drive, to "
            f"be had. So the vendor's two-qubit gates of {usual} ns stand in for the pulses."
        )
    return (
        f"1. The pulse. {place}, each pair plays a rough pulse: a drive that nobody calibrated. "
        f"It lasts {median(gate.duration for gate in pulses) * 1e9:.0f} ns where the vendor's "
        f"two-qubit gate takes {usual}."
    )


def _measured(result: Comparison) -> str:
    device = result.devices["compensated"]
    fits = [fit for *_, fit in learned(device)]
    seconds = result.setup_seconds["compensated"] or 0.0
    text = f"2. What we measured, in {seconds:.0f} s of quantum processor time. "
    if fits:
        shares = [fit.coordinates[0] / (math.pi / 2) for fit in fits]
        text += (
            f"{len(fits)} of {len(fits) + len(device.rejections)} pulses passed the checks. They "
            f"entangle about {median(shares):.2f} times as much as a CX gate, and "
            "each one's matrix is known to an infidelity (0 is exact) of about "
            f"{median(fit.uncertainty for fit in fits):.0e}. "
        )
    else:
        text += "No pulse passed the checks. "
    crosstalk = median(map(abs, device.static_zz.values()))
    return text + (
        f"Neighbours also shift each other's frequency, by a median of {crosstalk / 1e3:.0f} kHz. "
        "That is crosstalk, and effgates' compiler corrects for it."
    )


def _table(qft: Comparison, ising: Comparison) -> str:
    rows = []
    for name, arm in zip(_NAMES, ARMS, strict=True):
        cells = [name]
        for row in (qft.row(arm, "success"), ising.row(arm, "mse_z")):
            cells += [f"{row.duration * 1e6:.1f} µs", str(row.estimate)]
        rows.append(cells)
    return table(["compiled by", "QFT length", "QFT success", "Ising length", "Ising error"], rows)


def _verdict(qft: Comparison, ising: Comparison) -> str:
    lengths, totals, shares = [], [], []
    for result, metric in ((qft, "success"), (ising, "mse_z")):
        qiskit, plain, ours = (result.row(arm, metric) for arm in ARMS)
        lengths.append(change_in_length(ours.duration, qiskit.duration))
        totals.append(_factor(result.gain(ARMS[2], metric)))
        shares.append(_factor(gain_of(ours, plain, result.workload)))
    kind = "simulated, with" if qft.executor["simulated"] else "of"
    return (
        f"4. The result. Against Qiskit, the QFT is {lengths[0]} and does {totals[0]}; the Ising "
        f"chain is {lengths[1]} and does {totals[1]}. The pulses' share is the step from the "
        f"second row to the third: with them the QFT does {shares[0]}, and the Ising chain "
        f"{shares[1]}. The rest is the compiler. All this is {kind} one seed, and ± is the error "
        "of a finite number of shots. Other qubits and depths move the Ising gain widely, even to "
        "a loss."
    )


def _factor(gain: Gain) -> str:
    return factor_in_words(gain, "better", "worse") or "about as well"


def _paragraph(text: str) -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent="   ", break_on_hyphens=False)
