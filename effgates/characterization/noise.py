"""The imperfections that every fit allows for, and what is known of them beforehand."""

from dataclasses import dataclass

import numpy as np

from effgates.characterization.paulis import Floats
from effgates.device import Qubit

NAMES = (
    # Radians for each sx: too much rotation, stray Z rotation, and the pair's static ZZ.
    "control_overrotation",
    "target_overrotation",
    "control_detuning",
    "target_detuning",
    "static_zz",
    # Probabilities for each layer of two sx.
    "control_layer_depolarizing",
    "target_layer_depolarizing",
    # Probabilities for each pulse.
    "control_relaxation",
    "target_relaxation",
    "control_dephasing",
    "target_dephasing",
    "depolarizing",
    "control_leakage",
    "target_leakage",
    # Probabilities for each measurement.
    "control_reads_1_from_0",
    "control_reads_0_from_1",
    "target_reads_1_from_0",
    "target_reads_0_from_1",
)


def weights(**by_kind: float) -> Floats:
    """A vector over ``NAMES``, with each value on both qubits' parameters of that kind."""
    kinds = (name.removeprefix("control_").removeprefix("target_") for name in NAMES)
    return np.array([by_kind.get(kind, 0.0) for kind in kinds])


_COHERENT = weights(overrotation=1, detuning=1, static_zz=1) > 0
LOWER = np.where(_COHERENT, -0.45, 0.0)
UPPER = np.where(weights(reads_1_from_0=1, reads_0_from_1=1) > 0, 0.9, 0.45)

INFIDELITY = weights(relaxation=0.4, dephasing=0.4, depolarizing=0.75, leakage=1.0)
"""A pulse's average gate infidelity is this times the noise, to first order."""

LAYER_INFIDELITY = weights(layer_depolarizing=0.6)
LEAKAGE = weights(leakage=1.0)

# How far each parameter may be from the vendor's figure, on top of half of that figure. These are
# several times what transmons show, so that the counts decide wherever they can.
_SPREAD = weights(
    overrotation=0.02,
    detuning=0.015,
    static_zz=0.015,
    layer_depolarizing=0.001,
    relaxation=0.004,
    dephasing=0.01,
    depolarizing=0.02,
    leakage=0.01,
    reads_1_from_0=0.03,
    reads_0_from_1=0.03,
)


@dataclass(frozen=True, eq=False)
class Prior:
    """Independent normal distributions for the parameters in ``NAMES``."""

    mean: Floats
    sigma: Floats

    @classmethod
    def from_vendor(cls, control: Qubit, target: Qubit, duration: float) -> "Prior":
        """Centre on what the vendor reports, for a pulse of ``duration`` seconds."""
        reported = {}
        for role, qubit in (("control", control), ("target", target)):
            relaxation = 1 / qubit.t1 if qubit.t1 else 0.0
            dephasing = max(1 / qubit.t2 - relaxation / 2, 0.0) if qubit.t2 else 0.0
            coherence_limit = (relaxation + dephasing) * (qubit.sx_duration or 0.0) / 3
            reported[f"{role}_layer_depolarizing"] = 4 * max(qubit.sx_error or 0.0, coherence_limit)
            reported[f"{role}_relaxation"] = relaxation * duration
            reported[f"{role}_dephasing"] = dephasing * duration
            up, down = qubit.readout_errors or (0.0, 0.0)
            reported |= {f"{role}_reads_1_from_0": up, f"{role}_reads_0_from_1": down}
        mean = np.minimum([reported.get(name, 0.0) for name in NAMES], UPPER)
        return cls(mean, _SPREAD + mean / 2)

    @classmethod
    def unreported(cls) -> "Prior":
        """For qubits of which nothing is known, whose readout may be far worse than a vendor's."""
        mean = weights(reads_1_from_0=0.02, reads_0_from_1=0.04, layer_depolarizing=0.002)
        return cls(mean, _SPREAD + 2 * mean)
