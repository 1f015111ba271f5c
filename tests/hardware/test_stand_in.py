"""Runtime's real client reaches the stand-in, and nothing else."""

import socket

import pytest
from qiskit_ibm_runtime import QiskitRuntimeService

from tests.support.ibm import flip
from tests.support.ibm.fence import HOST, Trespass


def test_sign_in_catalogue_and_jobs_all_go_to_the_stand_in(live, service):
    assert live().run([flip(0)], shots=10) == [{"01": 10}]
    assert {"token", "search", "catalog", "backends", "request", "results"} <= set(service.steps)
    assert not service.refused


def test_the_client_cannot_reach_even_another_server_of_this_test(service, monkeypatch):
    with socket.create_server((HOST, 0)) as other:
        address = other.getsockname()
        monkeypatch.setenv("GLOBAL_CATALOG_URL", "http://{}:{}".format(*address))
        with pytest.raises(Trespass):
            QiskitRuntimeService()
        with socket.socket() as client, pytest.raises(Trespass):
            client.connect(address)
        other.setblocking(False)
        with pytest.raises(BlockingIOError):
            other.accept()
    assert service.refused == [address] * 2
    service.refused.clear()
