"""The 26-qubit inverse QFT on the simulated Brisbane, in raw shots. Run with -s for the table."""

import pytest

import effgates as eg
from effgates.benchmarks.layouts import best_chain, pairs_among
from effgates.benchmarks.workloads.qft import one_hot_qft, targets
from effgates.decoupling import decouple
from effgates.scheduling import circuit_duration
from tests.support.seeds import shifted

pytestmark = [pytest.mark.slow, pytest.mark.statistical]

WIDTH, SHOTS = 26, 20_000


def test_the_target_is_the_commonest_outcome():
    executor = eg.get_executor("sim", backend="fake_brisbane", seed=shifted(1))
    chain = best_chain(executor.device, WIDTH)
    pairs = pairs_among(executor.device, chain)
    device = eg.characterize(executor, pairs, crosstalk=True, seed=shifted(1))
    options = {"initial_layout": chain, "qubits": chain, "approximate": True, "seed": shifted(1)}
    for target in targets(WIDTH):
        ready = eg.compile(one_hot_qft(target), device, compensate=True, **options)
        plain = decouple(eg.compile(one_hot_qft(target), device, **options), device)
        counts, uncompensated = executor.run([ready, plain], SHOTS)
        found = counts.pop(target)
        print(
            f"\n{target}: {found / SHOTS:.2%}, next {max(counts.values()) / SHOTS:.2%}, decoupled",
            f"only {uncompensated.get(target, 0) / SHOTS:.2%}; {ready.num_nonlocal_gates()} gates,",
            f"{circuit_duration(ready, device) * 1e6:.1f} us, {ready.metadata}",
        )
        # The hardest target gets about 300 shots and its rival 120, each within its square root.
        assert found > max(*counts.values(), 0.0025 * SHOTS)
