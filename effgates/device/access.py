"""Who may ask the server: anyone on this machine, or whoever has its token."""

import base64
import hmac
import ipaddress
import os
import re
from urllib.parse import urlsplit

from effgates.errors import InputError

TOKEN_VARIABLE = "EFFGATES_TOKEN"

_TOKEN = re.compile(r"[!-~]{16,512}")


def checked_token(token: object) -> str | None:
    """``token``, or for ``None`` that of the environment, if any. No error shows it."""
    if token is None and not (token := os.environ.get(TOKEN_VARIABLE)):
        return None
    if not isinstance(token, str) or not _TOKEN.fullmatch(token.strip()):
        raise InputError(
            f"a token ({TOKEN_VARIABLE}) must be 16 to 512 ASCII characters without spaces"
        )
    return token.strip()


def is_loopback(host: str) -> bool:
    """Whether ``host`` is ``localhost`` or a loopback address. No name is looked up."""
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def check_address(host: str, token: str | None) -> None:
    """Refuse to serve beyond this machine without a token."""
    if token is None and not is_loopback(host):
        raise InputError(
            f"{host!r} is not a loopback address, so serving on it needs a token: "
            f"set {TOKEN_VARIABLE} or give --token-file"
        )


def names_this_machine(host_header: str) -> bool:
    """False for a web page that points its own name at 127.0.0.1 to read a local server."""
    try:
        return is_loopback(urlsplit(f"//{host_header}").hostname or "")
    except ValueError:
        return False


def carries(authorization: str, token: str) -> bool:
    """Whether the header has the token: as a bearer, or as the password that a browser sends."""
    scheme, _, value = authorization.partition(" ")
    given = value.strip().encode()
    if scheme.lower() == "basic":
        try:
            given = base64.b64decode(given, validate=True).partition(b":")[2]
        except ValueError:
            return False
    elif scheme.lower() != "bearer":
        return False
    return hmac.compare_digest(given, token.encode())
