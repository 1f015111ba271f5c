from collections import Counter

import mthree
import numpy as np
import pytest

from effgates.benchmarks.readout import Readout, flips_from
from effgates.benchmarks.samples import Sample
from effgates.errors import ExecutorError, InputError
from tests.support.seeds import shifted

FLIPS = [(0.01, 0.09), (0.06, 0.02), (0.0, 0.12), (0.04, 0.05)]


def draw(rng, truth, shots=2000):
    """Read strings of the distribution ``truth`` through FLIPS."""
    strings = rng.choice(list(truth), shots, p=list(truth.values()))
    bits = (np.array([int(s, 2) for s in strings])[:, None] >> np.arange(4)) & 1
    read = bits ^ (rng.random(bits.shape) < np.array(FLIPS)[np.arange(4), bits])
    return Sample.of(Counter(f"{value:04b}" for value in read @ 2 ** np.arange(4)))


@pytest.mark.parametrize("most_stored", [0, 16])
def test_a_probability_is_mthrees(monkeypatch, most_stored):
    monkeypatch.setattr("effgates.benchmarks.readout._MOST_STORED", most_stored)
    sample = draw(np.random.default_rng(1), {"0110": 0.6, "0111": 0.3, "1000": 0.1})
    mitigator = mthree.M3Mitigation()
    mitigator.cals_from_matrices([np.array([[1 - a, b], [a, 1 - b]]) for a, b in FLIPS])
    expected = mitigator.apply_correction(sample.counts, range(4))
    for target in ("0110", "0111", "1000"):
        found = Readout(FLIPS).probability(sample, target)
        assert found.value == pytest.approx(expected[target], abs=2e-4)


@pytest.mark.statistical
def test_mitigated_values_are_unbiased_and_scatter_by_their_errors():
    rng = np.random.default_rng(shifted(2))
    samples = [draw(rng, {"0110": 0.6, "0111": 0.4}, 1000) for _ in range(500)]
    readout = Readout(FLIPS)
    for truth, found in (
        (0.6, [readout.probability(sample, "0110") for sample in samples]),
        (-0.2, [readout.magnetization(sample) for sample in samples]),
    ):
        values = [item.value for item in found]
        # Raw values are off by 0.05 or more. The spread of 500 values scatters by 3.2%.
        assert np.mean(values) == pytest.approx(truth, abs=5 * np.std(values) / 500**0.5)
        assert np.mean([item.stderr for item in found]) == pytest.approx(np.std(values), rel=0.15)


@pytest.mark.statistical
def test_calibration_finds_each_qubits_errors():
    rng = np.random.default_rng(shifted(3))
    flips = flips_from([7, 8, 9, 20], *(draw(rng, {bit * 4: 1}, 60000) for bit in "01"))
    assert list(flips) == [7, 8, 9, 20]
    np.testing.assert_allclose(list(flips.values()), FLIPS, atol=0.007)  # Five standard errors.


def test_a_qubit_that_cannot_be_read_is_named():
    with pytest.raises(ExecutorError, match="qubit 9 reads 0 and 1 alike"):
        flips_from([4, 9], Sample({"00": 10}), Sample({"01": 10}))


def test_an_unseen_target_is_not_certain_to_be_impossible():
    found = Readout(FLIPS).probability(Sample({"0000": 100}), "1111")
    assert (found.value, found.stderr) == (0, 0.01)


@pytest.mark.parametrize("counts", [{}, {"0": -1, "1": 5}, {"0": 1, "11": 1}, {"0x1": 3}])
def test_malformed_counts_are_refused(counts):
    with pytest.raises(InputError, match="counts must"):
        Sample(counts)
