"""Single-qubit gates between the pulses amplify every coefficient.

A round of shallow random probes finds the pulse roughly. A round of deep ones, chosen for that
estimate, measures it finely. One likelihood covers both.
"""

from effgates.characterization.estimate import PulseEstimate
from effgates.characterization.likelihood import Data
from effgates.characterization.methods.base import Setting
from effgates.characterization.probes import Probes
from effgates.characterization.search import fit_either_model
from effgates.characterization.selection import covariance_after, most_sensitive

_PER_DEPTH = 11
"""The controlled-pulse protocol's circuits for each number of repetitions: the same budget."""

_SINGLE = 12
"""Probes of one pulse. Their 36 numbers leave few rival solutions for 15 coefficients."""

_STEPPING = 4
"""Probes at each depth on the way to the deepest, which gets all the rest."""


def rounds(repetitions: tuple[int, ...], adaptive: bool) -> list[list[int]]:
    deepest = repetitions[-1]
    depths = [1] * _SINGLE + [depth for depth in repetitions[1:-1] for _ in range(_STEPPING)]
    depths += [deepest] * (_PER_DEPTH * max(len(repetitions), 2) - len(depths))
    if not adaptive:
        return [depths]
    shallow = max(sum(4 * depth <= deepest for depth in depths), _SINGLE)
    return [depths[:shallow], depths[shallow:]]


def design(setting: Setting, earlier: Data | None) -> Probes:
    depths = rounds(setting.repetitions, setting.adaptive)
    if earlier is None:
        return Probes.random(setting.rng, depths[0])
    rough = fit(setting, earlier)
    known = covariance_after(earlier.probes, rough.point, setting.shots, earlier.prior)
    return most_sensitive(
        rough.point, known, depths[1], setting.shots, setting.rng, size=rough.size
    )


def fit(setting: Setting, data: Data) -> PulseEstimate:
    return fit_either_model(data, setting.rng, flipped=setting.flipped)
