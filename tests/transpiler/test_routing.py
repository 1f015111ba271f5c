from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit import library as lib
from qiskit.quantum_info import Operator, random_unitary
from qiskit.transpiler import CouplingMap

import effgates as eg
from effgates._utils import jit
from effgates.benchmarks.compilation.circuits import qaoa
from effgates.scheduling import circuit_duration
from effgates.transpiler.routing.graph import commuting_axes
from effgates.transpiler.routing.prices import PriceList, mirrored
from effgates.weyl import weyl_coordinates
from tests.support.compiling import ECR, LOCAL, assert_runs_on, distance, line, natives, rough_pulse
from tests.support.seeds import shifted

SWAP = lib.SwapGate().to_matrix()
ISWAP = eg.NativeGate("iswap", lib.iSwapGate(), 50e-9)
RZX = eg.GateFamily("rzx", (0, np.pi / 2), ((0, 100e-9), (np.pi / 2, 660e-9)))
HEAVY_HEX = eg.Device.uniform(CouplingMap.from_heavy_hex(5), eg.GateSet([ECR], LOCAL))
BLOCKS = np.array(
    [
        *(gate.to_matrix() for gate in (lib.CXGate(), lib.RZZGate(0.3), lib.iSwapGate())),
        *(random_unitary(4, seed=seed).data for seed in range(12)),
        np.eye(4),
        SWAP,
    ]
)


def gates_of(circuit, device, **options):
    compiled = eg.compile(circuit, device, seed=1, **options)
    assert_runs_on(compiled, device)
    assert device.num_qubits > 7 or distance(compiled, circuit) < 1e-10
    return len(natives(compiled))


def triangle(gate):
    circuit = QuantumCircuit(3)
    for pair in combinations(range(3), 2):
        circuit.append(gate, pair)
        circuit.u(0.3, 0.4, 0.5, pair)
    return circuit


@pytest.mark.parametrize("gates", [[ECR], [ECR, rough_pulse()], [RZX], [ISWAP]])
def test_prices_are_those_of_synthesis_alone_and_with_a_swap(gates):
    gate_set, points = eg.GateSet(gates, LOCAL), weyl_coordinates(BLOCKS)
    for priced, blocks in ((points, BLOCKS), (mirrored(points), SWAP @ BLOCKS)):
        seconds = PriceList([gate_set]).at(priced)[0, :, 0]
        np.testing.assert_allclose(seconds, gate_set.synthesize_many(blocks).costs, rtol=1e-9)


def test_commutation_is_exact_however_small_the_angle():
    gates = lib.CXGate(), lib.RZZGate(1e-12), lib.RYYGate(0.3), lib.iSwapGate(), lib.RZZGate(0)
    axes = commuting_axes(np.array([gate.to_matrix() for gate in gates]))
    assert axes.tolist() == [[4, 1], [4, 4], [2, 2], [0, 0], [7, 7]]


@pytest.mark.parametrize(
    ("gate", "native", "count"),
    [
        (lib.CXGate(), ECR, 3 + 1),
        (lib.RZZGate(0.3), ECR, 6 + 1),
        (lib.UnitaryGate(BLOCKS[3]), ECR, 9),
        (lib.CXGate(), ISWAP, 6 - 3),
    ],
)
def test_a_swap_costs_what_it_adds_to_its_block_in_the_pairs_own_gates(gate, native, count):
    assert gates_of(triangle(gate), line(3, [native])) == count


def test_a_swap_merges_with_a_rotation_by_an_unbound_angle():
    source = triangle(lib.RZZGate(Parameter("t")))
    compiled = eg.compile(source, line(3, [ECR]), seed=1)
    assert len(natives(compiled)) == 7
    assert distance(compiled.assign_parameters([0.3]), source.assign_parameters([0.3])) < 1e-10


def test_commuting_gates_go_in_any_order():
    chain, device = QuantumCircuit(6), line(6, [ECR])
    for qubit in range(5):
        chain.cz(qubit, qubit + 1)
    assert circuit_duration(eg.compile(chain, device, seed=1), device) == pytest.approx(
        2 * ECR.duration
    )
    # One qubit walks down the line, whatever order its partners are listed in.
    star = QuantumCircuit(6)
    star.cx([5, 2, 4, 1, 3], 0)
    assert gates_of(star, device, initial_layout=range(6)) == 9


def test_rotations_of_one_pair_join_across_what_commutes():
    circuit = QuantumCircuit(3)
    for angle in (0.3, 0.4, 0.5):
        circuit.rzz(angle, 0, 1)
        circuit.t(1)
        circuit.cp(angle, 2, 1)
    assert gates_of(circuit, line(3, [ECR])) == 4
    circuit.sx(1)
    circuit.rzz(0.3, 1, 0)
    assert gates_of(circuit, line(3, [ECR])) == 6


