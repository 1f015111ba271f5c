"""Why counts fit no unitary: try the mistakes that would explain them."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from effgates.characterization.estimate import Goodness, PulseEstimate
from effgates.characterization.likelihood import Data
from effgates.characterization.paulis import Floats
from effgates.characterization.probes import Probes
from effgates.characterization.search import fit_once, is_poor, shallowest
from effgates.characterization.sequences import Sequences
from effgates.device import Fault

Reversals = Iterable[tuple[str, Floats]]
"""Which circuits might have their bits reversed, in words, and all counts with that undone."""

_BETTER = 10.0
"""A cause must shrink the chi-squared that shot noise does not explain by this factor."""

_EXCHANGE = 0.03
"""A pulse that turns 01 into 10 more often than this is of the exchange type."""

SCAN = "look for a clean pulse nearby with `effgates scan` or scan_pulse"

_FRAMES = (
    "a virtual rz does not pass through an exchange-type pulse, whose phase depends on the frames "
    "of both qubits, so the executor must align them before each pulse"
)


def cause_of(data: Data, estimate: PulseEstimate, reversals: Reversals) -> Fault | None:
    """A mistake in running the circuits or reading their counts that explains a gross misfit."""
    if not is_poor(estimate):
        return None
    rng, shallow = np.random.default_rng(0), shallowest(data)
    misfit = f"does not fit any unitary (chi-squared {_score(estimate.goodness)})"
    for which, counts in reversals:
        other = replace(data, counts=counts)
        if _explains(fit_once(other[shallow], rng), estimate) and _explains(
            better := fit_once(other, rng), estimate
        ):
            return Fault(
                "bit_order",
                f"{misfit}, but does with the bit order of {which} reversed "
                f"({_score(better.goodness)}); Qiskit's order has bit 0 last, so give those counts "
                "again with reverse_bits=True or --reverse-bits (to an experiment, with "
                "replace=True or --replace)",
            )
    near = data[shallow]
    plain = fit_once(near, rng)
    if is_poor(plain):
        circuits = near.probes
        circuits = Sequences.from_probes(circuits) if isinstance(circuits, Probes) else circuits
        better = fit_once(replace(near, probes=circuits.with_frames_ignored()), rng)
        if _explains(better, plain):
            return Fault(
                "frames",
                f"{misfit}, but its shortest circuits do if the pulse ignores every rz before it "
                f"({_score(better.goodness)}): {_FRAMES}, "
                "and turn a cross-resonance drive with its target",
            )
    elif abs(plain.unitary[1, 2]) ** 2 > _EXCHANGE > abs(plain.unitary[0, 3]) ** 2:
        return Fault(
            "frames",
            f"{misfit}, though its shortest circuits fit an exchange. Its phase may move with the "
            f"time at which it starts: {_FRAMES}. Otherwise it drifts, or it leaks: then "
            f"{SCAN}",
        )
    return None


def _explains(better: PulseEstimate, poor: PulseEstimate) -> bool:
    return not is_poor(better) or _BETTER * better.goodness.misfit**2 < poor.goodness.misfit**2


def _score(goodness: Goodness) -> str:
    return f"{goodness.chi2:.0f} on {goodness.dof} degrees of freedom"
