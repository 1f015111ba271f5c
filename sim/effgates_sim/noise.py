"""Switches for the simulator's sources of noise."""

from collections.abc import Iterable
from dataclasses import dataclass, fields

from effgates.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Noise:
    """Which sources of noise act. Their strengths come from the device.

    Attributes:
        relaxation: Decay at the rate 1/T1, over gates and idle time.
        dephasing: Pure dephasing at the rate 1/T2 - 1/(2 T1), over gates and idle time.
        readout: The device's two readout errors.
        leakage: When off, a pulse is the unitary nearest to its action on the qubits' levels.
        coherent: When off, the vendor's gates are exact and idle qubits do not drift in phase.
        zz: Static ZZ between coupled qubits, whenever they are not playing a pulse together.
        single_qubit: Depolarizing on ``sx`` and ``x``, by as much as their reported error exceeds
            decay.
    """

    relaxation: bool = True
    dephasing: bool = True
    readout: bool = True
    leakage: bool = True
    coherent: bool = True
    zz: bool = True
    single_qubit: bool = True

    def __post_init__(self) -> None:
        for source in SOURCES:
            if not isinstance(value := getattr(self, source), bool):
                raise InputError(f"the noise switch {source} must be True or False, got {value!r}")

    @classmethod
    def only(cls, *sources: str) -> "Noise":
        """The named sources on, and the others off.

        Args:
            *sources: Names of this class's fields.

        Returns:
            The switches, for ``SimExecutor(noise=...)``.

        Raises:
            InputError: A name is unknown.
        """
        for source in sources:
            if source not in SOURCES:
                raise InputError(f"unknown noise source {source!r}; known: {', '.join(SOURCES)}")
        return cls(**{source: source in sources for source in SOURCES})

    @classmethod
    def none(cls) -> "Noise":
        """Every source off."""
        return cls.only()

    @property
    def sources(self) -> tuple[str, ...]:
        """The names of the sources that are on."""
        return tuple(source for source in SOURCES if getattr(self, source))


SOURCES = tuple(field.name for field in fields(Noise))


def as_noise(noise: Noise | Iterable[str]) -> Noise:
    """Accept switches, or the names of the sources that are on."""
    if isinstance(noise, Noise):
        return noise
    if not isinstance(noise, Iterable):
        raise InputError(f"noise must be a Noise or the names of its sources, got {noise!r}")
    return Noise.only(noise) if isinstance(noise, str) else Noise.only(*noise)
