import pytest

from effgates_hardware import IBMExecutor, executor, planning
from tests.support.ibm import Service
from tests.support.seeds import shifted


@pytest.fixture
def journal(tmp_path, monkeypatch):
    """The default journal, moved out of the user's data folder."""
    monkeypatch.setattr(executor, "user_data_path", lambda name: tmp_path)
    return tmp_path / "jobs"


@pytest.fixture
def service(monkeypatch, journal, tmp_path_factory):
    """The stand-in for IBM's service, as the user's account."""
    with Service().installed(monkeypatch, tmp_path_factory.mktemp("home")) as installed:
        yield installed


@pytest.fixture
def live(service):
    """Makes executors on the live path, as a new process would."""
    return lambda name="ibm_fractional", **options: IBMExecutor(name, **options)


@pytest.fixture
def small_jobs(monkeypatch):
    """A job takes two circuits of ten shots."""
    monkeypatch.setattr(planning, "MAX_EXECUTIONS", 20)


@pytest.fixture(scope="session")
def heron():
    return IBMExecutor("fake_heron", seed=shifted(1))


@pytest.fixture(scope="session")
def brisbane():
    return IBMExecutor("fake_brisbane", seed=shifted(1))
