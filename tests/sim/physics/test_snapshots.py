import numpy as np
import pytest
from qiskit_ibm_runtime.fake_provider import FakeBrisbane

from effgates.errors import InputError
from effgates_sim.physics import Processor, load_chip
from effgates_sim.physics.snapshots import snapshot_names
from effgates_sim.physics.transmon_pair import TransmonPair


def test_brisbane_agrees_with_runtimes_own_reading():
    target, device = FakeBrisbane().target, Processor("fake_brisbane").device
    assert set(device.pairs) == set(target["ecr"])
    assert set(device.pairs) - set(device.usable_pairs) == {(25, 24)}
    for pair, properties in target["ecr"].items():
        assert device[pair]["ecr"].duration == pytest.approx(properties.duration, abs=1e-14)
        assert device[pair]["ecr"].error == properties.error
    for index, (ours, theirs) in enumerate(
        zip(device.qubits, target.qubit_properties, strict=True)
    ):
        sx = target["sx"][index,]
        np.testing.assert_allclose(
            [ours.t1, ours.t2, ours.frequency, ours.sx_duration, ours.sx_error],
            [theirs.t1, theirs.t2, theirs.frequency, sx.duration, sx.error],
        )
    assert device.qubits[0].readout_errors == (0.025390625, 0.0302734375)
    assert device[13, 12].local_duration == 120e-9
    assert (device.timing.dt, device.timing.granularity) == (0.5e-9, 8)


def test_static_zz_is_the_snapshots_and_the_hamiltonian_explains_it():
    processor = Processor("fake_brisbane")
    misses = []
    for coupling in processor.chip.couplings:
        if coupling.static_zz is None:
            continue
        assert processor.static_zz[coupling.pair] == pytest.approx(coupling.static_zz, abs=0.01)
        qubits = [processor.chip.transmons[qubit] for qubit in coupling.pair]
        frequencies, alphas = zip(*((q.frequency, q.anharmonicity) for q in qubits), strict=True)
        exchange = TransmonPair(frequencies, alphas, (0, 0), coupling.strength).static_zz
        misses.append(abs(exchange / coupling.static_zz - 1))
    print(f"\nexchange ZZ against the snapshot's: median {np.median(misses):.1e}")
    assert np.median(misses) < 1e-3
    assert np.median(list(processor.static_zz.values())) == pytest.approx(62e3, abs=2e3)


def test_zero_couplings_take_the_median_and_say_so():
    chip = load_chip("fake_brisbane")
    strengths = {coupling.pair: coupling.strength for coupling in chip.couplings}
    assert strengths[86, 87] == pytest.approx(np.median(list(strengths.values())))
    assert chip.assumed == (
        "strength of pairs [(46, 45), (86, 87), (87, 88), (93, 87)]: "
        "the device's median, 2.039e+06",
    )


def test_a_cx_device_keeps_the_direction_of_its_shorter_gates():
    device = Processor("fake_manila").device
    assert device.pairs == [(0, 1), (1, 2), (2, 3), (4, 3)]
    assert device[0, 1]["ecr"].duration == pytest.approx(277.3e-9, abs=3.6e-9)


@pytest.mark.filterwarnings("ignore:fake_")
def test_every_cross_resonance_snapshot_loads():
    names = snapshot_names()
    assert {"fake_sherbrooke", "fake_brussels", "fake_almaden", "fake_cairo"} <= set(names)
    for name in names:
        chip = load_chip(name)
        assert chip.couplings
        assert 0.2e-9 < chip.timing.dt <= 0.5e-9


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("fake_torino", "no cross-resonance gate.*cz.*fake_brisbane"),
        ("fake_armonk", "no cross-resonance gate"),
        ("ibm_brisbane", "did you mean 'fake_brisbane'"),
        ("FakeBrisbane", "did you mean 'fake_brisbane'"),
        ("fake_nowhere", "the cross-resonance snapshots are .*fake_kyiv"),
        ("", "no snapshot or chip file"),
        ("absent.json", "cannot read absent.json"),
        (7, "expected a snapshot's name"),
    ],
)
def test_other_sources_get_a_clear_error(source, cause):
    with pytest.raises(InputError, match=cause):
        load_chip(source)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:fake_")
def test_pairs_of_every_snapshot_calibrate():
    outcomes = {}
    for name in snapshot_names():
        processor = Processor(name)
        pairs = processor.device.usable_pairs
        for pair in pairs[:: max(1, len(pairs) // 4)][:4]:
            gate = processor.calibration(pair)
            processor.chip.timing.check(gate.schedule)
            assert gate.schedule.duration == pytest.approx(processor.device[pair]["ecr"].duration)
            outcomes[name, pair] = gate
    short = [key for key, gate in outcomes.items() if not gate.converged]
    print(
        f"\n{len(snapshot_names())} snapshots; {len(short)} of {len(outcomes)} fall short: {short}"
    )
    assert np.median([gate.error for gate in outcomes.values()]) < 1e-3
