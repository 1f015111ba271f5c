"""Call Runtime: retry what may pass, and let no error of its own escape unredacted."""

import logging
from collections.abc import Callable
from time import sleep
from typing import TypeVar

from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.exceptions import IBMNotAuthorizedError

from effgates.errors import ExecutorError
from effgates_hardware.redaction import redact

BACKOFF = (1, 2, 4, 8, 16, 32)
"""Seconds to wait before each new attempt."""

_LONGEST_CAUSE = 300
_log = logging.getLogger(__name__)

T = TypeVar("T")


def retrying(action: str, call: Callable[[], T]) -> T:
    """The result of ``call``, or an :class:`ExecutorError` that says "could not ``action``"."""
    for wait in (*BACKOFF, None):
        try:
            return call()
        except Exception as error:
            cause, transient = brief(getattr(error, "message", None) or error), _transient(error)
        if not transient or wait is None:
            break
        _log.warning("could not %s (%s); trying again in %d s", action, cause, wait)
        sleep(wait)
    # Raised out here, the error holds no reference to the original, which may quote a token.
    raise ExecutorError(f"could not {action}: {cause}")


def brief(cause: object) -> str:
    """One short line, safe to show and to store."""
    line = " ".join(redact(cause).split()) or type(cause).__name__
    return line if len(line) <= _LONGEST_CAUSE else line[:_LONGEST_CAUSE] + "..."


def _transient(error: BaseException | None) -> bool:
    """Runtime wraps the errors of its requests, so the first that has a meaning decides."""
    while error is not None and not isinstance(error, IBMNotAuthorizedError):
        status = getattr(error, "status_code", None)
        if isinstance(status, int):
            unanswered = status == -1 and isinstance(error, RequestsApiError)
            return unanswered or status in (408, 429) or status >= 500
        if isinstance(error, OSError):
            return error.filename is None
        error = error.__cause__ or error.__context__
    return False
