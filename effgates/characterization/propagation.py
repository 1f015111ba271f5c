"""Outcome probabilities of noisy circuits, and their exact derivatives."""

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import kernel
from effgates.characterization import tape
from effgates.characterization.adjoint import backward, forward, read_out, step_value, step_values
from effgates.characterization.paulis import Floats, Matrices, transfer_matrices
from effgates.characterization.probes import Probes
from effgates.characterization.sequences import Sequences
from effgates.characterization.tape import write_order

Circuits = Probes | Sequences

_Indices = NDArray[np.uint8]


def probabilities(probes: Circuits, unitaries: Matrices, noise: Floats) -> Floats:
    """Shape (S, C, 4), for S unitaries with noise (S, K). An outcome is control + 2 x target."""
    return _evaluate(probes, unitaries, noise, 0)[0]


def derivatives(probes: Circuits, unitaries: Matrices, noise: Floats) -> tuple[Floats, Floats]:
    """The probabilities, and their Jacobian of shape (S, C, 15 + K, 4).

    Its first 15 rows are for d in U exp(-i/2 sum_P d_P P), and the rest for the noise.
    """
    return _evaluate(probes, unitaries, noise, 15 + noise.shape[1])


def _evaluate(
    probes: Circuits, unitaries: Matrices, noise: Floats, parameters: int
) -> tuple[Floats, Floats]:
    shape = len(unitaries), len(probes)
    outcomes, jacobian = np.zeros((*shape, 4)), np.zeros((*shape, parameters, 4))
    noise = np.array(noise, dtype=float, order="C")
    model = transfer_matrices(unitaries), noise, bool((noise == noise[0]).all())
    if isinstance(probes, Sequences):
        steps = int(np.diff(probes.bounds).max(initial=0))
        _propagate_sequences(
            (probes.steps, probes.angles, probes.bounds),
            *model,
            (np.empty((steps + 1, 16)), np.empty((steps, 2)), np.empty((2, 16, 4))),
            outcomes,
            jacobian,
        )
        if probes.measured.all():
            return outcomes, jacobian
        return (outcomes[:, :, None] @ probes.folds)[:, :, 0], jacobian @ probes.folds
    steps = int(probes.repetitions.max(initial=0) + 1) * tape.PROBE_STEPS
    _propagate(
        np.array(probes.angles.reshape(-1, 18), dtype=float, order="C"),
        np.array(probes.repetitions, dtype=np.int64),
        np.array(probes.interleaved, dtype=bool),
        *model,
        (np.empty(steps, np.uint8), np.empty((steps + 1, 16)), np.empty((tape.PROBE_STEPS, 2))),
        np.empty((2, 16, 4)),
        outcomes,
        jacobian,
    )
    return outcomes, jacobian


@kernel
def _propagate(
    angles: Floats,
    repetitions: NDArray[np.int64],
    interleaved: NDArray[np.bool_],
    transfers: Floats,
    noise: Floats,
    same_noise: bool,
    scratch: tuple[_Indices, Floats, Floats],
    effects: Floats,
    outcomes: Floats,
    jacobian: Floats,
) -> None:
    order, states, values = scratch
    for c in range(len(angles)):
        length = write_order(repetitions[c], interleaved[c], order)
        for s in range(len(transfers)):
            if s == 0 or not same_noise:
                step_values(angles[c], noise[s], values)
            forward(order, length, values, False, transfers[s], states)
            read_out(states[length], noise[s], outcomes[s, c], effects[0], jacobian[s, c])
            if jacobian.shape[2]:
                backward(
                    order, length, values, False, transfers[s], states, effects, jacobian[s, c]
                )


@kernel
def _propagate_sequences(
    tapes: tuple[_Indices, Floats, NDArray[np.int64]],
    transfers: Floats,
    noise: Floats,
    same_noise: bool,
    scratch: tuple[Floats, Floats, Floats],
    outcomes: Floats,
    jacobian: Floats,
) -> None:
    (steps, angles, bounds), (states, values, effects) = tapes, scratch
    for c in range(len(bounds)):
        start, length = bounds[c, 0], bounds[c, 1] - bounds[c, 0]
        order = steps[start : start + length]
        for s in range(len(transfers)):
            if s == 0 or not same_noise:
                for t in range(length):
                    values[t, 0], values[t, 1] = step_value(order[t], angles[start + t], noise[s])
            forward(order, length, values, True, transfers[s], states)
            read_out(states[length], noise[s], outcomes[s, c], effects[0], jacobian[s, c])
            if jacobian.shape[2]:
                backward(order, length, values, True, transfers[s], states, effects, jacobian[s, c])
