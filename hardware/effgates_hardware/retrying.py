"""Call Runtime: retry what may pass, and let no error of its own escape unredacted."""

import logging
from collections.abc import Callable
from time import sleep
from typing import TypeVar

from effgates.errors import ExecutorError
from effgates_hardware.redaction import redact
from effgates_hardware.transport import TransientFailure, may_pass, single_attempts

BACKOFF = (1, 2, 4, 8, 16, 32)
"""Seconds to wait before each new attempt."""

_LONGEST_PAUSE = 300
_LONGEST_CAUSE = 300
_log = logging.getLogger(__name__)

T = TypeVar("T")


class RefusedError(ExecutorError):
    """A call to Runtime failed in a way that repeating it would not mend."""


def retrying(action: str, call: Callable[[], T]) -> T:
    """The result of ``call``, or an :class:`ExecutorError` that says "could not ``action``"."""
    for wait in (*BACKOFF, None):
        try:
            with single_attempts():
                return call()
        except (Exception, TransientFailure) as error:
            cause, transient = brief(getattr(error, "message", None) or error), _transient(error)
            asked = min(getattr(error, "retry_after", 0), _LONGEST_PAUSE)
        if not transient or wait is None:
            break
        _log.warning("could not %s (%s); trying again in %d s", action, cause, max(wait, asked))
        pause(max(wait, asked))
    # Raised out here, the error holds no reference to the original, which may quote a token.
    raise (ExecutorError if transient else RefusedError)(f"could not {action}: {cause}")


def pause(seconds: float) -> None:
    """All waiting for the service happens here."""
    sleep(seconds)


def brief(cause: object) -> str:
    """One short line, safe to show and to store."""
    line = " ".join(redact(cause).split()) or type(cause).__name__
    return line if len(line) <= _LONGEST_CAUSE else line[:_LONGEST_CAUSE] + "..."


def _transient(error: BaseException | None) -> bool:
    """Signing in goes through IBM Cloud's own library, whose errors Runtime wraps."""
    while error is not None and not isinstance(error, TransientFailure):
        status = getattr(error, "status_code", None)
        if status is None:
            status = getattr(getattr(error, "response", None), "status_code", None)
        if isinstance(status, int):
            return may_pass(status)
        if isinstance(error, OSError):
            return error.filename is None
        error = error.__cause__ or error.__context__
    return error is not None
