"""What a pulse really does, for judging fits. Characterization never sees it."""

from dataclasses import dataclass

import numpy as np
from qiskit.quantum_info import SuperOp
from scipy.linalg import polar

from effgates._utils.blas import one_blas_thread
from effgates.device import Pair
from effgates.pulses import Pulse
from effgates_sim import channels
from effgates_sim.model import Array, Model


@dataclass(frozen=True, eq=False)
class Truth:
    """One pulse on one pair. Matrices are in Qiskit's order; errors are average infidelities.

    Attributes:
        unitary: The 4x4 unitary nearest to the action on the qubits' levels.
        leakage: The probability of leaving those levels, averaged over them.
        channel: What wide circuits apply: the pulse with decay, and with leakage folded into level
            1.
        error: Of ``channel``, from the ideal gate if the pulse has one and otherwise from
            ``unitary``.
        coherence_limit: Of decay alone, over the pulse's duration.
    """

    unitary: Array
    leakage: float
    channel: SuperOp
    error: float
    coherence_limit: float


@one_blas_thread()
def truth_of(model: Model, pair: Pair, pulse: Pulse, ideal: Array | None = None) -> Truth:
    """The truth of a pulse, whose first Kraus operator is a multiple of its propagator."""
    kraus = model.kraus(pair, pulse)
    low = [0, 1, model.levels, model.levels + 1]
    blocks = kraus[:, low][:, :, low]
    unitary = polar(blocks[0])[0]
    half = np.kron(*(channels.idle(model.qubit(q), 2, pulse.duration / 2, 0.0) for q in pair))
    noisy = half @ channels.pair_superoperator(channels.fold_leakage(kraus), 2) @ half
    wanted = channels.pair_superoperator((unitary if ideal is None else ideal)[None], 2)
    # Qiskit stacks columns, and puts the control last.
    by_columns = noisy.reshape((2,) * 8).transpose(3, 1, 2, 0, 7, 5, 6, 4).reshape(16, 16)
    return Truth(
        unitary=unitary,
        leakage=max(1 - float(np.vdot(blocks, blocks).real) / 4, 0.0),
        channel=SuperOp(by_columns),
        error=_infidelity(wanted.conj().T @ noisy),
        coherence_limit=_infidelity(half @ half),
    )


def _infidelity(superoperator: Array) -> float:
    return 4 / 5 * (1 - float(np.trace(superoperator).real) / 16)
