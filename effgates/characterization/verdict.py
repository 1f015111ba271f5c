"""Whether a fitted pulse becomes a native gate."""

from dataclasses import dataclass, fields, replace
from datetime import datetime

import numpy as np
from scipy.special import chdtrc, chdtri

from effgates._utils.checks import number
from effgates.characterization.coefficients import coordinates_of, hamiltonian_of
from effgates.characterization.diagnosis import SCAN, Reversals, cause_of
from effgates.characterization.directions import undetermined
from effgates.characterization.estimate import PulseEstimate
from effgates.characterization.gate import gate_error, native_gate
from effgates.characterization.leakage import Leakage
from effgates.characterization.likelihood import Data, Points
from effgates.characterization.methods import hamiltonian
from effgates.characterization.noise import LAYER_INFIDELITY, LEAKAGE
from effgates.characterization.paulis import (
    Matrices,
    adjoint,
)
from effgates.device import Fault
from effgates.errors import InputError
from effgates.gates import NativeGate
from effgates.pulses import Pulse
from effgates.weyl import canonical_gate, cartan_decomposition, process_infidelity, weyl_coordinates

_SIGMAS = 3.0
"""Standard errors by which a vendor gate's wrong angle must stand out to count."""

_UNLIKELY = 1e-4
"""The p-value below which a misfit is not put down to chance, on a device of hundreds of pairs."""

_WEAK = 0.03
"""The p-value, three standard errors, at which a single pulse shows some interaction."""

_SINGLE = 4
"""How many times the typical misfit a single circuit may show."""


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What a pulse must meet to become a native gate.

    Attributes:
        misfit: The most by which a typical expectation value may miss the fit, beyond shot noise.
        leakage: The most that may leak in one pulse.
        error: The largest estimated average gate infidelity, of the pulse or of a single-qubit
            layer.
        uncertainty: The largest expected process infidelity of the fitted unitary.
        rmse: The largest root-mean-square error in <Z>. Only ``hamiltonian`` has one by default.
        significance: A vendor's gate is corrected when chance explains the deviation less often
            than this.

    Raises:
        InputError: A limit is negative or no number.
    """

    misfit: float = 0.05
    leakage: float = 0.005
    error: float = 0.15
    uncertainty: float = 0.05
    rmse: float | None = None
    significance: float = 0.001

    def __post_init__(self) -> None:
        for item in fields(self):
            if item.name != "rmse" or self.rmse is not None:
                number(f"limits.{item.name}", getattr(self, item.name))


def checked_limits(limits: object) -> Limits:
    """``limits``, or the default ones for ``None``."""
    if not isinstance(limits, Limits | None):
        raise InputError(f"limits must be a Limits, got {limits!r:.60}")
    return limits or Limits()


def judge(
    pulse: Pulse,
    data: Data,
    estimate: PulseEstimate,
    *,
    method: str,
    measured_at: datetime,
    limits: Limits,
    nominal: Matrices | None = None,
    reported_error: float = 0.0,
    leakage: Leakage | None = None,
    reversals: Reversals = (),
    any_interaction: bool = False,
) -> NativeGate | Fault:
    """The gate that ``pulse`` makes, or why there is none.

    ``nominal`` is the unitary that the vendor promises for the pulse, if any, and
    ``reported_error`` the error to expect from the vendor's figures. ``leakage`` was measured
    directly, and ``reversals`` are the other ways to read the counts. With ``any_interaction``, one
    that might be static ZZ during the single-qubit gates counts as entangling.
    """
    if limits.rmse is None and method == "hamiltonian":
        limits = replace(limits, rmse=hamiltonian.threshold(estimate.goodness.shots))
    if fault := _misfit(estimate, data, limits, leakage):
        cause = cause_of(data, estimate, reversals) or fault
        # Frames cannot feign leakage that was measured directly, but reversed bits misplace it.
        leaks = leakage is not None and leakage.exceeds(limits.leakage)
        return fault if leaks and cause.kind == "frames" else cause
    if fault := _weakness(estimate, data, limits):
        return fault
    if leakage is not None:
        measured = {"leakage": leakage.rate, "leakage_stderr": leakage.stderr}
        estimate = replace(estimate, diagnostics=estimate.diagnostics | measured)
    if nominal is not None:
        if reason := _insignificance(estimate, nominal, limits):
            return Fault("insignificant", reason)
        estimate = _with_nominal_angles(estimate, nominal)
        # The vendor's figure includes the coherent error, which is now corrected.
        reported_error -= 0.8 * float(process_infidelity(estimate.unitary, nominal))
    error = gate_error(estimate, data.prior, reported_error, leakage)
    gate = native_gate(pulse, data, estimate, error, method, measured_at)
    assert gate.fit is not None
    if not (
        entangles(estimate.given("static_zz"), _WEAK) if any_interaction else entangles(estimate)
    ):
        c1, stderr = gate.fit.coordinates[0], gate.fit.coordinates_stderr[0]
        return Fault(
            "not_entangling", f"does not measurably entangle: c1 is {c1:.3f} +- {stderr:.3f}"
        )
    return gate


def entangles(estimate: PulseEstimate, p_value: float = _UNLIKELY) -> bool:
    """Whether c1 is larger than noise would make that of a product of single-qubit gates."""
    coordinates, stderr = coordinates_of(estimate.unitary, estimate.unitary_covariance)
    # A local gate's c1 is at most the length of the noise in its 3 or 9 two-qubit coefficients.
    sigmas = np.sqrt(chdtri(3 if estimate.size == 7 else 9, p_value))
    return bool(coordinates[0] > sigmas * stderr[0])


def _misfit(
    estimate: PulseEstimate, data: Data, limits: Limits, measured: Leakage | None
) -> Fault | None:
    """The signs that the pulse is no unitary on the pair."""
    goodness, worst = estimate.goodness, estimate.worst
    faults = []
    if goodness.p_value < _UNLIKELY and goodness.misfit > limits.misfit:
        model = "any unitary" if estimate.size == 15 else "a controlled unitary"
        faults.append(
            f"does not fit {model}: chi-squared {goodness.chi2:.0f} on {goodness.dof} degrees of "
            f"freedom, a misfit of {goodness.misfit:.3f} (limit {limits.misfit:g}); it may leak, "
            "drift or feel its neighbours"
        )
    elif worst.p_value * len(data.counts) < _UNLIKELY and worst.misfit > _SINGLE * limits.misfit:
        faults.append(
            f"does not fit: one circuit has a misfit of {worst.misfit:.2f} "
            f"(limit {_SINGLE * limits.misfit:g}), as when leakage builds up in phase"
        )
    elif limits.rmse is not None and estimate.rmse > limits.rmse:
        faults.append(f"does not fit: RMSE {estimate.rmse:.3f} (limit {limits.rmse:.3g})")
    fitted, stderr = estimate.total(LEAKAGE)
    leakage = None
    if measured is not None and measured.exceeds(limits.leakage):
        leakage = measured
    # At a single depth, leakage looks just like readout error.
    elif np.ptp(data.probes.repetitions[data.probes.repetitions > 0]):
        leakage = Leakage(fitted, stderr, stderr)
    if leakage is not None and leakage.exceeds(limits.leakage):
        leaks = f"leaks {leakage} of the population in each pulse (limit {limits.leakage:.2%})"
        return Fault("leakage", "; ".join([*faults, leaks, SCAN]))
    if faults and measured is not None:
        faults.append(f"its leakage was measured as {measured}")
    elif faults:
        faults.append(f"if it leaks, {SCAN}")
    return Fault("misfit", "; ".join(faults)) if faults else None


def _weakness(estimate: PulseEstimate, data: Data, limits: Limits) -> Fault | None:
    """The signs that the counts say too little, or that the gate would be of no use."""
    if _without_signal(data) < estimate.goodness.chi2 + chdtri(estimate.size, _UNLIKELY):
        return Fault(
            "undetermined",
            "the counts do not determine it: one distribution for all circuits explains them as "
            "well as any unitary; check the qubits, or take more shots",
        )
    if estimate.uncertainty > limits.uncertainty:
        directions = ", ".join(undetermined(estimate))
        advice = "check the qubits, or take more shots"
        if directions:
            advice = (
                f"they leave undetermined: {directions}; add circuits that show these, or {advice}"
            )
        return Fault(
            "undetermined",
            f"the counts do not determine it: expected infidelity {estimate.uncertainty:.2g} "
            f"(limit {limits.uncertainty:g}); {advice}",
        )
    # Such decay leaves the deep circuits blank, and the standard errors too small.
    if (layer := estimate.total(LAYER_INFIDELITY)[0]) > limits.error:
        return Fault(
            "noisy",
            f"the single-qubit gates are too noisy: {layer:.2g} a layer (limit {limits.error:g})",
        )
    if (error := gate_error(estimate, data.prior)) > limits.error:
        return Fault("noisy", f"too noisy: estimated error {error:.2g} (limit {limits.error:g})")
    return None


def _without_signal(data: Data) -> float:
    """Pearson's chi-squared, if the outcomes did not depend on the circuit."""
    pulsed = data[data.probes.repetitions > 0]
    expected = pulsed.expected(pulsed.counts.sum(axis=0) / pulsed.counts.sum())
    others = 3 * (len(data.counts) - len(pulsed.counts))
    return float(np.sum((pulsed.counts - expected) ** 2 / expected)) + others


