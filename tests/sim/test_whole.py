"""The simulator's rule for a neighbour's ZZ, against transmons that are integrated whole."""

import numpy as np
import pytest
from qiskit import QuantumCircuit

from effgates.errors import InputError
from effgates.pulses import PulseGate
from effgates_sim import SimExecutor
from effgates_sim.whole import whole_unitary
from tests.support.event_unitary import event_unitary, process_infidelity

BRISBANE = SimExecutor(seed=1)
SLOW = pytest.mark.slow

# The pairs that play, and the transmons.
CASES = {
    "spectator of the control": ([(4, 5)], [3, 4, 5]),
    "spectator of the target": ([(4, 5)], [4, 5, 6]),
    "control beside target": ([(1, 0), (3, 2)], [0, 1, 2, 3]),
    "control beside control": ([(8, 9), (16, 26)], [8, 9, 16, 26]),
    "target beside target": ([(7, 8), (10, 9)], [7, 8, 9, 10]),
}
QUICK = [
    ("spectator of the control", "ecr"),
    ("spectator of the target", "ecr"),
    ("spectator of the target", "echoed"),
    ("target beside target", "whole"),
]


def _play(circuit, pair, kind):
    if kind == "ecr":
        circuit.ecr(*pair)
    else:
        circuit.append(PulseGate(BRISBANE.with_options(tone=kind).pulses(pair)[0]), pair)


def _effect_and_miss(circuit, qubits, playing):
    whole = whole_unitary(BRISBANE, circuit, qubits)
    others = [pair for pair in BRISBANE.device.pairs if pair not in playing]
    without = event_unitary(BRISBANE, circuit, qubits, left_out=others)
    ours = event_unitary(BRISBANE, circuit, qubits)
    return process_infidelity(whole, without), process_infidelity(whole, ours)


def test_a_pair_alone_is_its_own_propagator():
    circuit = QuantumCircuit(6)
    circuit.rz(0.7, [4, 5])
    circuit.ecr(4, 5)
    ours = event_unitary(BRISBANE, circuit, [4, 5])
    assert process_infidelity(whole_unitary(BRISBANE, circuit), ours) < 1e-8


@pytest.mark.parametrize(
    ("case", "kind"),
    [
        pytest.param(case, kind, marks=() if (case, kind) in QUICK else SLOW)
        for case in CASES
        for kind in ("ecr", "none", "echoed", "whole")
    ],
)
def test_zz_with_neighbours_is_that_of_the_whole_hamiltonian(case, kind):
    """Prints the table of docs/results/simulator.md."""
    pairs, qubits = CASES[case]
    circuit = QuantumCircuit(max(qubits) + 1)
    for pair in pairs:
        _play(circuit, pair, kind)
    effect, miss = _effect_and_miss(circuit, qubits, pairs)
    print(f"\n{case}, {kind}: effect {effect:.1e}, missed {miss:.1e}", end="")
    assert miss < effect / (5 if len(pairs) == 2 else 50)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=SLOW) for seed in (1, 2, 3))])
def test_pulses_that_overlap_in_part_between_single_qubit_gates(seed):
    rng = np.random.default_rng(seed)
    pairs, qubits = [(6, 7), (4, 5)], [4, 5, 6, 7]
    circuit = QuantumCircuit(8)
    for pair, kinds in zip(pairs, [("whole", "none"), ("ecr",)], strict=True):
        for kind in kinds:
            _play(circuit, pair, kind)
            for qubit in pair:
                for _ in range(rng.integers(1, 3)):
                    circuit.rz(rng.uniform(-4, 4), qubit)
                    circuit.sx(qubit)
    effect, miss = _effect_and_miss(circuit, qubits, pairs)
    print(f"\nstaggered {seed}: effect {effect:.1e}, missed {miss:.1e}", end="")
    assert miss < effect / 5


@pytest.mark.parametrize(
    ("build", "qubits", "cause"),
    [
        (lambda c: c.sx(range(6)), None, "1 to 5"),
        (lambda c: c.sx([0, 1]), [0], "all that have gates"),
        (lambda c: c.reset(0), None, "'reset' cannot be integrated"),
        (lambda c: c.h(0), None, "no instruction 'h'"),
    ],
)
def test_what_cannot_be_integrated_is_refused(build, qubits, cause):
    circuit = QuantumCircuit(6)
    build(circuit)
    with pytest.raises(InputError, match=cause):
        whole_unitary(BRISBANE, circuit, qubits)
