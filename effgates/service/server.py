"""Running the query server."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Thread
from typing import Any

from effgates._utils.checks import integer
from effgates._utils.storage import PathLike
from effgates.device.access import check_address, checked_token
from effgates.errors import EffgatesError, InputError
from effgates.service.store import Store


@contextmanager
def serving(
    path: PathLike, *, host: str = "127.0.0.1", port: int = 0, token: str | None = None
) -> Iterator[str]:
    """Serve a database from a thread while the block runs.

    Args:
        path: The database.
        host: The address to listen on. Any but loopback needs a token.
        port: 0 takes any free one.
        token: What clients must send, by default the variable ``EFFGATES_TOKEN``.

    Yields:
        The address, such as ``http://127.0.0.1:8000``.

    Raises:
        InputError: The database cannot be read, or ``host`` needs a token.
        EffgatesError: The port is taken, or the ``server`` extra is missing.
    """
    server, listener, address = prepare(path, host, port, token)
    with listener:
        thread = Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join()


def prepare(
    path: PathLike, host: str, port: int, token: str | None
) -> tuple[Any, socket.socket, str]:
    """A uvicorn server, the listening socket to run it on, and its address."""
    token, port = checked_token(token), integer("port", port, most=65535)
    if not isinstance(host, str) or not host:
        raise InputError(f"host must be an address such as 127.0.0.1, got {host!r}")
    check_address(host, token)
    try:
        import uvicorn

        from effgates.service.routes import create_app
    except ModuleNotFoundError as error:
        raise EffgatesError(
            f"the query server needs {error.name}: pip install 'effgates[server]'"
        ) from None
    config = uvicorn.Config(
        create_app(Store(path), token),
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=5,
    )
    listener = _listen("127.0.0.1" if host.lower() == "localhost" else host, port)
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
    return uvicorn.Server(config), listener, address


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except (OSError, TypeError) as error:
        cause = (getattr(error, "strerror", None) or str(error)).partition(" (while")[0]
        raise EffgatesError(f"cannot listen on {host} port {port}: {cause}") from None
    # Connections inherit this. Without it, a small answer waits 40 ms for its headers' receipt.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
