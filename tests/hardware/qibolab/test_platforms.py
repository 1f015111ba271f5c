"""Any platform: Qibolab's dummy, which has couplers, and a lab's own folder."""

import math
import os
import signal
import sys
from dataclasses import replace

import numpy as np
import pytest
import qibolab as ql
from qiskit import QuantumCircuit

import effgates as eg
from effgates.errors import ExecutorError, InputError
from effgates.pulses import Drag, Flux, GaussianSquare, Play, Pulse, PulseGate, Schedule
from effgates.timed import timeline
from effgates_hardware.qibolab import QibolabExecutor
from effgates_hardware.qibolab.placing import place
from effgates_hardware.qibolab.sequences import translate

PLATFORM = """
from qibolab import Hardware
from qibolab.instruments.dummy import create_dummy

def create():
    dummy = create_dummy()
    return Hardware(instruments=dummy.instruments, qubits=dummy.qubits, couplers=dummy.couplers)
"""


@pytest.fixture
def dummy():
    return QibolabExecutor("dummy", seed=1)


def played(executor, circuit):
    return place(translate(timeline(circuit, executor.device), executor._natives)[0])[0]


def holding(pulse, pair, width=5):
    circuit = QuantumCircuit(width)
    circuit.append(PulseGate(pulse), pair)
    return circuit


def test_native_gates_become_a_device_that_keeps_their_pulses(dummy, tmp_path):
    device = dummy.device
    assert device.pairs == [(0, 2), (1, 2), (2, 3), (2, 4)]
    assert list(device[2, 3].names) == ["cz", "cx", "iswap"]
    assert device.simulated
    schedule = device[0, 2]["cz"].pulse.schedule
    assert sorted(flux.line for flux in schedule.flux) == ["coupler", "target"]
    device.save(tmp_path / "device.json")
    assert eg.Device.load(tmp_path / "device.json") == device
    # Played as a schedule, it is the platform's own gate, sample for sample.
    ours = played(dummy, holding(Pulse("again", schedule.duration, schedule), (0, 2)))
    theirs = place(dummy.platform.natives.two_qubit[0, 2].CZ)[0]
    assert [(p.start, p.channel) for p in ours] == [(p.start, p.channel) for p in theirs]
    for mine, own in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(mine.pulse.envelopes(1), own.pulse.envelopes(1))


def test_a_compiled_circuit_runs_and_is_read_at_one_time(dummy):
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx([0, 1], [1, 2])
    circuit.measure_all()
    compiled = eg.compile(circuit, dummy.device)
    reads = [p.start for p in played(dummy, compiled) if p.channel.endswith("acquisition")]
    assert (len(reads), len(set(reads))) == (3, 1)
    assert sum(dummy.run([compiled], 50)[0].values()) == 50
    assert dummy.run([QuantumCircuit(1), QuantumCircuit(1, 2)], 5) == [{"": 5}, {"00": 5}]
    assert not dummy.platform.is_connected


def test_rz_is_mirrored_onto_cross_resonance():
    executor, circuit = QibolabExecutor("emulator_cr"), QuantumCircuit(2)
    circuit.rz(0.3, 0)
    circuit.rz(0.7, 1)
    (pulse,) = executor.pulses((0, 1))
    circuit.append(PulseGate(pulse), (0, 1))
    (drive,) = played(executor, circuit)
    assert drive.channel == "0/drive1"
    assert drive.pulse.relative_phase == pytest.approx(0.7 - pulse.schedule.plays[0].envelope.phase)


def test_envelopes_that_overlap_on_a_channel_are_added(dummy):
    plays = Play(0, 0, 0, Drag(20, 0.2, 5, 1, 0.4)), Play(10, 0, 0, GaussianSquare(30, 0.1, 2, 20))
    schedule = Schedule(plays, 1e-9)
    (only,) = played(dummy, holding(Pulse("sum", 40e-9, schedule), (0, 2)))
    np.testing.assert_allclose([1, 1j] @ only.pulse.envelopes(1), schedule.waveforms()[0, 0])


