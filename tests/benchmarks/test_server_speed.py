"""The query server's throughput under 50 readers on loopback, while rounds are published."""

import itertools
import time
from dataclasses import replace

import numpy as np
import pytest

from effgates.service import Store
from effgates.service.monitor import Monitor
from effgates_sim import SimExecutor
from tests.support.readers import READERS, read_together, running, server_process

NAME = "fake_brisbane"


def monitor_one_pair(store):
    """A real monitor, running round after round without a pause."""
    monitor = Monitor(SimExecutor(backend=NAME, seed=1), store, [(13, 12)], squeeze=False)
    monitor.run(1)
    return monitor.run


def publish_all_pairs(store):
    """A device of full size, with that pair's measured gate on every pair, once a second."""
    monitor_one_pair(store)
    last = store.latest(NAME)
    gate = last.device[13, 12]["cr"]
    gate_sets = {
        pair: last.device[pair].with_gates(replace(gate, fit=replace(gate.fit, shots=index)))
        for index, pair in enumerate(last.device.usable_pairs)
    }
    device = last.device.with_gate_sets(gate_sets)
    store.publish(device, time=last.time, after=1)

    def write():
        for number in itertools.count(2):
            store.publish(device, time=last.time.replace(microsecond=number), after=number)
            time.sleep(1)

    return write


@pytest.mark.slow
@pytest.mark.parametrize("etags", [False, True], ids=["whole", "etags"])
@pytest.mark.parametrize("writer", [monitor_one_pair, publish_all_pairs])
def test_fifty_readers(benchmark, tmp_path, monkeypatch, capsys, writer, etags):
    monkeypatch.delenv("EFFGATES_TOKEN", raising=False)
    store = Store(tmp_path / "gates.db", write=True)
    write = writer(store)
    with server_process(store.path) as address, running(write) as process:
        options = {"requests": 60, "rounds": 3, "etags": etags}
        load = benchmark.pedantic(read_together, (address, NAME), options, rounds=1)
        assert process.is_alive()
    for number, device in load.devices().items():
        assert device == store.device(NAME, round=number)
    median, slowest = np.percentile(load.latencies, [50, 99]) * 1e3
    rate, size = len(load.latencies) / load.seconds, max(map(len, load.bodies.values()))
    benchmark.extra_info.update(requests_per_second=rate, median_ms=median, p99_ms=slowest)
    with capsys.disabled():
        print(
            f"\n{writer.__name__}, {'with' if etags else 'without'} ETags: {READERS} readers, "
            f"{len(load.latencies)} answers of up to {size / 1e3:.0f} kB over {len(load.bodies)} "
            f"rounds, {rate:.0f} a second, median {median:.0f} ms, 99% within {slowest:.0f} ms"
        )
