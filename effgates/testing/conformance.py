"""What every executor must do, as tests that allow for the noise of a working device."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate
from qiskit.quantum_info import Statevector

from effgates.device import Device, Pair
from effgates.errors import EffgatesError
from effgates.executor import Counts, Executor, capabilities_of, pulses_of, time_of
from effgates.gates import GateFamily, NativeGate
from effgates.pulses import PulseGate

_SHOTS = 1000
_DISTANCE = 0.15
"""In total variation. Shot noise alone gives at most 0.022 +- 0.009 from the ideal, and 0.031 +-
0.013 between two runs, so a pair that is 0.08 from the ideal passes by over five deviations."""

# Euler angles of the layers around a two-qubit gate. Their outcomes tell the usual gates from
# each other, from the identity, and from themselves with the qubits exchanged.
_LAYERS = np.random.default_rng(0).uniform(0, 2 * math.pi, size=(6, 2, 2, 3))


class ExecutorConformance:
    """Subclass this as ``Test...`` to test the ``executor`` fixture, which you may override."""

    def test_device_is_the_vendors_view(self, executor: Executor) -> None:
        """The device has a usable pair and no measured gate, and the clock has a time zone."""
        device = executor.device
        assert isinstance(device, Device)
        assert device.usable_pairs
        assert all(getattr(gate, "fit", None) is None for pair in device for gate in device[pair])
        assert capabilities_of(executor).simulated == device.simulated
        assert time_of(executor).tzinfo is not None

    def test_counts_come_in_order_and_add_up(self, executor: Executor, best_pair: Pair) -> None:
        """Each circuit gets its own counts, with bit 0 last."""
        circuits = [_flipped(best_pair, flips) for flips in ([0], [], [0, 1], [1])]
        untouched = [circuit.copy() for circuit in circuits]
        results = executor.run(circuits, shots=101)
        assert [_likeliest(counts) for counts in results] == ["01", "00", "11", "10"]
        for counts in results:
            assert isinstance(counts, dict)
            assert set(counts) <= {"00", "01", "10", "11"}
            assert all(type(number) is int for number in counts.values())
            assert sum(counts.values()) == 101
        assert circuits == untouched

    def test_no_circuits_give_no_counts(self, executor: Executor) -> None:
        """An empty list is no error."""
        assert executor.run([], shots=10) == []

    def test_strings_hold_every_classical_bit(self, executor: Executor, best_pair: Pair) -> None:
        """Registers are joined without spaces, and a bit that is not measured is 0."""
        registers = ClassicalRegister(1, "low"), ClassicalRegister(3, "high")
        circuit = QuantumCircuit(QuantumRegister(executor.device.num_qubits), *registers)
        circuit.x(best_pair[0])
        circuit.measure(best_pair, [2, 0])
        assert _likeliest(executor.run([circuit], shots=100)[0]) == "0100"

    def test_shots_are_never_reused(self, executor: Executor, best_pair: Pair) -> None:
        """Equal circuits get fresh counts, within one call and across calls."""
        coins = QuantumCircuit(2)
        coins.sx([0, 1])
        first, second = (executor.run([_on(best_pair, coins)] * 3, shots=_SHOTS) for _ in range(2))
        assert not first[0] == first[1] == first[2]
        assert first != second

    def test_single_qubit_gates_interfere(self, executor: Executor, best_pair: Pair) -> None:
        """Circuits of single-qubit gates give nearly their ideal outcomes."""
        _assert_ideal(executor, best_pair, _probes(None))

    def test_barriers_and_short_delays_are_idle(self, executor: Executor, best_pair: Pair) -> None:
        """Two ``sx`` still flip a qubit with a barrier and 64 ns between them."""
        circuit = QuantumCircuit(2)
        circuit.sx(0)
        circuit.barrier()
        circuit.delay(64, unit="ns")
        circuit.sx(0)
        _assert_ideal(executor, best_pair, [circuit])

    def test_calibrated_gates_are_as_stated(self, executor: Executor, best_pair: Pair) -> None:
        """Each fixed gate acts as its unitary says."""
        gates = [gate for gate in executor.device[best_pair] if isinstance(gate, NativeGate)]
        if not gates:
            pytest.skip(f"{executor.device.name} has no fixed gate")
        _assert_ideal(executor, best_pair, [c for g in gates for c in _probes(g.instruction)])

    @pytest.mark.needs("fractional")
    def test_families_are_as_stated(self, executor: Executor, best_pair: Pair) -> None:
        """Each family acts as it says at both ends and the middle of its range."""
        families = [gate for gate in executor.device[best_pair] if isinstance(gate, GateFamily)]
        assert families
        for family in families:
            gates = map(family.instruction, np.linspace(*family.angle_range, 3).tolist())
            _assert_ideal(executor, best_pair, [c for gate in gates for c in _probes(gate)])

    @pytest.mark.needs("pulses")
    def test_pulses_are_played_whatever_their_matrix(
        self, executor: Executor, best_pair: Pair
    ) -> None:
        """A native gate plays its pulse, even if it claims a wrong unitary."""
        pulse = pulses_of(executor, best_pair, [math.pi / 4])[0]
        claim = NativeGate("claim", np.diag([1, 1, 1, -1]), pulse.duration, pulse=pulse)
        played = _run(executor, best_pair, _probes(PulseGate(pulse)))
        assert _distance(played, _ideal(_probes(None))) > _DISTANCE
        assert _distance(played, _run(executor, best_pair, _probes(claim.instruction))) < _DISTANCE

    @pytest.mark.needs("pulses", "schedules")
    def test_schedules_are_played_whatever_their_name(
        self, executor: Executor, best_pair: Pair
    ) -> None:
        """A pulse under a new name does the same."""
        pulse = pulses_of(executor, best_pair, [math.pi / 4])[0]
        assert pulse.schedule is not None
        twin = replace(pulse, name="unheard_of", instruction=None, params=())
        first, second = (_run(executor, best_pair, _probes(PulseGate(p))) for p in (pulse, twin))
        assert _distance(first, second) < _DISTANCE

    @pytest.mark.needs("pulses")
    def test_pulses_do_not_depend_on_the_frames(self, executor: Executor, best_pair: Pair) -> None:
        """On ``|00>`` an ``rz`` or a delay does nothing, but it moves the frames apart."""
        probes = _probes(PulseGate(pulses_of(executor, best_pair, [math.pi / 4])[0]))
        plain = _run(executor, best_pair, probes)
        turned, late = QuantumCircuit(2), QuantumCircuit(2)
        turned.rz(math.pi, 0)
        late.delay(64, unit="ns")
        for start in (turned, late):
            moved = _run(executor, best_pair, [start.compose(probe) for probe in probes])
            assert _distance(plain, moved) < _DISTANCE, (
                "a virtual rz does not pass through an exchange-type pulse; "
                "align the two frames before it"
            )

    def test_an_unknown_gate_is_refused(self, executor: Executor, best_pair: Pair) -> None:
        """The error is an ``EffgatesError`` that names the gate."""
        circuit = QuantumCircuit(2)
        circuit.append(Gate("unheard_of", 2, []), [0, 1])
        with pytest.raises(EffgatesError, match="unheard_of"):
            executor.run([_on(best_pair, circuit)], shots=10)

    def test_zero_shots_are_refused(self, executor: Executor, best_pair: Pair) -> None:
        """The error is an ``EffgatesError`` that names the shots."""
        with pytest.raises(EffgatesError, match="shots"):
            executor.run([_flipped(best_pair, [])], shots=0)


def _on(pair: Pair, circuit: QuantumCircuit) -> QuantumCircuit:
    """A two-qubit circuit on the pair, and then measured."""
    placed = QuantumCircuit(max(pair) + 1, 2).compose(circuit, pair)
    placed.measure(pair, [0, 1])
    return placed


def _flipped(pair: Pair, qubits: Sequence[int]) -> QuantumCircuit:
    circuit = QuantumCircuit(2)
    for qubit in qubits:
        circuit.x(qubit)
    return _on(pair, circuit)


def _likeliest(counts: Counts) -> str:
    return max(counts, key=counts.__getitem__)


def _probes(gate: Gate | None) -> list[QuantumCircuit]:
    circuits = []
    for layers in _LAYERS:
        circuit = QuantumCircuit(2)
        for position, layer in enumerate(layers):
            if position and gate is not None:
                circuit.append(gate, [0, 1])
            for qubit, (first, second, third) in enumerate(layer.tolist()):
                circuit.rz(first, qubit)
                circuit.sx(qubit)
                circuit.rz(second, qubit)
                circuit.sx(qubit)
                circuit.rz(third, qubit)
        circuits.append(circuit)
    return circuits


def _run(executor: Executor, pair: Pair, circuits: Sequence[QuantumCircuit]) -> np.ndarray:
    results = executor.run([_on(pair, circuit) for circuit in circuits], shots=_SHOTS)
    return np.array([[counts.get(f"{k:02b}", 0) for k in range(4)] for counts in results]) / _SHOTS


def _ideal(circuits: Sequence[QuantumCircuit]) -> np.ndarray:
    return np.array([Statevector(circuit).probabilities() for circuit in circuits])


def _distance(first: np.ndarray, second: np.ndarray) -> float:
    """The largest total variation distance between two lists of distributions."""
    return float(np.abs(first - second).sum(axis=1).max() / 2)


def _assert_ideal(executor: Executor, pair: Pair, circuits: Sequence[QuantumCircuit]) -> None:
    assert _distance(_run(executor, pair, circuits), _ideal(circuits)) < _DISTANCE