def _insignificance(estimate: PulseEstimate, nominal: Matrices, limits: Limits) -> str | None:
    """Wald's test of the fitted unitary against the nominal one."""
    deviation = hamiltonian_of(adjoint(estimate.unitary) @ nominal, 15)[0]
    inside, outside = deviation[: estimate.size], deviation[estimate.size :]
    p_value = chdtrc(estimate.size, inside @ np.linalg.solve(estimate.unitary_covariance, inside))
    if p_value < limits.significance or outside @ outside > 4 * estimate.uncertainty:
        return None
    return (
        f"the correction is not statistically significant (p = {p_value:.2g}), so the nominal gate "
        f"stays: it is {deviation @ deviation / 4:.1e} from the fit in process infidelity, and the "
        f"fit is uncertain by {estimate.uncertainty:.1e}"
    )


def _with_nominal_angles(estimate: PulseEstimate, nominal: Matrices) -> PulseEstimate:
    """Correct only the single-qubit part, unless the Weyl coordinates are significantly off.

    A measured CX that shot noise leaves just short of pi/2 would need two gates to make a CX.
    """
    measured, stderr = coordinates_of(estimate.unitary, estimate.unitary_covariance)
    promised = np.copysign(weyl_coordinates(nominal), measured)
    if np.any(np.abs(measured - promised) > _SIGMAS * stderr + 1e-9):
        return estimate
    cartan = cartan_decomposition(estimate.unitary)
    after, before = (np.kron(side[1], side[0]) for side in (cartan.after, cartan.before))
    unitary = after @ canonical_gate(np.copysign(promised, cartan.coordinates)) @ before
    return replace(estimate, point=Points(unitary[None], estimate.point.noise))
