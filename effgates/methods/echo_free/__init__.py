"""Echo-free cross-resonance gates at any angle."""

from effgates.methods.echo_free.method import echo_free_device

__all__ = ["echo_free_device"]
