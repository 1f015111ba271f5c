"""Qiskit's layout and routing, tried a few ways and judged by what synthesis makes of them."""

from functools import partial
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import PassManager, Target, TranspilerError, generate_preset_pass_manager
from qiskit.transpiler.passes import ElidePermutations
from qiskit.transpiler.passes.layout.vf2_layout import VF2LayoutStopReason

from effgates.errors import InputError
from effgates.transpiler.cancellation import ExactCancellation
from effgates.transpiler.efficient_synthesis import COST, EfficientSynthesis
from effgates.transpiler.pair_quality import WORTHWHILE, estimated_error, layout_targets
from effgates.transpiler.toffoli import cheapest_toffolis
from effgates.transpiler.unrolling import ExactUnroll, high_level_synthesis

_MOST_ROUTINGS = 4
"""The router counts swaps, but a swap beside a gate on the same pair costs far less than three."""
_RETRY_BUDGET = 40_000
"""Instructions of output to spend on further routings: a few tenths of a second."""
_ERROR_ALLOWANCE = 2.0
"""Quicker pairs are refused if they multiply the estimated error by more than this."""


class _Attempt(NamedTuple):
    cost: float
    circuit: QuantumCircuit
    elided: bool
    routed: bool


def exact_init(*, elide_swaps: bool) -> PassManager:
    """The stage before layout. Each of its passes preserves the operator to rounding error."""
    stage = PassManager([ElidePermutations()] if elide_swaps else [])
    stage.append([high_level_synthesis(), ExactUnroll(), ExactCancellation()])
    return stage


def place_and_synthesize(
    circuit: QuantumCircuit, synthesis: EfficientSynthesis, seed: int, layout: list[int] | None
) -> QuantumCircuit:
    """Compile on the pairs of least error, or on clearly quicker ones that are not much worse."""
    device = synthesis.device
    by_error, by_duration = layout_targets(device)
    best = _with_toffolis(circuit, synthesis, seed, layout, by_error)
    if by_duration is not None and layout is None:
        quick = _with_toffolis(circuit, synthesis, seed, layout, by_duration)
        if quick.cost < WORTHWHILE * best.cost:
            errors = [estimated_error(attempt.circuit, device) for attempt in (quick, best)]
            if errors[0] <= _ERROR_ALLOWANCE * errors[1]:
                return quick.circuit
    return best.circuit


def _with_toffolis(
    circuit: QuantumCircuit,
    synthesis: EfficientSynthesis,
    seed: int,
    layout: list[int] | None,
    target: Target,
) -> _Attempt:
    """Toffoli gates as Qiskit writes them, or on the same qubits in five gates if cheaper."""
    plain = _cheapest(circuit, synthesis, seed, layout, target)

    def attempt(variant: QuantumCircuit) -> _Attempt:
        placed = plain.circuit.layout
        start = placed.initial_index_layout(filter_ancillas=True) if placed else layout
        return _attempt(variant, synthesis, start, target, seed, plain.elided)

    other = cheapest_toffolis(circuit, attempt, lambda found: found.cost)
    return other if other and other.cost < plain.cost else plain


def _cheapest(
    circuit: QuantumCircuit,
    synthesis: EfficientSynthesis,
    seed: int,
    layout: list[int] | None,
    target: Target,
) -> _Attempt:
    attempt = partial(_attempt, circuit, synthesis, layout, target)
    # Relabelling qubits in place of a swap saves gates, unless it spoils a routing done by hand.
    has_swaps = not {"swap", "permutation"}.isdisjoint(circuit.count_ops())
    attempts, failure = [], None
    for elide_swaps in (False, True) if has_swaps else (False,):
        try:
            attempts.append(attempt(seed, elide_swaps))
        except TranspilerError as error:
            failure = error
    if not attempts:
        coupling_map = target.build_coupling_map()
        largest = len(coupling_map.largest_connected_component()) if coupling_map else 1
        raise InputError(
            f"the circuit cannot be placed on the working pairs of {synthesis.device.name}, whose "
            f"largest connected part has {largest} qubits: {getattr(failure, 'message', '')}"
        ) from failure
    best = min(attempts, key=lambda found: found.cost)
    routings = min(_MOST_ROUTINGS, _RETRY_BUDGET // (len(best.circuit) + 1)) if best.routed else 1
    others = [attempt(seed + step, best.elided, again=True) for step in range(1, routings)]
    return min([best, *others], key=lambda found: found.cost)


def _attempt(
    circuit: QuantumCircuit,
    synthesis: EfficientSynthesis,
    layout: list[int] | None,
    target: Target,
    seed: int,
    elide_swaps: bool,
    *,
    again: bool = False,
) -> _Attempt:
    manager = generate_preset_pass_manager(
        2,
        target=target,
        seed_transpiler=seed,
        initial_layout=layout,
        # The search for a layout that needs no routing has already failed.
        layout_method="sabre" if again and layout is None else None,
    )
    manager.pre_init = manager.optimization = manager.scheduling = None
    manager.init = exact_init(elide_swaps=elide_swaps)
    manager.translation = PassManager([synthesis])
    compiled = manager.run(circuit)
    found = synthesis.property_set
    if layout is None:
        routed = found["VF2Layout_stop_reason"] is not VF2LayoutStopReason.SOLUTION_FOUND
    else:
        routed = not found["routing_not_needed"]
    return _Attempt(found[COST], compiled, elide_swaps, routed)
