import pytest

from effgates_hardware import IBMExecutor
from effgates_hardware import executor as executor_module
from tests.support.runtime import FakeService
from tests.support.seeds import shifted


@pytest.fixture
def journal(tmp_path, monkeypatch):
    """The default journal, moved out of the user's data folder."""
    monkeypatch.setattr(executor_module, "user_data_path", lambda name: tmp_path)
    return tmp_path / "jobs"


@pytest.fixture
def service(monkeypatch, journal):
    """It stands where Runtime's service, Batch and Sampler do. A job takes two circuits."""
    return FakeService().install(monkeypatch)


@pytest.fixture
def live(service):
    """Makes executors on the live path, as a new process would."""
    return lambda name="ibm_fractional", **options: IBMExecutor(name, **options)


@pytest.fixture(scope="session")
def heron():
    return IBMExecutor("fake_heron", seed=shifted(1))


@pytest.fixture(scope="session")
def brisbane():
    return IBMExecutor("fake_brisbane", seed=shifted(1))
