"""Run by ``tox -e dynamics``, which builds the second environment that this needs."""

import json
import os
import subprocess
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from effgates.pulses import Drag, Play, Schedule
from effgates_sim.physics import Processor

PYTHON = os.environ.get("EFFGATES_DYNAMICS_PYTHON")


def describe(processor, pair, schedule):
    (coupling,) = (entry for entry in processor.chip.couplings if entry.pair == pair)
    crosstalk = coupling.crosstalk * np.exp(1j * coupling.crosstalk_phase)
    return asdict(schedule) | {
        "dt": schedule.dt * 1e9,
        "coupling": coupling.strength / 1e9,
        "static_zz": coupling.static_zz / 1e9,
        "crosstalk": [crosstalk.real, crosstalk.imag],
        "qubits": [
            {
                "frequency": transmon.frequency / 1e9,
                "alpha": transmon.anharmonicity / 1e9,
                "drive": transmon.drive_strength / 1e9,
            }
            for transmon in (processor.chip.transmons[qubit] for qubit in pair)
        ],
    }


@pytest.mark.slow
@pytest.mark.skipif(not PYTHON, reason="needs qiskit-dynamics 0.6.0: run `tox -e dynamics`")
def test_propagators_equal_those_of_unmodified_qiskit_dynamics():
    processor = Processor("fake_brisbane")
    both = [Play(0, qubit, qubit, Drag(120, 0.1, 30, 0.6, qubit)) for qubit in (0, 1)]
    cases = [
        (pair, schedule)
        for pair in ((13, 12), (10, 9), (54, 64))
        for schedule in (
            processor.echoed_schedule(pair),
            processor.pulses(pair)[0].schedule,
            Schedule(both, processor.chip.timing.dt),
        )
    ]
    output = subprocess.run(
        [PYTHON, Path(__file__).with_name("dynamics_reference.py")],
        input=json.dumps([describe(processor, *case) for case in cases]),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    answer = json.loads(output.stdout)
    theirs = np.array(answer["real"]) + 1j * np.array(answer["imag"])
    error = abs(theirs - [processor.propagator(*case) for case in cases]).max()
    print(f"\n{len(cases)} propagators against qiskit-dynamics {answer['version']}: {error:.1e}")
    assert answer["version"] == "0.6.0"
    assert error < 1e-7
