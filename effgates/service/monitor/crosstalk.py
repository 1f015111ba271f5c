"""One renewal of the static ZZ and detunings around the pairs under watch."""

import warnings
from dataclasses import replace
from datetime import datetime

from effgates.characterization import Experiment
from effgates.characterization.tasks import directed
from effgates.device.crosstalk import CROSSTALK
from effgates.errors import NoPulseWarning
from effgates.freshness import key_of
from effgates.service.monitor.findings import Findings
from effgates.service.monitor.recorder import Recorder
from effgates.service.monitor.state import MonitorSettings


def renew_crosstalk(
    recorder: Recorder, findings: Findings, settings: MonitorSettings, now: datetime
) -> None:
    """Measure them anew. A value that the counts do not determine stays, and grows old."""
    recorder.purpose, state = CROSSTALK, findings.state
    experiment = Experiment.design(
        recorder,
        [pair for pair in state.pairs if pair in recorder.device],
        shots=settings.setup_shots,
        separation=settings.separation,
        crosstalk="only",
    )
    experiment.run(recorder)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NoPulseWarning)  # The rejections are published.
        measured = experiment.fit()
    for shift in measured.crosstalk:
        findings.shifts[shift.qubits] = shift
        value = f"measured at {shift.hertz / 1e3:.2f} +- {(shift.stderr or 0) / 1e3:.2f} kHz"
        findings.reasons[key_of(measured, shift)] = value
    for pair in measured.static_zz:
        findings.rejections.pop((directed(measured, pair), CROSSTALK), None)
    findings.rejections |= {(item.pair, item.pulse): item for item in measured.rejections}
    findings.state = replace(state, crosstalk_time=now)
