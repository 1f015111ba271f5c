"""Fake backends by name, and a Heron with fractional gates and coherent errors."""

import difflib
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.utils.backend_converter import convert_to_target

from effgates._utils.checks import integer
from effgates.errors import InputError

# Standard deviations in radians, but for the relative gain. Together they make a coherent error
# about as large as the incoherent one that the snapshot reports.
_Z_SPREAD = 0.05
_ZZ_SPREAD = 0.03
_GAIN_SPREAD = 0.03

_Z_FIRST = np.array([1, -1, 1, -1])
_Z_SECOND = np.array([1, 1, -1, -1])


class FakeHeron(fake_provider.FakeKingston):
    """The snapshot of ``ibm_kingston`` with its ``rzz`` and ``rx``, and seeded coherent errors.

    After ``cz`` or ``rzz(t)`` a coupler turns by rz(a) rz(b) rzz(c + g t), with t = pi/2 for
    ``cz``. The numbers a, b, c and g are drawn from ``seed`` for each coupler and each of the two
    gates. The backend's target and properties do not show them.

    Args:
        seed: Draws the coherent errors.
    """

    backend_name = "fake_heron"

    def __init__(self, seed: int = 0) -> None:
        self._error_seed = integer("seed", seed)
        super().__init__()

    def configuration(self) -> Any:
        configuration = super().configuration()
        configuration.basis_gates = [*configuration.basis_gates, "rx", "rzz"]
        return configuration

    @cached_property
    def target(self) -> Target:
        """The backend's instructions, with their durations and errors."""
        return convert_to_target(self.configuration(), self.properties())

    def coherent_error(
        self, name: str, pair: Sequence[int], params: Sequence[float] = ()
    ) -> NDArray[np.complex128]:
        """What follows a gate by mistake: the truth, for tests.

        Args:
            name: "cz" or "rzz".
            pair: Its qubits, in either order.
            params: The angle of ``rzz``, in radians.

        Returns:
            A (4, 4) unitary in Qiskit's order.
        """
        rng = np.random.default_rng([self._error_seed, *sorted(pair), name == "rzz"])
        low, high, offset, gain = rng.normal(0, [_Z_SPREAD, _Z_SPREAD, _ZZ_SPREAD, _GAIN_SPREAD])
        first, second = (low, high) if pair[0] < pair[1] else (high, low)
        zz = offset + gain * (params[0] if params else math.pi / 2)
        angles = first * _Z_FIRST + second * _Z_SECOND + zz * _Z_FIRST * _Z_SECOND
        return np.diag(np.exp(-0.5j * angles))


def fake_backend(name: str) -> BackendV2:
    """The fake backend called ``name``. Only its own snapshot is loaded."""
    classes = {
        candidate.backend_name: candidate
        for candidate in (*vars(fake_provider).values(), FakeHeron)
        if isinstance(candidate, type) and hasattr(candidate, "backend_name")
    }
    if name not in classes:
        nearest = difflib.get_close_matches(name, classes, n=3, cutoff=0.7)
        examples = ", ".join(dict.fromkeys([*nearest, "fake_brisbane", "fake_heron"]))
        raise InputError(
            f"there is no fake backend {name!r}; the {len(classes)} include {examples}"
        )
    return classes[name]()
