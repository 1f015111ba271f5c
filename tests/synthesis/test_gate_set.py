import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qiskit.circuit.library import CPhaseGate, CXGate, ECRGate, SwapGate, iSwapGate
from qiskit.quantum_info import Operator
from scipy.linalg import polar

from effgates import EffgatesError, GateSet, InputError, NativeGate
from effgates.errors import UnreachableError
from tests.support.geometry import HALF_PI, can, disguised, gate_at, haar
from tests.support.hard_unitaries import ACCEPTED, THREE_DIGITS

ECR = NativeGate("ecr", ECRGate(), 660e-9, 0.008)
PULSE = gate_at("cr", (np.pi / 4 + 0.05, 0, 0), 320e-9, 0.004)
CROSS_RESONANCE = GateSet([ECR, PULSE], local_duration=120e-9)
GATE_SETS = {
    "cross_resonance": CROSS_RESONANCE,
    "cx": GateSet([NativeGate("cx", CXGate(), 1)]),
    "iswap": GateSet([NativeGate("iswap", iSwapGate(), 1)]),
    "root_iswap": GateSet([gate_at("root", (np.pi / 4, np.pi / 4, 0), 1)]),
    "fsim": GateSet([gate_at("fsim", (HALF_PI, HALF_PI, np.pi / 12), 1)]),
    "root_swap": GateSet([gate_at("root", [np.pi / 4] * 3, 1)]),
    "b": GateSet([gate_at("b", (HALF_PI, np.pi / 4, 0), 1)]),
    "weak": GateSet([gate_at("weak", (0.3, 0.1, -0.05), 1)]),
}


@pytest.mark.parametrize("name", GATE_SETS)
def test_hard_matrices_come_out_exact(name):
    gates = GATE_SETS[name]
    for matrix in ACCEPTED.values():
        circuit = gates.synthesize(matrix)
        assert np.abs(Operator(circuit).data - polar(matrix)[0]).max() < 1e-10
        assert set(circuit.count_ops()) <= {"rz", "sx", "x", *gates.names}


@pytest.mark.parametrize("name", GATE_SETS)
def test_a_batch_is_exact(name):
    targets = haar(500)
    batch = GATE_SETS[name].synthesize_many(targets)
    assert np.abs(batch.unitaries() - targets).max() < 1e-10
    assert np.abs(Operator(batch[-1]).data - targets[-1]).max() < 1e-10
    assert not batch.infidelities.any()


@pytest.mark.parametrize(
    ("target", "sequence", "nanoseconds"),
    [
        (ACCEPTED["local"], (), 0),
        (PULSE.unitary, ("cr",), 440),
        (ACCEPTED["one_cx"], ("ecr",), 780),
        (ACCEPTED["tiny_phase"], ("cr", "cr"), 880),
        (CPhaseGate(1e-10), ("cr", "cr"), 880),
        (iSwapGate(), ("ecr", "ecr"), 1560),
        (can(1.1, 1.0, 0.9), ("cr", "cr", "cr", "cr"), 1760),
        (SwapGate(), ("ecr", "ecr", "ecr"), 2340),
    ],
)
def test_known_shortest_sequences(target, sequence, nanoseconds):
    batch = CROSS_RESONANCE.synthesize_many([target])
    assert batch.sequence(0) == sequence
    assert batch.durations == pytest.approx([nanoseconds * 1e-9], abs=1e-18)


def test_a_limit_on_length_costs_time():
    limited = GateSet([ECR, PULSE], 120e-9, max_length=3)
    assert limited.synthesize_many([can(1.1, 1.0, 0.9)]).sequence(0) == ("ecr",) * 3


def test_cost_by_error_avoids_a_quick_noisy_gate():
    noisy = NativeGate("cr", PULSE.unitary, 320e-9, 0.02)
    batch = GateSet([ECR, noisy], cost="error", local_error=0.001).synthesize_many([can(0.3)])
    assert batch.sequence(0) == ("ecr", "ecr")
    assert batch.costs == pytest.approx([0.018])
    assert batch.durations == pytest.approx([1320e-9])


