"""From circuits to counts: check, schedule, split, and give each part the method that suits it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from effgates._utils.blas import one_blas_thread
from effgates._utils.checks import integer
from effgates.errors import InputError
from effgates.executor import Counts
from effgates.scheduling import TICK, start_times, steps_of
from effgates_sim.checks import check_drives, check_steps, prepared
from effgates_sim.methods import dense
from effgates_sim.methods.fusion import Fuser, Network
from effgates_sim.methods.maps import Maps, PauliMaps
from effgates_sim.methods.mpo import evolve_mpo
from effgates_sim.methods.neighbourhoods import evolve_neighbourhoods, may_leak
from effgates_sim.methods.transmons import MAX_TRANSMONS, evolve_transmons
from effgates_sim.model import Model
from effgates_sim.parts import NEIGHBOURHOOD, Part, is_classical, parts_of
from effgates_sim.results import Distribution, Link, count, sample
from effgates_sim.timeline import events_of

METHODS = ("automatic", "exact", "mpo", "aer")
DEFAULT_MAX_BOND = 48

_EXACT_QUBITS = 10
"""Up to here the whole density matrix costs no more than a truncated one."""
_LEAST_BOND = 9
"""Eight directions of a bond go to preserving the trace and short-range observables."""


@dataclass(frozen=True)
class EngineOptions:
    """How to simulate, as opposed to what."""

    method: str = "automatic"
    max_bond: int = DEFAULT_MAX_BOND
    split: bool = True

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"method must be one of {', '.join(METHODS)}, got {self.method!r}")
        object.__setattr__(self, "max_bond", integer("max_bond", self.max_bond, least=_LEAST_BOND))
        if not isinstance(self.split, bool):
            raise InputError(f"split must be True or False, got {self.split!r}")


class Engine:
    """Runs circuits on one model."""

    def __init__(self, model: Model, settings: EngineOptions) -> None:
        self.model, self._settings = model, settings
        self._transmon_maps, self._pauli_maps = Maps(model, model.levels), PauliMaps(model)

    @one_blas_thread()
    def run(
        self, circuits: Iterable[QuantumCircuit], shots: int, rng: np.random.Generator
    ) -> list[Counts]:
        """Independent shots of each circuit."""
        shots = integer("shots", shots, least=1)
        if isinstance(circuits, QuantumCircuit) or not isinstance(circuits, Iterable):
            raise InputError(f"circuits must be a list of circuits, got {type(circuits).__name__}")
        ready = [prepared(circuit, self.model.device) for circuit in circuits]
        return [self._counts(circuit, shots, rng) for circuit in ready]

    @one_blas_thread()
    def distribution(self, circuit: QuantumCircuit) -> Distribution:
        """The probabilities from which ``run`` draws."""
        distribution, sampled = self._evolve(prepared(circuit, self.model.device))
        if sampled:
            raise InputError(
                "Aer gives shots only, so there is no distribution with method='aer', control "
                "flow or mid-circuit measurement; use run"
            )
        return distribution

    def _counts(self, circuit: QuantumCircuit, shots: int, rng: np.random.Generator) -> Counts:
        distribution, sampled = self._evolve(circuit)
        bits = np.zeros((shots, circuit.num_clbits), np.uint8)
        negativity = sample(distribution, bits, rng)
        for part, clbits in sampled:
            from effgates_sim.methods.aer import sample_aer  # Aer takes a while to import.

            seed = int(rng.integers(2**31))
            bits[:, clbits] = sample_aer(circuit, part, self.model, shots, seed)[:, clbits]
        return count(bits, {**distribution.simulation, "negativity": negativity})

    def _evolve(self, circuit: QuantumCircuit) -> tuple[Distribution, list[tuple[Part, list[int]]]]:
        """The distribution of the parts that have one, and the other parts with their clbits."""
        model = self.model
        try:
            steps = steps_of(circuit, model.device)
            check_steps(steps, model.device)
            check_drives(steps, model)
        except InputError as error:
            raise InputError(f"circuit {circuit.name!r}: {error}") from None
        starts, total = start_times(steps)
        split, apart = self._settings.split, self._settings.method == "aer"
        parts, left_out = parts_of(steps, starts, model.device, model.zz, split=split, apart=apart)
        # A clbit keeps what was written to it last.
        writers = {
            circuit.find_bit(step.instruction.clbits[0]).index: step.qubits[0]
            for step in steps
            if step.name == "measure"
        }
        clbit_of = {qubit: clbit for clbit, qubit in writers.items()}
        classical = is_classical(steps)
        methods = ["aer" if classical else self._method(part) for part in parts]
        links: list[Link] = []
        sampled = []
        cuts: list[float] = []
        approximated = 0
        for part, method in zip(parts, methods, strict=True):
            if classical:
                sampled.append((part, list(range(circuit.num_clbits))))
            elif method == "aer":
                sampled.append((part, [c for c, qubit in writers.items() if qubit in part.qubits]))
            elif not clbit_of.keys().isdisjoint(part.qubits):
                more, between = self._links(part, method, clbit_of, cuts)
                links += more
                approximated += between
        simulation: dict[str, Any] = {
            "method": max(methods, key=METHODS.index, default="exact"),
            "qubits": max(map(_width, parts), default=0),
            "parts": sum(len(part.groups) if _is_crowd(part) else 1 for part in parts),
            "duration": total * TICK,
            "max_bond": self._settings.max_bond if "mpo" in methods else None,
            "truncation": float(sum(cuts)),
            "zz_approximated": approximated,
            "zz_left_out": left_out,
        }
        return Distribution(tuple(links), circuit.num_clbits, simulation), sampled

    def _method(self, part: Part) -> str:
        method, width = self._settings.method, _width(part)
        if part.dynamic:
            return "aer"
        if method == "automatic":
            return "exact" if width <= _EXACT_QUBITS else "mpo"
        if method == "exact" and width > dense.MAX_QUBITS:
            raise InputError(
                f"method='exact' holds at most {dense.MAX_QUBITS} joined qubits, and this circuit "
                f"joins {width}; use method='mpo'"
            )
        return method

    def _links(
        self, part: Part, method: str, clbits: dict[int, int], cuts: list[float]
    ) -> tuple[list[Link], int]:
        """The part's links, and how many of its couplings are approximated. Adds to ``cuts``."""

        def evolve(network: Network) -> list[Link]:
            if method == "exact":
                return dense.evolve_dense(network)
            links, cut = evolve_mpo(network, self._settings.max_bond)
            cuts.append(cut)
            return links

        events, maps = events_of(part, self.model), (self._transmon_maps, self._pauli_maps)
        if method == "exact" and len(part.qubits) <= MAX_TRANSMONS:
            return evolve_transmons(events, part.qubits, clbits, maps[0]), 0
        if _is_crowd(part) or (part.groups and may_leak(events, maps[0])):
            home = {qubit: group for group in part.groups for qubit in group}
            between = sum(home[a] != home[b] for a, b in part.zz)
            return evolve_neighbourhoods(events, part, clbits, maps, evolve), between
        return evolve(Fuser.of(events, part.qubits, maps[1]).network(clbits, maps[1])), 0


def _is_crowd(part: Part) -> bool:
    """Whether the part's groups are too many to simulate together."""
    return bool(part.groups) and len(part.qubits) > NEIGHBOURHOOD


def _width(part: Part) -> int:
    """The most qubits that are simulated at once."""
    if not _is_crowd(part):
        return len(part.qubits)
    return min(max(NEIGHBOURHOOD, max(map(len, part.groups)) + 2), len(part.qubits))
