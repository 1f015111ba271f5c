"""Keep a process from every address but the stand-in's."""

import socket

HOST = "127.0.0.1"


class Trespass(BaseException):
    """No ``Exception``, so that no library takes it for a network fault and goes on."""


def fence(port, patch=setattr):
    """Refuse any other name or address before it is resolved. Returns the list of those refused."""
    refused = []

    def guard(owner, name, address_in):
        original = getattr(owner, name)

        def guarded(*arguments, **options):
            if (address := address_in(arguments)) != (HOST, port):
                refused.append(address)
                raise Trespass(address)
            return original(*arguments, **options)

        patch(owner, name, guarded)

    guard(socket, "getaddrinfo", lambda arguments: arguments[:2])
    for name in ("connect", "connect_ex"):
        guard(socket.socket, name, lambda arguments: arguments[1])
    return refused
