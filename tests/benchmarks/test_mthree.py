import sys

import pytest
import qiskit_ibm_runtime

from effgates.benchmarks import _mthree, readout
from effgates.benchmarks.samples import Sample


@pytest.fixture
def runtime_without_sampler_v2(monkeypatch):
    def forget():
        _mthree.mthree.cache_clear()
        names = [name for name in sys.modules if name.startswith(("mthree", "runningman"))]
        return {name: sys.modules.pop(name) for name in names}

    monkeypatch.delattr(qiskit_ibm_runtime, "SamplerV2")
    loaded = forget()
    yield
    forget()
    sys.modules.update(loaded)


@pytest.mark.parametrize("most_stored", [0, 16])
def test_readout_is_mitigated_whatever_runtime_drops(
    runtime_without_sampler_v2, monkeypatch, most_stored
):
    monkeypatch.setattr(readout, "_MOST_STORED", most_stored)
    with pytest.raises(ImportError, match="SamplerV2"):
        import runningman  # noqa: F401
    found = readout.Readout([(0.1, 0.2)]).probability(Sample({"0": 55, "1": 45}), "1")
    assert found.value == pytest.approx(0.5, abs=1e-3)
    assert "runningman" not in sys.modules
