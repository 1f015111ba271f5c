import pytest

import effgates as eg
from effgates_sim import SimExecutor
from tests.support.chains import ZZ, chain


@pytest.fixture(scope="package")
def executor():
    return SimExecutor(chain(4, sx_error=3e-4), noise=["zz"], seed=1)


@pytest.fixture(scope="package")
def vendor(executor):
    """The calibrated gates, with the true ZZ."""
    return executor.device.with_crosstalk(static_zz=dict.fromkeys(executor.device, ZZ))


@pytest.fixture(scope="package")
def device(executor, vendor):
    """The same with a pulse on each pair, whose unitary is the true one."""

    def with_pulse(pair):
        (pulse,) = executor.pulses(pair)
        gate = eg.NativeGate("cr", executor.truth(pair).unitary, pulse.duration, pulse=pulse)
        return vendor[pair].with_gates(gate)

    return vendor.with_gate_sets({pair: with_pulse(pair) for pair in vendor})
