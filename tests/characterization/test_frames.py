"""A pulse that does not follow the qubits' frames is rejected for that, and not for leakage."""

import numpy as np
import pytest
from qiskit.circuit.library import RZGate
from qiskit.quantum_info import Statevector

import effgates as eg
from effgates.errors import NoPulseWarning
from effgates_sim import UnitaryExecutor
from tests.support.characterizing import CR, PAIR, Wrapped, evolution
from tests.support.margins import assert_agrees
from tests.support.seeds import shifted

pytestmark = pytest.mark.statistical

EXCHANGE = evolution(XX=0.8, YY=0.8, ZI=0.3)


class Unaligned(Wrapped):
    """Plays ``unitary`` in frames that miss every rz, or that part by ``slip`` with each sx."""

    def __init__(self, unitary, *, misses_rz=False, slip=0.0):
        super().__init__(UnitaryExecutor(unitary))
        self.unitary, self.misses_rz, self.slip = unitary, misses_rz, slip
        self.rng = np.random.default_rng(shifted(1))

    def run(self, circuits, shots=1024):
        draws = (self.rng.multinomial(shots, self._state(c).probabilities()) for c in circuits)
        return [{f"{outcome:02b}": int(n) for outcome, n in enumerate(own)} for own in draws]

    def _state(self, circuit):
        state, frames = np.eye(4)[0], np.zeros(2)
        for item in circuit.data:
            qubit = circuit.find_bit(item.qubits[0]).index
            if item.name == "cr":
                turn = np.kron(*(RZGate(angle).to_matrix() for angle in frames[::-1]))
                state = turn @ self.unitary @ turn.conj() @ state
            elif item.name != "measure":
                state = np.kron(*[np.eye(2), item.matrix][:: 1 - 2 * qubit]) @ state
                frames[qubit] += (
                    item.params[0] * self.misses_rz if item.params else self.slip * qubit
                )
        return Statevector(state / np.linalg.norm(state))


@pytest.mark.parametrize(
    ("unitary", "fault", "words"),
    [
        (EXCHANGE, {"misses_rz": True}, "ignores every rz"),
        pytest.param(CR, {"misses_rz": True}, "ignores every rz", marks=pytest.mark.slow),
        pytest.param(
            EXCHANGE, {"slip": 0.9}, "the time at which it starts", marks=pytest.mark.slow
        ),
    ],
)
def test_the_cause_is_named(unitary, fault, words):
    with pytest.warns(NoPulseWarning):
        (rejection,) = eg.characterize(Unaligned(unitary, **fault), adaptive=False).rejections
    assert rejection.kind == "frames"
    assert words in rejection.reason
    assert "exchange-type" in rejection.reason


def test_aligned_frames_give_the_exchange():
    assert_agrees(eg.characterize(Unaligned(EXCHANGE))[PAIR]["cr"], EXCHANGE, 4e-4)
