"""Qiskit's layout and routing, tried a few ways and judged by what synthesis makes of them."""

import math
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import PassManager, Target, TranspilerError, generate_preset_pass_manager
from qiskit.transpiler.passes import CountOps, ElidePermutations
from qiskit.transpiler.passes.layout.vf2_layout import VF2LayoutStopReason

from effgates.errors import InputError
from effgates.scheduling import circuit_duration
from effgates.transpiler.cancellation import ExactCancellation
from effgates.transpiler.efficient_synthesis import COST, EfficientSynthesis
from effgates.transpiler.pair_quality import (
    WORTHWHILE,
    estimated_error,
    layout_targets,
    minimizes_duration,
)
from effgates.transpiler.toffoli import cheapest_toffolis
from effgates.transpiler.unrolling import ExactUnroll

_MOST_ROUTINGS = 4
"""The router counts swaps, but a swap beside a gate on the same pair costs far less than three."""
_RETRY_BUDGET = 40_000
"""Instructions of output to spend on further routings: a few tenths of a second."""
_ERROR_ALLOWANCE = 2.0
"""No saving is worth multiplying the estimated error by more than this."""
_ERROR_WEIGHT = -math.log(WORTHWHILE, _ERROR_ALLOWANCE)
"""Attempts rank by price * error ** this, so the whole allowance buys a worthwhile saving."""


class _Attempt(NamedTuple):
    cost: float
    circuit: QuantumCircuit
    elided: bool
    routed: bool
    kept_swaps: bool


def exact_init(*, elide_swaps: bool) -> PassManager:
    """The stage before layout. Each of its passes preserves the operator to rounding error."""
    # Swaps are looked for after unrolling, since a QFT or a user's gate hides its own.
    swaps = ElidePermutations() if elide_swaps else CountOps()
    return PassManager([ExactUnroll(), swaps, ExactCancellation()])


def place_and_synthesize(
    circuit: QuantumCircuit, synthesis: EfficientSynthesis, seed: int, layout: list[int] | None
) -> QuantumCircuit:
    """Compile on the pairs of least error, or on quicker ones that are not much worse."""
    by_error, by_duration, only_quick = layout_targets(synthesis.device)
    routings = partial(_routings, circuit, synthesis, seed, layout)
    attempts = routings(by_error)
    if by_duration is not None and only_quick is not None and layout is None:
        attempts += routings(by_duration)
        if attempts[-1].routed:
            # The router is blind to a pair's quality, and strays from the quick pairs if it can.
            with suppress(InputError):
                attempts += routings(only_quick)
    choose = partial(_preferred, synthesis=synthesis) if layout is None else _cheapest
    best = choose(attempts)
    other = _with_toffolis(circuit, synthesis, seed, best, by_error)
    return (best if other is None else choose([*attempts, other])).circuit


def _cheapest(attempts: list[_Attempt]) -> _Attempt:
    return min(attempts, key=lambda attempt: attempt.cost)


def _preferred(attempts: list[_Attempt], synthesis: EfficientSynthesis) -> _Attempt:
    """The best of attempts on different qubits, once their estimated errors are weighed in."""
    if len(attempts) == 1:
        return attempts[0]
    device, prices = synthesis.device, [attempt.cost for attempt in attempts]
    if minimizes_duration(device) and not synthesis.approximate:
        # Routings of one cost differ in what runs at once. A parameter can hide the duration.
        with suppress(InputError):
            prices = [circuit_duration(attempt.circuit, device) for attempt in attempts]
    errors = [estimated_error(attempt.circuit, device) for attempt in attempts]
    allowed = [
        (price * (error or 1.0) ** _ERROR_WEIGHT, attempts[index].cost, error, index)
        for index, (price, error) in enumerate(zip(prices, errors, strict=True))
        if error <= _ERROR_ALLOWANCE * min(errors)
    ]
    return attempts[min(allowed)[-1]]


def _with_toffolis(
    circuit: QuantumCircuit,
    synthesis: EfficientSynthesis,
    seed: int,
    plain: _Attempt,
    target: Target,
) -> _Attempt | None:
    """The best attempt with Toffoli gates in five gates, on the qubits of ``plain``, if any."""

    def attempt(variant: QuantumCircuit) -> _Attempt:
        placed = plain.circuit.layout
        start = placed.initial_index_layout(filter_ancillas=True) if placed else None
        return _attempt(variant, synthesis, start, target, seed, plain.elided)

    return cheapest_toffolis(circuit, attempt, lambda found: found.cost)


def _routings(
    circuit: QuantumCircuit,
    synthesis: EfficientSynthesis,
    seed: int,
    layout: list[int] | None,
    target: Target,
) -> list[_Attempt]:
    attempt = partial(_attempt, circuit, synthesis, layout, target)
    # Relabelling qubits in place of a swap saves gates, unless it spoils a routing done by hand.
    attempts: list[_Attempt] = []
    failure = None
    for elide_swaps in (False, True):
        try:
            if not attempts or attempts[0].kept_swaps:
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
    best = _cheapest(attempts)
    routings = min(_MOST_ROUTINGS, _RETRY_BUDGET // (len(best.circuit) + 1)) if best.routed else 1
    others = [attempt(seed + step, best.elided, again=True) for step in range(1, routings)]
    return [best, *others]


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
    preset = partial(generate_preset_pass_manager, target=target, seed_transpiler=seed)
    manager = preset(2, initial_layout=layout)
    if again and layout is None:
        # The search for a layout that needs no routing has already failed. Only this stage is
        # replaced: naming a method also stops the routed circuit from moving to better pairs.
        manager.layout = preset(3, layout_method="sabre").layout
    manager.pre_init = manager.optimization = manager.scheduling = None
    manager.init = exact_init(elide_swaps=elide_swaps)
    manager.translation = PassManager([synthesis])
    compiled = manager.run(circuit)
    found = synthesis.property_set
    if layout is None:
        routed = found["VF2Layout_stop_reason"] is not VF2LayoutStopReason.SOLUTION_FOUND
    else:
        routed = not found["routing_not_needed"]
    return _Attempt(
        found[COST], compiled, elide_swaps, routed, "swap" in (found["count_ops"] or ())
    )
