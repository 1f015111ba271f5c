"""Devices from a query server, with a cached copy for when it fails. It needs no extra."""

import hashlib
import json
import os
import time
import warnings
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from http.client import HTTPException, IncompleteRead
from pathlib import Path
from threading import Thread
from typing import Any
from urllib.error import HTTPError
from urllib.parse import parse_qs, quote, urlsplit
from urllib.request import HTTPRedirectHandler, ProxyHandler, Request, build_opener

from platformdirs import user_cache_path

from effgates._utils.checks import number
from effgates._utils.documents import Format
from effgates._utils.storage import decode
from effgates._utils.text import printable
from effgates._utils.times import show_span
from effgates.device.access import TOKEN_VARIABLE, checked_token, is_loopback
from effgates.device.file import parse_parts
from effgates.device.parts import AnyDevice
from effgates.errors import EffgatesError, InputError, StaleWarning

LIMIT = 64 * 2**20
"""Bytes in the largest answer, as in the largest device file."""

_PASSING = (408, 429)
"""Beside 5xx, the statuses of a request that may succeed later."""


class UnavailableError(EffgatesError):
    """The server gave no device, and none is cached."""


@dataclass(frozen=True)
class _Copy:
    fetched_at: datetime
    etag: str | None
    document: str


_CACHED = Format("effgates.cached_device", 1, _Copy, limit=2 * LIMIT)


def cache_folder() -> Path:
    """Where copies of devices are kept: ``EFFGATES_CACHE``, or else the user's cache folder."""
    return Path(os.environ.get("EFFGATES_CACHE") or user_cache_path("effgates"))


def fetch_device(
    url: str, kind: type[AnyDevice], *, timeout: float, token: str | None
) -> AnyDevice:
    """The device at ``url``. If the server fails, its last cached copy, with a warning.

    A refusal (4xx) or a redirect is an error even then, since trying later would not help.
    """
    url, token = _checked_url(url), checked_token(token)
    timeout = number("timeout", timeout, least=1e-3, most=86400)
    folder = cache_folder() / "devices"
    file = folder / f"{hashlib.sha256(url.encode()).hexdigest()}.json"
    cached = _recall(file, kind)
    try:
        etag, content = _download(url, token, cached and cached[0].etag, timeout)
        if content is None and cached:
            etag, document, device = cached[0].etag, cached[0].document, cached[1]
        else:
            document, device = _parsed(content or b"", kind)
    except (UnavailableError, InputError) as error:
        failure = _without(token, f"cannot load {url}: {printable(str(error))}")
        if isinstance(error, InputError):
            raise InputError(failure) from None
        if not cached:
            raise UnavailableError(f"{failure}; no copy is cached") from None
        age = show_span(max((datetime.now(UTC) - cached[0].fetched_at).total_seconds(), 0))
        warnings.warn(f"{failure}; using the copy cached {age} ago", StaleWarning, stacklevel=3)
        return cached[1]
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        _CACHED.save(file, _Copy(datetime.now(UTC), etag, document))
    except (OSError, InputError) as error:
        warnings.warn(f"the device could not be cached: {error}", stacklevel=3)
    return device


def _checked_url(url: str) -> str:
    """The address in ASCII. A bad one is not quoted, since it may hold a secret."""
    try:
        parts = urlsplit(url.strip())
        valid = parts.hostname and parts.hostname.encode("idna") and parts.port != 0
    except ValueError:
        valid = False
    if not valid:
        raise InputError("a device's URL must be like http://127.0.0.1:8000/v1/devices/NAME")
    if "@" in parts.netloc or any("token" in key.lower() for key in parse_qs(parts.query)):
        raise InputError(f"a device's URL must hold no password or token; set {TOKEN_VARIABLE}")
    path, query = (quote(part, safe="%/:=&+,") for part in (parts.path, parts.query))
    return parts._replace(path=path, query=query, fragment="").geturl()


def _recall(file: Path, kind: type[AnyDevice]) -> tuple[_Copy, AnyDevice] | None:
    """The cached copy. One that cannot be read counts as none, and will be replaced."""
    with suppress(InputError):
        copy = _CACHED.load(file)
        if copy.fetched_at.tzinfo:
            return copy, parse_parts(copy.document, kind, source=file)
    return None


def _parsed(content: bytes, kind: type[AnyDevice]) -> tuple[str, AnyDevice]:
    try:
        document = decode(content, source="the answer", errors="replace")
        return document, parse_parts(document, kind, source="the answer")
    except InputError as error:
        raise UnavailableError(str(error)) from None


class _NoRedirects(HTTPRedirectHandler):
    """A redirect would hand the token to whatever address it names."""

    def http_error_302(self, *arguments: Any, **options: Any) -> None:
        return None

    http_error_301 = http_error_303 = http_error_307 = http_error_308 = http_error_302


def _download(
    url: str, token: str | None, etag: str | None, timeout: float
) -> tuple[str | None, bytes | None]:
    """The ETag and the content, which is ``None`` if it has not changed.

    A socket's time-out is for each read, and none for a name's look-up. A thread bounds the whole.
    """
    headers = {"Authorization": token and f"Bearer {token}", "If-None-Match": etag}
    request = Request(url, headers={key: value for key, value in headers.items() if value})
    result: Future[tuple[str | None, bytes | None]] = Future()

    def work() -> None:
        try:
            result.set_result(_exchange(request, timeout))
        except Exception as error:
            result.set_exception(error)

    Thread(target=work, daemon=True).start()
    try:
        found, content = result.result(timeout)
    except (OSError, HTTPException, UnicodeError) as error:
        cause = getattr(error, "reason", error)
        if isinstance(cause, TimeoutError):
            cause = f"no whole answer within {timeout:g} s"
        elif isinstance(cause, IncompleteRead):
            cause = "the answer was cut short"
        raise UnavailableError(f"{getattr(cause, 'strerror', None) or cause!s}") from None
    keep = found and found.isascii() and found.isprintable() and not (token and token in found)
    return found if keep else None, content


def _exchange(request: Request, timeout: float) -> tuple[str | None, bytes | None]:
    deadline = time.monotonic() + timeout
    local = is_loopback(urlsplit(request.full_url).hostname or "")
    opener = build_opener(_NoRedirects, ProxyHandler({} if local else None))
    try:
        answer = opener.open(request, timeout=timeout)
    except HTTPError as error:
        with error:
            if error.code == 304:
                return None, None
            raise _failure(error) from None
    content = bytearray()
    with answer:
        while chunk := answer.read1(2**16):
            content += chunk
            if len(content) > LIMIT:
                raise UnavailableError(f"the answer is over the limit of {LIMIT / 2**20:g} MiB")
            if time.monotonic() > deadline:
                raise TimeoutError
        if answer.length:
            raise IncompleteRead(b"")
    return answer.headers["ETag"], bytes(content)


def _failure(error: HTTPError) -> EffgatesError:
    cause = f"HTTP {error.code}"
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        cause += f", {json.loads(error.read(4096))['detail']}"
    if error.code < 400:
        cause += ", a redirect, which is never followed; give the final address"
    elif error.code == 401:
        cause += f"; set {TOKEN_VARIABLE}"
    return (
        UnavailableError(cause)
        if error.code >= 500 or error.code in _PASSING
        else InputError(cause)
    )


def _without(token: str | None, message: str) -> str:
    """A server's or a proxy's words may quote the request."""
    return message.replace(token, "[token]") if token else message
