"""The characterization protocols, by name."""

from effgates.characterization.methods import amplified, controlled, hamiltonian, unitary
from effgates.characterization.methods.base import Method, Setting

METHODS: dict[str, Method] = {
    "amplified": amplified,
    "controlled": controlled,
    "hamiltonian": hamiltonian,
    "unitary": unitary,
}

__all__ = ["METHODS", "Method", "Setting"]
