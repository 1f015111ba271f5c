"""What a characterization knows about a gate beyond its unitary."""

from dataclasses import dataclass, field
from datetime import datetime

Coordinates = tuple[float, float, float]

CONTROLLED = ("ZX", "ZY", "ZZ", "IX", "IY", "IZ", "ZI")
"""The terms of a Hamiltonian that commutes with Z on the control, which comes first."""


@dataclass(frozen=True)
class Fit:
    """The record of how a native gate's unitary was measured, and how well.

    The unitary is exp(-i/2 sum_P nu_P P) up to a phase, followed by X on the control if
    ``flips_control``. Pauli labels put the control first, as in the cross-resonance literature.
    """

    method: str
    measured_at: datetime
    model: str = "controlled"
    """``controlled`` (7 coefficients) or ``full`` (15)."""
    hamiltonian: dict[str, float] = field(default_factory=dict, hash=False)
    """The coefficients nu_P, in radians."""
    hamiltonian_stderr: dict[str, float] = field(default_factory=dict, hash=False)
    flips_control: bool = False
    coordinates: Coordinates = (0.0, 0.0, 0.0)
    """Weyl coordinates."""
    coordinates_stderr: Coordinates = (0.0, 0.0, 0.0)
    uncertainty: float = 0.0
    """The expected process infidelity between the fitted unitary and the true one."""
    covariance: tuple[tuple[float, ...], ...] = field(default=(), repr=False)
    """Of d in: truth = unitary exp(-i/2 sum_P d_P P), in the order of ``hamiltonian``."""
    noise: dict[str, float] = field(default_factory=dict, hash=False)
    """The fitted readout errors, decay, leakage and errors of ``sx``."""
    noise_stderr: dict[str, float] = field(default_factory=dict, hash=False)
    error_stderr: float = 0.0
    """Of the gate's ``error``."""
    chi2: float = 0.0
    dof: int = 0
    p_value: float = 1.0
    """The chance that shot noise alone leaves a ``chi2`` this large."""
    rmse: float = 0.0
    """The root mean square of measured minus fitted <Z>, over circuits and both qubits."""
    circuits: int = 0
    shots: int = 0
    """Over all circuits."""
    diagnostics: dict[str, float] = field(default_factory=dict, hash=False)
    """Figures that belong to one method, such as the tomography's ``purity_error``."""