def test_rough_pulses_are_shorter_or_detuned_or_explained(dummy):
    (detuned,) = dummy.pulses((0, 2))
    amplitudes = {flux.line: flux.envelope.amplitude for flux in detuned.schedule.flux}
    assert amplitudes["target"] < amplitudes["coupler"] == 0.05
    with pytest.warns(UserWarning, match="no single flat top"):
        assert QibolabExecutor("dummy", rough_from="iswap").pulses((0, 2)) == []
    executor = QibolabExecutor("emulator_cr")
    short, long = executor.pulses((0, 1), [0.4, math.pi / 4])
    assert (short.name, long.name) == ("cr", "cr2")
    assert short.duration < long.duration < executor.device[0, 1]["cx"].duration / 2


def test_what_cannot_be_played_is_refused_by_name():
    flux, fixed = (
        QibolabExecutor("emulator_iswap"),
        QibolabExecutor("emulator_cr"),
    )
    (xy,), (cr,) = flux.pulses((0, 1)), fixed.pulses((0, 1))
    coupled = Schedule((), 0.5e-9, flux=[Flux(0, "coupler", GaussianSquare(8, 0.1, 1, 4))])
    reused, reset = QuantumCircuit(1, 1), QuantumCircuit(1)
    reused.measure(0, 0)
    reused.x(0)
    reset.reset(0)
    for executor, circuit, cause in (
        (fixed, holding(xy, (0, 1), 2), "no flux line for the control"),
        (flux, holding(cr, (0, 1), 2), "no channel that drives qubit 0 at qubit 1"),
        (flux, holding(Pulse("c", 4e-9, coupled), (0, 1), 2), "no flux line for the coupler"),
        (flux, holding(replace(xy, duration=xy.schedule.duration), (0, 1), 2), "alignment"),
        (flux, holding(xy, (1, 0), 2), r"no pair \(1, 0\)"),
        (flux, holding(Pulse("nameless", 1e-7), (0, 1), 2), "cannot play 'nameless'"),
        (flux, reused, "follows the measurement of qubit 0"),
        (flux, reset, "cannot play 'reset'"),
    ):
        with pytest.raises(InputError, match=cause):
            executor.run([circuit], 10)


def test_a_labs_platform_loads_by_name_and_follows_its_parameters(tmp_path, monkeypatch):
    folder, handler = tmp_path / "lab", signal.getsignal(signal.SIGINT)
    folder.mkdir()
    (folder / "platform.py").write_text(PLATFORM)
    platform = QibolabExecutor("dummy").platform
    platform.dump(folder)
    monkeypatch.setenv("QIBOLAB_PLATFORMS", str(tmp_path))
    executor = eg.get_executor("qibolab", backend="lab")
    assert signal.getsignal(signal.SIGINT) is handler
    before = executor.device
    executor.refresh()
    assert executor.device is before
    platform.update({"configs.0/drive.frequency": 4.321e9})
    platform.dump(folder)
    os.utime(folder / "parameters.json", (2e9, 2e9))
    executor.refresh()
    assert executor.device.qubits[0].frequency == 4.321e9
    assert executor.device.calibrated_at != before.calibrated_at
    with pytest.raises(InputError, match=r"'other' .*not found.*emulator_flux"):
        QibolabExecutor("other")
    with pytest.raises(InputError, match="needs --backend"):
        QibolabExecutor()


def test_a_drivers_failure_is_reported_and_the_platform_disconnected(dummy, monkeypatch):
    def fail(*_, **__):
        raise TimeoutError("no trigger")

    monkeypatch.setattr(ql.Platform, "execute", fail)
    circuit = QuantumCircuit(1)
    circuit.measure_all()
    with pytest.raises(ExecutorError, match="dummy failed: TimeoutError: no trigger"):
        dummy.run([circuit], 10)
    assert not dummy.platform.is_connected


def test_without_the_extra_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "qibolab", None)
    monkeypatch.delitem(sys.modules, "effgates_hardware.qibolab")
    with pytest.raises(InputError, match=r"effgates\[qibolab\]"):
        eg.get_executor("qibolab", backend="emulator_flux")
