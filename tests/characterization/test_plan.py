"""Choosing pairs and pulses, and batching them."""

import pickle
from itertools import combinations
from types import SimpleNamespace

import pytest
from qiskit.circuit.library import CXGate
from qiskit.transpiler import CouplingMap

import effgates as eg
from effgates.characterization import Experiment, Limits
from effgates.characterization.batches import batch
from effgates.executor import pulses_of
from effgates_sim import SimExecutor, UnitaryExecutor
from tests.support.characterizing import CR, Wrapped
from tests.support.margins import assert_agrees
from tests.support.seeds import shifted


@pytest.fixture(scope="module")
def brisbane():
    return SimExecutor(backend="fake_brisbane", seed=shifted(1))


def test_all_of_brisbane_takes_five_batches_and_a_few_seconds(brisbane):
    experiment = Experiment.design(brisbane, pulses=eg.Pulse("cr", 320e-9))
    pairs = [task.pair for tasks in experiment.plan.batches for task in tasks]
    assert sorted(pairs) == brisbane.device.usable_pairs
    assert len(experiment.plan.batches) == 5
    assert experiment.total_shots == 5 * 44 * 128


@pytest.mark.parametrize(("separation", "most"), [(1, 3), (2, 6), (3, 9)])
def test_simultaneous_pairs_keep_their_distance(brisbane, separation, most):
    pairs, couplers = brisbane.device.usable_pairs, CouplingMap(brisbane.device.pairs)
    batches = batch(brisbane.device, pairs, separation)
    assert sorted(index for indices in batches for index in indices) == list(range(len(pairs)))
    assert len(batches) <= most
    distances = [
        couplers.distance_matrix[a, b]
        for indices in batches
        for one, other in combinations(indices, 2)
        for a in pairs[one]
        for b in pairs[other]
    ]
    assert min(distances) == separation


def test_odd_cycles_and_both_directions():
    device = eg.Device.uniform(CouplingMap.from_full(5), [eg.NativeGate("cx", CXGate(), 1e-7)])
    batches = batch(device, device.pairs, 1)
    assert sum(map(len, batches)) == 20
    assert len(batches) == 10
    for indices in batches:
        assert len({qubit for i in indices for qubit in device.pairs[i]}) == 2 * len(indices)


@pytest.mark.statistical
def test_several_pulses_and_the_calibrated_gate_on_simultaneous_pairs(brisbane):
    asked = [(12, 13), [13, 12], (1, 0), (24, 25)]
    device = eg.characterize(brisbane, asked, angles=[0.835, 0.574], calibrated=True)
    dead, *others = sorted(device.rejections, key=lambda rejection: rejection.pair, reverse=True)
    assert (dead.pair, dead.kind) == ((25, 24), "dead")
    assert all(other.kind == "insignificant" for other in others)
    for pair in (13, 12), (1, 0):
        assert device[pair]["cr2"].duration < device[pair]["cr"].duration
        assert ("ecr" in device[pair]) != ("ecr_measured" in device[pair])
        for gate in device[pair]:
            if gate.fit is not None:
                truth = brisbane.truth(pair, gate.pulse.instruction or gate.pulse).unitary
                assert_agrees(gate, truth, 4e-4)
                assert gate.fit.measured_at == brisbane.now()
    assert device[2, 1] == brisbane.device[2, 1]


def test_pulses_by_pair(brisbane):
    own = eg.Pulse("own", 1e-7)
    (tasks,) = Experiment.design(brisbane, pulses={(12, 13): own, (1, 0): [own]}).plan.batches
    assert [(task.pair, task.pulse) for task in tasks] == [((13, 12), own), ((1, 0), own)]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "best"}, "amplified, controlled, hamiltonian, unitary"),
        ({"shots": 0}, "shots"),
        ({"shots": 12.5}, "shots"),
        ({"repetitions": (2, 4)}, "must include 1"),
        ({"repetitions": ()}, "must include 1"),
        ({"repetitions": (1, -2)}, "each of repetitions"),
        ({"repetitions": 8}, "repetitions must be a sequence"),
        ({"angles": [float("nan")]}, "each of angles"),
        ({"pairs": [(0, 7)]}, r"no \(control, target\) pair \(0, 7\)"),
        ({"pairs": (0, 1)}, "a pair must be two numbers"),
        ({"pairs": 3}, "pairs must be a list"),
        ({"pairs": []}, "nothing to characterize"),
        ({"pulses": ["cr"]}, "Pulse objects"),
        ({"pulses": [eg.Pulse("cr", 1e-7)] * 2}, "'cr' is taken"),
        ({"pulses": eg.Pulse("cx", 1e-7)}, "'cx' is taken"),
        ({"pulses": eg.Pulse("zz", 1e-7, instruction="rzz")}, "not a two-qubit gate"),
        ({"separation": 0}, "separation"),
        ({"seed": -1}, "seed"),
        ({"limits": {"error": 1}}, "limits must be a Limits"),
    ],
)
def test_bad_arguments_are_refused_before_anything_runs(options, words):
    executor = Wrapped(UnitaryExecutor(CR))
    with pytest.raises(eg.InputError, match=words):
        eg.characterize(executor, **options)
    assert not executor.calls


def test_bad_limits_and_executors():
    with pytest.raises(eg.InputError, match=r"limits\.leakage"):
        Limits(leakage=-1)
    with pytest.raises(eg.InputError, match="executor must have a device"):
        eg.characterize("sim")


def test_a_wrapper_with_only_device_and_run_keeps_the_pulses(brisbane):
    unitary = UnitaryExecutor(CR, seed=1)
    for inner, pair in [
        (unitary, (0, 1)),
        (pickle.loads(pickle.dumps(unitary)), (0, 1)),
        (brisbane, (13, 12)),
    ]:
        device = eg.characterize(SimpleNamespace(device=inner.device, run=inner.run), [pair])
        assert device[pair]["cr"].pulse == inner.pulses(pair)[0]
        # The result holds no way back to the simulator.
        assert pulses_of(SimpleNamespace(device=device), pair, [0.8]) == []


@pytest.mark.parametrize(
    ("options", "words"),
    [({"shots": 8}, "fewer than 16 shots"), ({"repetitions": (1, 32)}, "leap from 1 to 32")],
)
def test_settings_that_invite_aliases_are_warned_of(options, words):
    with pytest.warns(UserWarning, match=words):
        Experiment.design(UnitaryExecutor(CR), **options)
