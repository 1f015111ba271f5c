"""Give every arm its device, spending no QPU time on a comparison that could not be finished."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from effgates.benchmarks.arms import ARMS, CROSSTALK, Arm, Setup, set_up, source_of
from effgates.benchmarks.checkpoint import Checkpoint
from effgates.benchmarks.one_pulse import FITTED_RX, with_fitted_rx
from effgates.benchmarks.programs import circuits_to_price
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
    recipes = _recipes(settings, given)
    known = {name: given.get(name) or checkpoint.load_setup(name) for name in recipes}
    # A checkpoint may hold points too, so then the real circuits are what the executor prices.
    resumed = any(setup for name, setup in known.items() if name not in given)
    missing = {name: recipes[name] for name, setup in known.items() if not setup}
    _check_costs(executor, pairs, {} if resumed else layouts, settings, missing, later or {})
    made = {name: setup for name, setup in known.items() if setup}
    for name, recipe in missing.items():
        saved = receipt(executor)
        made[name] = set_up(recipe, reseeded(executor, settings.seed_for(name)), pairs, settings)
        if made[name].shots and checkpoint.on_disk:
            checkpoint.save_setup(name, made[name])
            saved()
    setups = {}
    for arm in settings.arms:
        setup = made[arm if arm in given else source_of(arm)]
        if ARMS[arm].compensates and not setup.device.static_zz:
            measured = made["crosstalk"]
            shots = None if setup.shots is None else setup.shots + (measured.shots or 0)
            setup = Setup(setup.device.with_crosstalk(measured.device.crosstalk), shots)
        setups[arm] = with_fitted_rx(setup, made["one_pulse"]) if settings.one_pulse else setup
    return setups


def _recipes(settings: Settings, given: Mapping[str, Setup]) -> dict[str, Arm]:
    """Each set-up that the arms need, by the name under which it is saved."""
    recipes = {"one_pulse": FITTED_RX} if settings.one_pulse else {}
    for arm in settings.arms:
        name = arm if arm in given else source_of(arm)
        recipes[name] = ARMS[name]
        if ARMS[arm].compensates and not (name in given and given[name].device.static_zz):
            recipes["crosstalk"] = CROSSTALK
    return recipes


def _check_costs(
    executor: Executor,
    pairs: Sequence[Pair],
    layouts: Mapping[int, Sequence[int]],
    settings: Settings,
    recipes: Mapping[str, Arm],
    later: Mapping[str, Callable[[], object]],
) -> None:
    """Price the set-ups of ``recipes`` together with the workload, before their devices exist."""

    def workload() -> None:
        vendor = executor.device
        circuits = circuits_to_price(settings, vendor, layouts)
        if settings.mitigation:
            qubits = sorted(set().union(*layouts.values()))
            circuits += calibration_circuits(vendor.num_qubits, qubits)
        check_cost(executor, circuits, settings.shots)

    parts = dict(later)
    if layouts:
        parts["Workload, taking each arm to cost as much as default"] = workload
    note = "" if parts else " (what runs after it is priced only then)"
    for name, recipe in recipes.items():
        parts[f"Set-up of {name}{note}"] = partial(set_up, recipe, executor, pairs, settings)
    if optional(executor, Metered.check_total):
        check_total(executor, parts)
    elif layouts and optional(executor, Metered.check_cost):
        workload()