def test_blocks_that_need_no_pair_are_not_routed():
    circuit = QuantumCircuit(4)
    circuit.rzz(0, 0, 3)
    circuit.cx([0, 3, 0], [3, 0, 3])
    circuit.crz(2 * np.pi, 0, 2)
    assert gates_of(circuit, line(4), initial_layout=range(4)) == 0


def test_a_negligible_block_is_dropped_before_routing_and_counted():
    circuit, device = QuantumCircuit(4), line(4, [replace(ECR, error=0.01)])
    circuit.rzz(0.02, 0, 3)
    compiled = eg.compile(circuit, device, initial_layout=range(4), approximate=True)
    assert natives(compiled) == []
    loss = compiled.metadata["approximation_infidelity"]
    assert loss == pytest.approx(0.8 * np.sin(0.01) ** 2)
    overlap = abs(np.vdot(Operator.from_circuit(compiled).data, Operator(circuit).data)) / 16
    assert 0.8 * (1 - overlap**2) == pytest.approx(loss)


def test_swaps_go_round_a_bad_pair():
    ring = [(q, (q + 1) % 6) for q in range(6)]
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    good, bad = (eg.GateSet([replace(ECR, error=error)]) for error in (0.005, 0.1))
    for pair, allowed in (((1, 2), {0, 5, 4, 3}), ((4, 5), {0, 1, 2, 3})):
        device = eg.Device.uniform(ring, good).with_gate_sets({pair: bad})
        compiled = eg.compile(circuit, device, seed=1, initial_layout=[0, 3])
        assert {compiled.find_bit(q).index for step in compiled for q in step.qubits} == allowed


@pytest.mark.statistical
def test_it_needs_far_fewer_gates_than_qiskit():
    """Over seeds the ratio is about 0.7, and each count varies by 3%."""
    circuit, seed = qaoa(16, 3), shifted(1)
    theirs = transpile(circuit, target=HEAVY_HEX.target, optimization_level=3, seed_transpiler=seed)
    ours = eg.compile(circuit, HEAVY_HEX, seed=seed)
    assert ours.num_nonlocal_gates() <= 0.9 * theirs.num_nonlocal_gates()


def test_only_the_given_qubits_are_used():
    qubits = CouplingMap.from_heavy_hex(5).shortest_undirected_path(0, 24)[:6]
    compiled = eg.compile(qaoa(6, 1), HEAVY_HEX, seed=1, qubits=qubits, attempts=3)
    assert {compiled.find_bit(q).index for step in compiled for q in step.qubits} == set(qubits)
    assert gates_of(qaoa(4, 1), line(7), qubits=[6, 3, 4, 5], initial_layout=[4, 6, 3, 5])


def test_the_result_does_not_depend_on_the_threads(monkeypatch):
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(jit, "_THREADS", threads)
        results.append(eg.compile(qaoa(12, 2), HEAVY_HEX, seed=5))
    assert results[0] == results[1]


def test_final_measurements_stay_last():
    circuit = qaoa(6, 1)
    circuit.measure_all()
    circuit.data = [step for step in circuit.data if step.name != "barrier"]
    compiled, measured = eg.compile(circuit, line(6), seed=1), set()
    for step in compiled:
        assert measured.isdisjoint(step.qubits)
        measured |= set(step.qubits) if step.name == "measure" else set()


@pytest.mark.parametrize("kind", ["if", "for", "while", "box", "nested"])
def test_layout_sees_the_gates_inside_control_flow(kind):
    body, circuit = QuantumCircuit(3, 1), QuantumCircuit(3, 1)
    body.cx([0, 1, 0], [1, 2, 2])
    where = range(3), [0]
    circuit.measure(0, 0)
    if kind == "nested":
        with circuit.for_loop(range(2)), circuit.if_test((0, 1)):
            circuit.cx([0, 1, 0], [1, 2, 2])
    elif kind == "for":
        circuit.for_loop(range(2), None, body, *where)
    elif kind == "box":
        circuit.box(body, *where)
    else:
        (circuit.if_test if kind == "if" else circuit.while_loop)((0, 1), body, *where)

    def count(compiled):
        blocks = (block for step in compiled for block in getattr(step.operation, "blocks", ()))
        return compiled.count_ops().get("ecr", 0) + sum(map(count, blocks))

    compiled = eg.compile(circuit, HEAVY_HEX, seed=1)
    assert_runs_on(compiled, HEAVY_HEX)
    assert count(compiled) <= 7


def test_empty_circuits_compile():
    for circuit in (QuantumCircuit(), QuantumCircuit(2), QuantumCircuit(0, 1, global_phase=1)):
        compiled = eg.compile(circuit, line(3), seed=1)
        assert (compiled.num_qubits, len(compiled)) == (3, 0)
        assert compiled.global_phase == pytest.approx(circuit.global_phase)