def test_equal_durations_go_to_the_smaller_error():
    good, bad = NativeGate("good", can(1), 1, 0.001), NativeGate("bad", can(1), 1, 0.01)
    for gates in ([good, bad], [bad, good]):
        assert GateSet(gates).synthesize_many([can(0.3)]).sequence(0) == ("good", "good")


@pytest.mark.parametrize("point", [(0.004, 0, 0), (0.02, 0.01, 0.003), (1.57, 1.56, 1.55)])
def test_hundreds_of_weak_gates_stay_exact(point):
    targets = np.array([SwapGate().to_matrix(), CXGate().to_matrix(), *haar(3)])
    batch = GateSet([gate_at("weak", point, 1)]).synthesize_many(targets)
    assert batch.durations.max() > 40
    assert np.abs(batch.unitaries() - targets).max() < 1e-10


@pytest.mark.parametrize(
    ("gates", "missing"),
    [
        (GateSet([NativeGate("swap", SwapGate(), 1)]), "needs an entangling gate"),
        (GateSet([NativeGate("ecr", ECRGate(), 1, error=1)]), "no gate that works"),
        (GateSet([PULSE], max_length=2), "more than max_length=2"),
        (GateSet([gate_at("faint", (1e-7, 0, 0), 1)]), "stronger entangling gate"),
    ],
)
def test_an_unreachable_target_says_what_is_missing(gates, missing):
    with pytest.raises(UnreachableError, match=rf"target 1 at .*\(1, 0\.9, 0\.8\).*{missing}"):
        gates.synthesize_many([np.eye(4), disguised((1, 0.9, 0.8))])
    assert gates.synthesize(np.eye(4)).size() == 0


def test_input_is_checked():
    with pytest.raises(InputError, match="tolerance"):
        CROSS_RESONANCE.synthesize(THREE_DIGITS)
    circuit = CROSS_RESONANCE.synthesize(THREE_DIGITS, tolerance=1e-3)
    assert np.abs(Operator(circuit).data - polar(THREE_DIGITS)[0]).max() < 1e-10
    with pytest.raises(InputError, match="one matrix"):
        CROSS_RESONANCE.synthesize(haar(2))
    empty = CROSS_RESONANCE.synthesize_many([])
    assert (list(empty), empty.durations.shape, empty.unitaries().shape) == ([], (0,), (0, 4, 4))
    with pytest.raises(IndexError):
        empty[0]


@pytest.mark.parametrize(
    ("gates", "options", "cause"),
    [
        ([], {}, "list of NativeGate"),
        ([CXGate()], {}, "list of NativeGate"),
        (ECR, {}, "list of NativeGate"),
        ([ECR, ECR], {}, "'ecr' more than once"),
        ([ECR], {"local_duration": -1}, "local_duration"),
        ([ECR], {"cost": "money"}, "money"),
        ([ECR], {"max_length": 0}, "max_length"),
        ([NativeGate("cx", CXGate(), 1)], {"cost": "error"}, r"missing from \['cx'\]"),
    ],
)
def test_bad_gate_sets(gates, options, cause):
    with pytest.raises(InputError, match=cause):
        GateSet(gates, **options)


def test_a_gate_set_is_a_value():
    CROSS_RESONANCE.synthesize(can(1))
    assert pickle.loads(pickle.dumps(CROSS_RESONANCE)) == CROSS_RESONANCE
    assert GateSet([ECR], 120e-9).with_gates(PULSE) == CROSS_RESONANCE
    assert CROSS_RESONANCE["cr"] is PULSE
    with pytest.raises(EffgatesError, match="has ecr, cr"):
        CROSS_RESONANCE["cz"]


def test_results_do_not_depend_on_threads_or_on_the_rest_of_the_batch():
    gates, targets = GateSet([gate_at("weak", (0.2, 0.1, 0), 1), PULSE], 1), haar(900)
    with ThreadPoolExecutor(3) as pool:
        parts = list(pool.map(gates.synthesize_many, np.split(targets, 18)))
    whole = gates.synthesize_many(targets)
    assert np.array_equal(np.concatenate([part.layers for part in parts]), whole.layers)
