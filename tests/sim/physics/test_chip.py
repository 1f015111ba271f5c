import json
from datetime import datetime

import pytest

from effgates.errors import InputError
from effgates_sim.physics import Chip, Coupling, Processor, Transmon, load_chip

QUBITS = [Transmon(5.0e9), Transmon(4.9e9)]
DOCUMENT = {
    "format": "effgates.chip",
    "version": 1,
    "transmons": [{"frequency": 5e9, "t1": 1e-4}, {"frequency": 4900000000}],
    "couplings": [{"pair": [0, 1], "strength": 3e6, "gate_duration": 5e-7}],
}


def test_a_snapshot_survives_its_file(tmp_path):
    chip = load_chip("fake_brisbane")
    chip.save(tmp_path / "chip.json")
    assert load_chip(tmp_path / "chip.json") == chip


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_short_file_written_by_hand(tmp_path, encoding):
    (tmp_path / "mine.json").write_text(json.dumps(DOCUMENT), encoding)
    processor = Processor(str(tmp_path / "mine.json"))
    assert processor.chip == Chip(
        [Transmon(5e9, t1=1e-4), Transmon(4.9e9)], [Coupling((0, 1), 3e6, gate_duration=5e-7)]
    )
    assert processor.echoed_schedule((0, 1)).duration == pytest.approx(500e-9)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "version 2"),
        ({"format": "effgates.device"}, "not an effgates.chip file"),
        ({"transmons": [{"frequency": 5.0}]}, r"transmons\[0\].*frequency \(hertz\)"),
        ({"transmons": [{"frequency": 5e9, "T1": 1e-4}]}, "T1 is not a known field"),
        ({"couplings": [{"pair": [0, 2]}]}, "two of the 2 transmons"),
    ],
)
def test_a_bad_file_names_the_cause(tmp_path, change, cause):
    (tmp_path / "mine.json").write_text(json.dumps(DOCUMENT | change))
    with pytest.raises(InputError, match=cause):
        load_chip(tmp_path / "mine.json")


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Transmon(5e9, 310e6), "anharmonicity"),
        (lambda: Transmon(5e9, t1=200), r"t1 \(seconds\)"),
        (lambda: Transmon(5e9, readout_errors=0.01), "readout_errors"),
        (lambda: Coupling((1, 1)), "different qubits"),
        (lambda: Coupling((0, 1), 0), "strength"),
        (lambda: Coupling((0, 1), gate_duration=660), "gate_duration"),
        (lambda: Chip([], []), "at least one"),
        (lambda: Chip(QUBITS, [(0, 1)]), "list of Coupling"),
        (lambda: Chip(QUBITS, [Coupling((0, 1)), Coupling((1, 0))]), "twice"),
        (lambda: Chip(QUBITS, [Coupling((0, 1), gate_duration=60e-9)]), "no room"),
        (lambda: Chip(QUBITS[:1] * 2, [Coupling((0, 1))]), "different frequencies"),
        (lambda: Chip(QUBITS, [], calibrated_at=datetime(2025, 1, 1)), "time zone"),
        (
            lambda: Chip([Transmon(5e9, drive_strength=1e6), QUBITS[1]], [Coupling((0, 1))]),
            "X needs amplitude",
        ),
    ],
)
def test_bad_values_are_named(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
