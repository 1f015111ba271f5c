"""Ask IBM's service for a backend with the user's saved account, or say why there is none."""

import os
from contextlib import suppress

from qiskit.providers import BackendV2
from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService
from qiskit_ibm_runtime.accounts import AccountNotFoundError
from qiskit_ibm_runtime.exceptions import IBMInputValueError

from effgates.errors import ExecutorError, InputError
from effgates_hardware.local.backends import fake_backend
from effgates_hardware.redaction import protect
from effgates_hardware.retrying import brief, retrying
from effgates_hardware.transport import single_attempts

_RETIRED = {"ibm_brisbane": "2025-11-03"}

ALTERNATIVES = (
    "To simulate, with no account, use --backend fake_brisbane or fake_heron, or --executor=sim."
)


def resolve(
    backend: str | BackendV2 | None, service: QiskitRuntimeService | None
) -> tuple[QiskitRuntimeService | None, BackendV2]:
    """The service, which is ``None`` in local mode, and the backend."""
    if isinstance(backend, IBMBackend):
        protect_account(backend.service)
        return backend.service, backend
    if isinstance(backend, BackendV2):
        return None, backend
    if not isinstance(backend, str) or not backend:
        raise InputError(f"the ibm executor needs --backend NAME, got {backend!r}. {ALTERNATIVES}")
    return (
        (None, fake_backend(backend)) if backend.startswith("fake_") else connect(backend, service)
    )


def connect(
    name: str, service: QiskitRuntimeService | None
) -> tuple[QiskitRuntimeService, BackendV2]:
    """The service, and its backend ``name`` with fractional gates where it has them."""
    try:
        if service is None:
            _protect_saved_tokens()
            service = retrying("sign in to IBM Quantum", _saved_service)
        if service is None:
            cause = (
                "no IBM Quantum account is saved, so no live backend is available "
                "(QiskitRuntimeService.save_account saves one)"
            )
        else:
            protect_account(service)
            with single_attempts() as refusals:
                backend = retrying("ask for the backend", lambda: _listed_backend(service, name))
            if backend is not None:
                return service, backend
            if refusals:  # Runtime takes a refused listing for an empty one.
                raise ExecutorError(f"could not ask for the backend: {brief(refusals[0])}")
            names = retrying("list the backends", lambda: [b.name for b in service.backends()])
            available = ", ".join(sorted(names)) or "none"
            cause = f"the service does not list it for your account (available: {available})"
    except ExecutorError as error:
        cause = str(error).rstrip(".")
    retirement = f" IBM retired {name} on {_RETIRED[name]}." if name in _RETIRED else ""
    raise ExecutorError(f"cannot use {name}: {cause}.{retirement} {ALTERNATIVES}")


def protect_account(service: QiskitRuntimeService) -> None:
    """Hide the token with which ``service`` signed in."""
    protect((service.active_account() or {}).get("token"))


def _protect_saved_tokens() -> None:
    """Signing in may fail with an error that quotes the token, so learn it beforehand."""
    protect(os.environ.get("QISKIT_IBM_TOKEN"))
    with suppress(Exception):  # Signing in reports a broken account file.
        for account in QiskitRuntimeService.saved_accounts().values():
            protect(account.get("token"))


def _saved_service() -> QiskitRuntimeService | None:
    try:
        return QiskitRuntimeService()
    except AccountNotFoundError:
        return None


def _listed_backend(service: QiskitRuntimeService, name: str) -> BackendV2 | None:
    try:
        try:
            return service.backend(name, use_fractional_gates=True)
        except IBMInputValueError:  # It has no fractional gates.
            return service.backend(name, use_fractional_gates=False)
    except QiskitBackendNotFoundError:
        return None
