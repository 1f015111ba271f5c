from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Clbit

from effgates.pulses import PulseGate
from effgates_sim import Noise, SimExecutor
from effgates_sim.parts import along_a_line
from effgates_sim.physics import Coupling
from tests.support.chains import ZZ, chain, probabilities


def _experiments(pairs, width=4):
    circuit = QuantumCircuit(width, 2 * len(pairs))
    for index, pair in enumerate(pairs):
        for _ in range(3):
            circuit.sx(pair)
            circuit.rz(0.5 + pair[0], pair)
            circuit.ecr(*pair)
        circuit.measure(pair, [2 * index, 2 * index + 1])
    return circuit


def _marginals(executor, circuit):
    """The probabilities of each pair, whose bits are neighbours."""
    count = circuit.num_clbits // 2
    joint = probabilities(executor, circuit).reshape((4,) * count)
    return np.array([np.moveaxis(joint, k, 0).reshape(4, -1).sum(axis=1) for k in range(count)])


def test_two_simultaneous_pairs_are_simulated_together():
    executor = SimExecutor(chain(4))
    both = _experiments([(0, 1), (2, 3)])
    apart = np.kron(*(probabilities(executor, _experiments([pair])) for pair in [(2, 3), (0, 1)]))
    report = executor.distribution(both).simulation
    assert (report["parts"], report["zz_left_out"], report["zz_approximated"]) == (1, 0, 0)
    assert abs(probabilities(executor, both) - apart).max() > 1e-3


def _probes(executor, pairs, seed, depth=8):
    """Circuits like those of a characterization."""
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(executor.device.num_qubits, 2 * len(pairs))
    for pair in pairs:
        repeated = rng.uniform(-4, 4, (2, 2))
        for turn in range(depth + 1):
            for angles in repeated if 0 < turn < depth else rng.uniform(-4, 4, (2, 2)):
                for qubit, angle in zip(pair, angles, strict=True):
                    circuit.rz(angle, qubit)
                circuit.sx(pair)
            if turn < depth:
                circuit.append(PulseGate(executor.pulses(pair)[0]), pair)
    circuit.measure([qubit for pair in pairs for qubit in pair], circuit.clbits)
    return circuit


def _star():
    """A pair with three neighbouring pairs, as on a heavy-hex lattice."""
    pairs = [(0, 1), (2, 3), (4, 5), (6, 7), (2, 1), (4, 1), (0, 7)]
    return replace(chain(8), couplings=[Coupling(pair, static_zz=ZZ) for pair in pairs])


@pytest.mark.parametrize("chip", [chain(8), _star()], ids=["chain", "star"])
def test_neighbourhoods_give_each_pair_nearly_its_exact_probabilities(chip):
    executor, pairs = SimExecutor(chip), [(0, 1), (2, 3), (4, 5), (6, 7)]
    misses, effects = [], []
    for seed in range(4):
        circuit = _probes(executor, pairs, seed)
        exact = _marginals(executor.with_options(split=False), circuit)
        alone = [_marginals(executor, _only(circuit, pair))[0] for pair in pairs[::-1]]
        misses.append(_marginals(executor, circuit) - exact)
        effects.append(alone - exact)
    report = executor.distribution(circuit).simulation
    assert (report["parts"], report["zz_left_out"], report["zz_approximated"]) == (4, 0, 3)
    miss, effect = (np.sqrt(np.mean(np.square(values))) for values in (misses, effects))
    print(f"\nZZ between pairs moves a probability by {effect:.2g}; {miss:.2g} is missed")
    assert effect > 0.01
    assert miss < effect / 10


def _only(circuit, pair):
    alone = QuantumCircuit(circuit.qubits, [Clbit(), Clbit()])
    for item in circuit.data:
        if item.name != "measure" and circuit.find_bit(item.qubits[0]).index in pair:
            alone.append(item)
    alone.measure(pair, [0, 1])
    return alone


def test_a_pair_among_neighbours_keeps_its_leakage_coherent():
    executor, leaky = SimExecutor(noise={"leakage", "zz"}), (48, 49)
    circuit = QuantumCircuit(127, 2)
    for _ in range(8):
        circuit.append(PulseGate(executor.pulses(leaky)[0]), leaky)
    circuit.measure(leaky, [0, 1])
    alone = probabilities(executor, circuit)
    assert abs(probabilities(executor.with_options(method="mpo"), circuit) - alone).max() > 0.01
    # The neighbours end where they started, and are soon done.
    busy = QuantumCircuit(127, 2)
    for _ in range(2):
        busy.ecr(*next(pair for pair in executor.device.pairs if set(pair) == {46, 47}))
    busy.barrier()
    busy.compose(circuit, inplace=True)
    assert executor.distribution(busy).simulation["zz_approximated"] == 1
    np.testing.assert_allclose(probabilities(executor, busy), alone, atol=2e-3)


@pytest.mark.parametrize(("excited", "parts", "approximated"), [(7, 1, 0), (8, 8, 7)])
def test_few_spectators_join_a_pair(excited, parts, approximated):
    circuit = _experiments([(0, 1)], 10)
    circuit.sx(range(2, excited + 1))
    report = SimExecutor(chain(10)).distribution(circuit).simulation
    assert (report["parts"], report["zz_approximated"]) == (parts, approximated)


def test_ramsey_fringes_on_every_qubit_at_once_feel_the_neighbours():
    circuit = QuantumCircuit(8)
    circuit.sx(range(8))
    circuit.delay(6, unit="us")
    circuit.rz(0.4, range(8))
    circuit.sx(range(8))
    circuit.measure_all()
    executor = SimExecutor(chain(8))
    ours, exact, without = (
        executor.with_options(**options).distribution(circuit).marginals
        for options in ({}, {"split": False}, {"noise": Noise(zz=False)})
    )
    np.testing.assert_allclose(ours, exact, atol=1e-3)
    assert abs(without - exact).min() > 0.1


def test_aer_leaves_out_the_zz_of_a_crowd_and_says_so():
    circuit = _experiments([(0, 1), (2, 3), (4, 5), (6, 7)], 8)
    (counts,) = SimExecutor(chain(8), method="aer").run([circuit], 1)
    assert (counts.simulation["parts"], counts.simulation["zz_left_out"]) == (4, 3)


def test_a_whole_device_of_single_qubits_is_read_bit_by_bit():
    circuit = QuantumCircuit(127)
    circuit.x([q for q in range(127) if q % 3])
    circuit.measure_all()
    (counts,) = SimExecutor(noise={"zz"}).run([circuit], 3)
    assert counts == {"".join("1" if q % 3 else "0" for q in reversed(range(127))): 3}


def test_a_path_is_followed_from_its_lower_end():
    edges = [(7, 2), (2, 9), (9, 4), (4, 5)]
    for listed in (edges, edges[::-1]):
        assert along_a_line({2, 4, 5, 7, 9}, listed) == (5, 4, 9, 2, 7)
