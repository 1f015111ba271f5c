"""Give every arm its device, spending no QPU time on a comparison that could not be finished."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from effgates.benchmarks.arms import ARMS, Setup, set_up
from effgates.benchmarks.checkpoint import Checkpoint
from effgates.benchmarks.one_pulse import FITTED_RX, with_fitted_rx
from effgates.benchmarks.programs import compile_workload
from effgates.benchmarks.readout import calibration_circuits
from effgates.benchmarks.settings import Settings
from effgates.benchmarks.sweep import reseeded
from effgates.device import Pair
from effgates.executor import Executor
from effgates.jobs import check_cost, check_total, receipt
from effgates.protocols import Metered, optional


def set_up_arms(
    executor: Executor,
    pairs: Sequence[Pair],
    layouts: Mapping[int, Sequence[int]],
    settings: Settings,
    checkpoint: Checkpoint,
    given: Mapping[str, Setup],
    later: Mapping[str, Callable[[], object]] | None = None,
) -> dict[str, Setup]:
    """Each arm's set-up: the one given, else the one saved, else a new one, which is saved.

    ``later`` names what a study runs afterwards, each as a call that prices it.
    """
    known = {arm: given.get(arm) or checkpoint.load_setup(arm) for arm in settings.arms}
    # A checkpoint may hold points too, so then the real circuits are what the executor prices.
    resumed = any(setup for arm, setup in known.items() if arm not in given)
    missing = [arm for arm, setup in known.items() if not setup]
    _check_costs(executor, pairs, {} if resumed else layouts, settings, missing, later or {})
    setups, fitted = {}, None
    if settings.one_pulse and not (fitted := checkpoint.load_setup("one_pulse")):
        fitted = set_up(FITTED_RX, reseeded(executor, settings.seed_for("rx")), pairs, settings)
        checkpoint.save_setup("one_pulse", fitted)
    for arm in settings.arms:
        saved = receipt(executor)
        setup = known[arm] or set_up(
            ARMS[arm], reseeded(executor, settings.seed_for(arm)), pairs, settings
        )
        if setup.shots and not known[arm] and checkpoint.on_disk:
            checkpoint.save_setup(arm, setup)
            saved()
        setups[arm] = with_fitted_rx(setup, fitted) if fitted else setup
    return setups


def _check_costs(
    executor: Executor,
    pairs: Sequence[Pair],
    layouts: Mapping[int, Sequence[int]],
    settings: Settings,
    arms: Sequence[str],
    later: Mapping[str, Callable[[], object]],
) -> None:
    """Price the set-up of ``arms`` together with the workload, before their devices exist."""

    def workload() -> None:
        vendor = executor.device
        programs = compile_workload(settings, vendor, {"default": vendor}, layouts)
        circuits = [program.circuit for program in programs] * len(settings.arms)
        if settings.mitigation:
            qubits = sorted(set().union(*layouts.values()))
            circuits += calibration_circuits(vendor.num_qubits, qubits)
        check_cost(executor, circuits, settings.shots)

    parts = dict(later)
    if layouts:
        parts["Workload, taking each arm to cost as much as default"] = workload
    note = "" if parts else " (what runs after it is priced only then)"
    for arm in arms:
        parts[f"Set-up of {arm}{note}"] = partial(set_up, ARMS[arm], executor, pairs, settings)
    if optional(executor, Metered.check_total):
        check_total(executor, parts)
    elif layouts and optional(executor, Metered.check_cost):
        workload()
