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

    Attributes:
        method: The name of the experiment and its fit, such as ``amplified``.
        measured_at: When the counts were taken.
        model: ``controlled`` (7 coefficients) or ``full`` (15).
        hamiltonian: The coefficients nu_P, in radians.
        hamiltonian_stderr: Their standard errors.
        flips_control: Whether an X on the control follows, as in an echoed pulse.
        coordinates: Weyl coordinates, in radians.
        coordinates_stderr: Their standard errors.
        uncertainty: The expected process infidelity between the fitted unitary and the true one.
        covariance: Of d in: truth = unitary exp(-i/2 sum_P d_P P), in the order of ``hamiltonian``.
        noise: The fitted readout errors, decay, leakage and errors of ``sx``.
        noise_stderr: Their standard errors.
        error_stderr: The standard error of the gate's ``error``.
        chi2: The chi-squared of the counts against the fit.
        dof: Its degrees of freedom.
        p_value: The chance that shot noise alone leaves a ``chi2`` this large.
        rmse: The root mean square of measured minus fitted <Z>, over circuits and both qubits.
        circuits: How many were fitted.
        shots: Over all circuits.
        diagnostics: Figures that belong to one method, such as the tomography's ``purity_error``.
    """

    method: str
    measured_at: datetime
    model: str = "controlled"
    hamiltonian: dict[str, float] = field(default_factory=dict, hash=False)
    hamiltonian_stderr: dict[str, float] = field(default_factory=dict, hash=False)
    flips_control: bool = False
    coordinates: Coordinates = (0.0, 0.0, 0.0)
    coordinates_stderr: Coordinates = (0.0, 0.0, 0.0)
    uncertainty: float = 0.0
    covariance: tuple[tuple[float, ...], ...] = field(default=(), repr=False)
    noise: dict[str, float] = field(default_factory=dict, hash=False)
    noise_stderr: dict[str, float] = field(default_factory=dict, hash=False)
    error_stderr: float = 0.0
    chi2: float = 0.0
    dof: int = 0
    p_value: float = 1.0
    rmse: float = 0.0
    circuits: int = 0
    shots: int = 0
    diagnostics: dict[str, float] = field(default_factory=dict, hash=False)
