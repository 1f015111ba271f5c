"""The classical time of a characterization, on counts that were simulated beforehand."""

import pytest

from effgates.characterization import Experiment
from effgates_sim import SimExecutor


class Replay:
    """Simulates each circuit once, and then repeats its counts."""

    def __init__(self, inner):
        self.inner, self.device, self.counts = inner, inner.device, {}

    def run(self, circuits, shots):
        if new := [circuit for circuit in circuits if circuit.name not in self.counts]:
            names = [circuit.name for circuit in new]
            self.counts |= zip(names, self.inner.run(new, shots), strict=True)
        return [self.counts[circuit.name] for circuit in circuits]


@pytest.mark.slow
def test_fit_all_of_brisbane(benchmark):
    """Both rounds' fits, the choice of the second round, and building every circuit."""
    executor = SimExecutor(backend="fake_brisbane", seed=1)
    replay = Replay(executor)

    def characterize():
        experiment = Experiment.design(executor)
        experiment.run(replay)
        return experiment.fit()

    first = characterize()
    again = benchmark.pedantic(characterize, rounds=1)
    assert again.rejections == first.rejections
    assert len(replay.counts) == 5 * 44
