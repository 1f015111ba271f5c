"""Make each of Runtime's requests once, with a time limit, and let no passing failure be hidden.

Left alone, Runtime posts a job again after a 5xx answer, waits for ever for an answer, and takes a
failed listing for an empty one. It has no option for any of this, and makes its HTTP sessions as
it goes. So their class is given another adapter, which serves only inside :func:`single_attempts`.
A program's own calls to Runtime are as they were.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any
from urllib.parse import urlsplit

import requests
from qiskit_ibm_runtime.api.session import RetrySession

CONNECT_TIMEOUT = 10.0
READ_TIMEOUT = 30.0
"""Seconds of silence after which a request has failed, unless Runtime allows it more."""

_RESULTS_PATIENCE = 4
"""A result may be large, so it gets this many times as long."""

_refusals: ContextVar[list[str] | None] = ContextVar("refusals", default=None)


class TransientFailure(BaseException):
    """A request failed in a way that may pass. It is no ``Exception``, which Runtime would swallow.

    Attributes:
        in_doubt: The request posted a job, which the service may have taken all the same.
        retry_after: The seconds for which the service asked to be left alone.
    """

    def __init__(self, cause: str, *, in_doubt: bool, retry_after: float = 0.0) -> None:
        super().__init__(cause)
        self.in_doubt = in_doubt
        self.retry_after = retry_after


@contextmanager
def single_attempts() -> Iterator[list[str]]:
    """Inside, Runtime's requests raise :class:`TransientFailure` and are not repeated.

    Yields:
        A list that gains each lasting refusal, even those that Runtime does not pass on.
    """
    outer = _refusals.get()
    refusals = [] if outer is None else outer
    token = _refusals.set(refusals)
    try:
        yield refusals
    finally:
        _refusals.reset(token)


def may_pass(status: int) -> bool:
    """Whether a request that failed with this HTTP status is worth repeating."""
    return status in (408, 429) or status >= 500


class _SingleAttempt(requests.adapters.HTTPAdapter):
    def send(self, request: Any, *arguments: Any, **options: Any) -> requests.Response:
        path = urlsplit(request.url).path
        posts_job = request.method == "POST" and path.endswith("/jobs")
        if not isinstance(options.get("timeout"), int | float):
            patience = _RESULTS_PATIENCE if path.endswith("/results") else 1
            options["timeout"] = CONNECT_TIMEOUT, patience * READ_TIMEOUT
        try:
            response = super().send(request, *arguments, **options)
            body = response.content
        except requests.RequestException as error:
            raise TransientFailure(f"no answer ({error})", in_doubt=posts_job) from None
        if (status := response.status_code) >= 400:
            cause = f"HTTP {status}: {body.decode(errors='replace')}"
            if may_pass(status):
                pause = response.headers.get("Retry-After", "")
                raise TransientFailure(
                    cause,
                    in_doubt=posts_job and status != 429,
                    retry_after=float(pause) if pause.isdecimal() else 0.0,
                )
            if (refusals := _refusals.get()) is not None:
                refusals.append(cause)
        return response


_ADAPTER = _SingleAttempt()


def _get_adapter(session: requests.Session, url: str) -> Any:
    return requests.Session.get_adapter(session, url) if _refusals.get() is None else _ADAPTER


RetrySession.get_adapter = _get_adapter
