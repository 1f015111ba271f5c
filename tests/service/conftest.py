import pytest


@pytest.fixture(autouse=True)
def environment(tmp_path, monkeypatch):
    monkeypatch.setenv("EFFGATES_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("EFFGATES_TOKEN", raising=False)
