"""A chip's true transmons and Hamiltonians at any time of its drift."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from effgates._utils.checks import integer
from effgates.device import Pair
from effgates.errors import NotFoundError
from effgates_sim.physics.chip import Chip, Coupling, Transmon
from effgates_sim.physics.drift import Drift
from effgates_sim.physics.transmon_pair import TransmonPair


class History:
    """What ``chip`` becomes along the drift of ``seed``. Times are seconds since its own date."""

    def __init__(self, chip: Chip, drift: Drift, seed: int) -> None:
        self._chip, self._drift, self._seed = chip, drift, seed
        self._couplings = {coupling.pair: coupling for coupling in chip.couplings}

    def coupling(self, pair: Pair) -> Coupling:
        """The coupling of two qubits, given in either order."""
        key = tuple(pair) if isinstance(pair, Iterable) else ()
        for direction in (key, key[::-1]):
            if direction in self._couplings:
                return self._couplings[direction]
        raise NotFoundError(f"{self._chip.name} has no coupled pair {pair}")

    def transmon(self, qubit: int, time: float) -> Transmon:
        """A transmon at ``time``."""
        transmons = self._chip.transmons
        described = transmons[integer("qubit", qubit, most=len(transmons) - 1)]
        return self._drift.apply(described, self._seed, qubit, time)

    def pair(self, pair: Pair, time: float, levels: int = 3) -> TransmonPair:
        """The Hamiltonian of (control, target) at ``time``."""
        coupling = self.coupling(pair)
        control, target = (self.transmon(qubit, time) for qubit in pair)
        extra_zz = 0.0
        if coupling.static_zz is not None:
            first, second = (self._chip.transmons[qubit] for qubit in coupling.pair)
            extra_zz = coupling.static_zz - _hamiltonian(first, second, coupling, 0.0, 3).static_zz
        return _hamiltonian(control, target, coupling, extra_zz, levels)


@lru_cache(maxsize=4096)
def _hamiltonian(
    control: Transmon, target: Transmon, coupling: Coupling, extra_zz: float, levels: int
) -> TransmonPair:
    return TransmonPair(
        (control.frequency, target.frequency),
        (control.anharmonicity, target.anharmonicity),
        (control.drive_strength, target.drive_strength),
        coupling.strength,
        complex(coupling.crosstalk * np.exp(1j * coupling.crosstalk_phase)),
        extra_zz,
        levels,
    )
