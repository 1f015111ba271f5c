"""From every coupler's fringes, or from the vendor's report, to a device's crosstalk."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from effgates.characterization.crosstalk.fringes import fit_fringes
from effgates.characterization.paulis import Floats
from effgates.device import Device, FrequencyShift, Pair, Rejection
from effgates.device.crosstalk import CROSSTALK
from effgates.errors import InputError
from effgates.executor import Executor
from effgates.progress import task
from effgates.protocols import ReportsCrosstalk, optional

_SLIP = 0.25
"""The largest standard error, in fringes of the longest delay. Past it a fit may slip by one."""


def fit_shifts(
    device: Device, delays: Sequence[float], measured: Collection[tuple[Pair, Floats, datetime]]
) -> tuple[list[FrequencyShift], list[Rejection]]:
    """The values that the counts determine, and a rejection for each of the others.

    ``measured`` has each coupler with its counts and their time. A qubit's detuning is the mean
    over its couplers, weighted by precision.
    """
    found: defaultdict[tuple[int, ...], list[FrequencyShift]] = defaultdict(list)
    missed: dict[tuple[int, ...], Rejection] = {}
    with task("Fitting crosstalk", len(measured)) as advance:
        for pair, counts, when in measured:
            fit = fit_fringes(counts, delays, [device.qubits[qubit] for qubit in pair])
            for on, hertz, stderr in zip(
                (pair[:1], pair[1:], pair), fit.hertz, fit.stderr, strict=True
            ):
                if stderr < _SLIP / max(delays):
                    found[on].append(FrequencyShift(on, hertz, stderr, when, "measured"))
                else:
                    missed[on] = _undetermined(pair if pair in device else pair[::-1], on, stderr)
            advance(1)
    return list(map(_mean, found.values())), [missed[on] for on in missed if on not in found]


def vendor_shifts(executor: Executor, qubits: Iterable[int]) -> tuple[FrequencyShift, ...]:
    """The static ZZ that the vendor reports on the couplers that touch ``qubits``."""
    report, chosen = optional(executor, ReportsCrosstalk.reported_zz), set(qubits)
    shifts = tuple(s for s in (report() if report else ()) if chosen.intersection(s.qubits))
    if not shifts:
        raise InputError(
            f"the vendor of {executor.device.name} reports no static ZZ on these qubits; measure "
            "it with crosstalk=True (--crosstalk)"
        )
    return shifts


def _mean(shifts: list[FrequencyShift]) -> FrequencyShift:
    weights = np.array([shift.stderr for shift in shifts]) ** -2.0
    return replace(
        shifts[0],
        hertz=np.average([shift.hertz for shift in shifts], weights=weights),
        stderr=weights.sum() ** -0.5,
        measured_at=min(shift.measured_at for shift in shifts if shift.measured_at),
    )


def _undetermined(pair: Pair, on: tuple[int, ...], stderr: float) -> Rejection:
    what = "the static ZZ" if len(on) == 2 else f"the detuning of qubit {on[0]}"
    why = f"it is uncertain by {stderr / 1e3:.1f} kHz" if stderr < np.inf else "no fringe shows"
    reason = f"the counts do not determine {what}: {why}; check the qubits, or take more shots"
    return Rejection(pair, CROSSTALK, reason, "undetermined")
