"""The directions in which counts leave a pulse undetermined, by name."""

import numpy as np

from effgates._utils.linalg import generic
from effgates.characterization.estimate import PulseEstimate
from effgates.characterization.gate import coefficients_of
from effgates.characterization.paulis import LABELS

_OPEN = 0.2
"""Radians of standard error from which a direction counts as undetermined."""

_MINOR = 0.15
"""A term this small beside the leading one is left out of a direction's name."""


def undetermined(estimate: PulseEstimate) -> list[str]:
    """Changes of the Hamiltonian that the counts hardly notice, such as ``ZI`` or ``ZX - IX``.

    Any sum of them is as open. Each leads with a term that none of the others has.
    """
    variances, axes = np.linalg.eigh(estimate.unitary_covariance)
    wide = axes[:, variances > _OPEN**2]
    if not wide.size:
        return []
    space = np.linalg.qr(coefficients_of(estimate)[1] @ wide)[0]
    rest, leading = space @ space.T, []
    for _ in space.T:
        # Of terms that have about the same share, the usual ones of cross resonance lead.
        leading.append(best := int(np.argmax(np.diag(rest) * generic(len(rest)) ** 0.1)))
        rest = rest - np.outer(rest[best], rest[best]) / rest[best, best]
    leading.sort()
    directions = np.linalg.solve(space[leading].T, space.T)
    return [_named(first, row) for first, row in zip(leading, directions, strict=True)]


def _named(first: int, direction: np.ndarray) -> str:
    name = LABELS[first]
    for index, weight in enumerate(direction):
        if index != first and abs(weight) > _MINOR:
            factor = f"{abs(weight):.1f} ".removeprefix("1.0 ")
            name += f" {'+' if weight > 0 else '-'} {factor}{LABELS[index]}"
    return name
