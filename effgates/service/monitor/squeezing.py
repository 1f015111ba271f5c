"""One of sQueeze's rounds: a fit of each qubit's Rx, and a step of each pair's particle filter."""

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from effgates.device import Device, Pair
from effgates.executor import Executor, capabilities_of
from effgates.methods.squeeze import (
    Particle,
    ParticleFilter,
    assemble_device,
    find_rx,
    step_filters,
    step_rx,
)
from effgates.protocols import ShowsSchedules, supports
from effgates.service.monitor.recorder import Recorder
from effgates.service.monitor.state import Squeezed
from effgates.service.monitor.validation import validate
from effgates.service.records import Check

PURPOSE = "squeeze"

_SHOTS = 1024
_FAMILY = "rzx"


def can_squeeze(executor: Executor) -> bool:
    """Whether the executor shows the vendor's pulses and plays others."""
    shown = supports(executor, ShowsSchedules)
    return shown and capabilities_of(executor).schedules and executor.device.timing is not None


def squeeze_round(
    recorder: Recorder,
    before: Squeezed,
    pairs: Sequence[Pair],
    now: datetime,
    rng: np.random.Generator,
) -> tuple[Squeezed, list[Check]]:
    """The new state, and a check of each law and each pair's best particle."""
    recorder.purpose, seed = PURPOSE, int(rng.integers(2**62))
    qubits = sorted({qubit for pair in pairs for qubit in pair})
    rx = {state.qubit: state for state in before.rx}
    known, new = [rx[q] for q in qubits if q in rx], [q for q in qubits if q not in rx]
    fits = (
        *(step_rx(recorder, known, shots=_SHOTS, seed=seed) if known else ()),
        *find_rx(recorder, new, shots=_SHOTS, seed=seed),
    )
    checks = [
        Check((s.qubit,), "rx", s.law is not None, details=_scores(s.accuracy, s.vendor_accuracy))
        for s in fits
    ]

    filters = {state.pair: state for state in before.filters}
    states = [filters.get(pair, ParticleFilter(pair)) for pair in pairs]
    stepped = step_filters(recorder, states, shots=_SHOTS, seed=seed)
    # The filter's own score is the best of many, and blind to phases, so it proves too little.
    faster = [state for state in stepped if state.best != Particle()]
    checks += [Check(state.pair, _FAMILY, False) for state in stepped if state not in faster]
    trial = assemble_device(recorder, (), faster)
    gates = [(state.pair, trial[state.pair][_FAMILY].native(math.pi / 2)) for state in faster]
    validated = [pair for pair in before.validated if pair not in pairs]
    for (pair, _), scores in zip(gates, validate(recorder, gates, _SHOTS, rng), strict=True):
        details = _scores(scores.ours, scores.vendor)
        checks.append(Check(pair, _FAMILY, scores.passed, details=details))
        validated += [pair] if scores.passed else []

    rx |= {state.qubit: state for state in fits}
    filters |= {state.pair: state for state in stepped}
    return Squeezed(now, tuple(rx.values()), tuple(filters.values()), tuple(validated)), checks


def with_squeezed(executor: Executor, base: Device, squeezed: Squeezed) -> Device:
    """``base`` with the laws and families that validated."""
    filters = [state for state in squeezed.filters if state.pair in squeezed.validated]
    return assemble_device(executor, squeezed.rx, filters, base)


def reason_of(check: Check) -> str:
    """Why a check of :func:`squeeze_round` publishes or withdraws its definition."""
    if not check.details:
        return "found no pulse to validate"
    scores = "{score:.1%} against the vendor's {vendor_score:.1%}".format(**check.details)
    return f"{'validated' if check.passed else 'failed validation'} at {scores}"


def _scores(ours: float | None, vendor: float | None) -> dict[str, float]:
    return {} if ours is None or vendor is None else {"score": ours, "vendor_score": vendor}
