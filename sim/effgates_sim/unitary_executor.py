"""An executor for one pair whose pulse has a unitary that you choose."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.circuit.library import ECRGate

from effgates.device import Device, Pair, Qubit
from effgates.executor import Capabilities, Counts
from effgates.gates import NativeGate
from effgates.pulses import Pulse, PulseGate
from effgates.synthesis import GateSet
from effgates.weyl import nearest_unitary


def _on(qubit, kraus):
    full = [np.kron(k, np.eye(2)) if qubit else np.kron(np.eye(2), k) for k in kraus]
    return sum(np.kron(k, k.conj()) for k in full)


class UnitaryExecutor:
    """Pair (0, 1) with one pulse "cr"."""

    capabilities = Capabilities(simulated=True)

    def __init__(
        self,
        unitary: ArrayLike,
        depolarizing: float = 0.0,
        *,
        readout_error=0.0,
        single_qubit_error=0.0,
        overrotation=0.0,
        t1=None,
        t2=None,
        duration=320e-9,
        seed=None,
    ) -> None:
        self._rng = np.random.default_rng(seed)
        self._duration = duration
        errors = np.broadcast_to(readout_error, (2, 2))
        self._confusion = np.kron(*[[[1 - a, b], [a, 1 - b]] for a, b in errors[::-1]])
        t2 = t2 or (t1 and 2 * t1)
        qubits = tuple(
            Qubit(t1, t2, None, 60e-9, single_qubit_error, None, tuple(e)) for e in errors.tolist()
        )
        ecr = ECRGate().to_matrix()
        gates = GateSet([NativeGate("ecr", ecr, 2 * duration + 60e-9)], local_duration=120e-9)
        self.device = Device({(0, 1): gates}, qubits, "unitary", simulated=True)

        def decay(time):
            a, b = np.exp(-time / (t1 or np.inf)), np.exp(-time / (t2 or np.inf))
            ks = [
                np.diag([1, b]),
                np.diag([0, np.sqrt(max(a - b * b, 0))]),
                np.diag([np.sqrt(1 - a)], 1),
            ]
            return [_on(q, ks) for q in (0, 1)]

        u = nearest_unitary(unitary)
        flat = np.eye(4).ravel()
        noise = (1 - depolarizing) * np.eye(16) + depolarizing * np.outer(flat, flat) / 4
        half = np.matmul(*decay(duration / 2))
        self._maps = {
            ("cr", 0): half @ noise @ np.kron(u, u.conj()) @ half,
            ("ecr", 0): np.kron(ecr, ecr),
        }
        paulis = np.array(
            [[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]
        )
        p = single_qubit_error / 2
        for q in (0, 1):
            noise = _on(q, paulis * np.sqrt([1 - 3 * p, p, p, p])[:, None, None])
            for name, angle in (("sx", np.pi / 4), ("x", np.pi / 2)):
                angle *= 1 + overrotation
                gate = np.cos(angle) * paulis[0] - 1j * np.sin(angle) * paulis[1]
                self._maps[name, q] = decay(60e-9)[q] @ noise @ _on(q, [gate])
        bits = np.array([[0, 1, 0, 1], [0, 0, 1, 1]])
        self._charge = 1j * (bits[:, :, None] - bits[:, None, :]).reshape(2, 16)

    def pulses(self, pair: Pair, angles: Sequence[float] = ()) -> list[Pulse]:
        return [Pulse("cr", self._duration)]

    def run(self, circuits: Sequence[QuantumCircuit], shots: int = 1024) -> list[Counts]:
        return [self._run(circuit, shots) for circuit in circuits]

    def _run(self, circuit: QuantumCircuit, shots: int) -> Counts:
        state = np.eye(16, dtype=complex)[0]
        index = {bit: i for i, bit in enumerate(circuit.qubits)}
        measured = {}
        for item in circuit.data:
            name = item.name
            if name == "rz":
                state = state * np.exp(self._charge[index[item.qubits[0]]] * float(item.params[0]))
            elif name == "measure":
                measured[circuit.find_bit(item.clbits[0]).index] = index[item.qubits[0]]
            elif name not in ("barrier", "delay"):
                if name not in ("sx", "x", "ecr") and isinstance(item.operation, PulseGate):
                    name = item.operation.pulse.name
                state = self._maps[name, index[item.qubits[0]]] @ state
        p = self._confusion @ np.maximum(state[::5].real, 0)
        counts: Counts = {}
        for outcome, count in enumerate(self._rng.multinomial(shots, p / p.sum()).tolist()):
            value = sum((outcome >> q & 1) << c for c, q in measured.items())
            key = format(value, f"0{circuit.num_clbits}b")
            if count:
                counts[key] = counts.get(key, 0) + count
        return counts
