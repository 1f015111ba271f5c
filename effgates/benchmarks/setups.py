"""Give every arm its device, spending no QPU time on a comparison that could not be finished."""

from collections.abc import Mapping, Sequence

from effgates.benchmarks.arms import ARMS, Setup, set_up
from effgates.benchmarks.checkpoint import Checkpoint
from effgates.benchmarks.one_pulse import FITTED_RX, with_fitted_rx
from effgates.benchmarks.programs import compile_workload
from effgates.benchmarks.settings import Settings
from effgates.benchmarks.sweep import reseeded
from effgates.device import Pair
from effgates.executor import Executor
from effgates.jobs import DryRun, check_cost


def set_up_arms(
    executor: Executor,
    pairs: Sequence[Pair],
    layouts: Mapping[int, Sequence[int]],
    settings: Settings,
    checkpoint: Checkpoint,
    given: Mapping[str, Setup],
) -> dict[str, Setup]:
    """Each arm's set-up: the one given, else the one saved, else a new one, which is saved."""
    known = {arm: given.get(arm) or checkpoint.load_setup(arm) for arm in settings.arms}
    # Once anything is paid for, the real circuits are what the executor should price.
    estimates = [] if any(known.values()) else _dry_run_estimate(executor, layouts, settings)
    setups, fitted = {}, None
    if settings.one_pulse and not (fitted := checkpoint.load_setup("one_pulse")):
        fitted = set_up(FITTED_RX, reseeded(executor, settings.seed_for("rx")), pairs, settings)
        checkpoint.save_setup("one_pulse", fitted)
    for arm in settings.arms:
        try:
            setup = known[arm] or set_up(
                ARMS[arm], reseeded(executor, settings.seed_for(arm)), pairs, settings
            )
        except DryRun as estimate:
            estimates.append(f"Set-up of {arm}: {estimate}")
            continue
        if setup.shots and not known[arm]:
            checkpoint.save_setup(arm, setup)
        setups[arm] = with_fitted_rx(setup, fitted) if fitted else setup
    if estimates:
        raise DryRun("\n".join(estimates))
    return setups


def _dry_run_estimate(
    executor: Executor, layouts: Mapping[int, Sequence[int]], settings: Settings
) -> list[str]:
    """Price the workload before any arm's device exists. Over budget, the executor raises."""
    if not hasattr(executor, "check_cost"):
        return []
    vendor = executor.device
    programs = compile_workload(settings, vendor, {"default": vendor}, layouts)
    try:
        check_cost(executor, [p.circuit for p in programs] * len(settings.arms), settings.shots)
    except DryRun as estimate:
        return [f"Workload, taking each arm to cost as much as default: {estimate}"]
    return []
