"""A test of standard errors that needs no truth: fits of two halves of the circuits must agree.

A flaw in one preparation spoils all circuits that share it, and halves that both hold some of them
would agree all the same. So the circuits are also split by preparation, and by measurement.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from effgates.characterization.coefficients import hamiltonian_of
from effgates.characterization.estimate import PulseEstimate, refine
from effgates.characterization.likelihood import Data
from effgates.characterization.paulis import adjoint
from effgates.characterization.sequences import Operation, Sequences

_SPLITS = 16
_FEWEST_CIRCUITS, _FEWEST_GROUPS = 24, 8
"""Half of fewer would hardly determine a pulse."""
_SIGMAS = 2.0


def checked_by_halves(
    data: Data, estimate: PulseEstimate, rng: np.random.Generator
) -> PulseEstimate:
    """``estimate``, with wider errors if its halves differ by more than theirs allow.

    Its diagnostics gain ``halves``, the root mean square of that difference in standard errors for
    the worst way to split, and ``widening``, the factor on the errors of shot noise alone.
    """
    assert isinstance(data.probes, Sequences)
    factor, ratios = 1.0, []
    for groups in _groupings(data.probes):
        count = groups.max() + 1
        sides = (rng.permutation(count)[groups] % 2 for _ in range(_SPLITS))
        ratios.append(np.mean([_difference(data, estimate, side, groups < 0) for side in sides]))
        # The splits are few, and all share the one set of residuals.
        chance = np.sqrt((2 / _SPLITS + 4 / count) / estimate.size)
        if ratios[-1] > 1 + _SIGMAS * chance:
            factor = max(factor, float(ratios[-1]))
    found = {"halves": float(np.sqrt(max(ratios)))} if ratios else {}
    found["widening"] = float(np.sqrt(factor * estimate.goodness.dispersion))
    return replace(
        estimate, covariance=factor * estimate.covariance, diagnostics=estimate.diagnostics | found
    )


def _groupings(circuits: Sequences) -> Iterator[np.ndarray]:
    """Ways to number groups of circuits that stay together. Those without a pulse have -1."""
    pulsed = np.flatnonzero(circuits.repetitions)
    if len(pulsed) < _FEWEST_CIRCUITS:
        return
    operations = circuits[pulsed].operations
    starts, ends = ([_until_pulse(own[::way]) for own in operations] for way in (1, -1))
    keys: Sequence[Hashable]
    for keys in (range(len(pulsed)), starts, ends):
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        if _FEWEST_GROUPS <= len(numbers) < len(pulsed) or isinstance(keys, range):
            groups = np.full(len(circuits), -1)
            groups[pulsed] = [numbers[key] for key in keys]
            yield groups


def _until_pulse(operations: Sequence[Operation]) -> tuple[Operation, ...]:
    return tuple(operations[: [item.name for item in operations].index("pulse")])


def _difference(data: Data, estimate: PulseEstimate, side: np.ndarray, both: np.ndarray) -> float:
    """The mean square of the pulls between the fits of the two sides."""
    first, second = (
        refine(data[(side == half) | both], estimate.point, estimate.size) for half in (0, 1)
    )
    between = hamiltonian_of(adjoint(first.unitary) @ second.unitary, estimate.size)[0]
    covariance = sum(fit.unitary_covariance / fit.goodness.dispersion for fit in (first, second))
    scaled = np.linalg.solve(covariance * estimate.goodness.dispersion, between)
    return float(between @ scaled / estimate.size)
