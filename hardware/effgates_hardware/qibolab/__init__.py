"""The executor for Qibolab platforms, and platforms for Qibolab's emulator."""

from importlib.util import find_spec

from effgates.errors import InputError


class _MissingExtraError(InputError, ImportError):
    """An import error that the command line reports as bad input."""


if find_spec("qibolab") is None:
    raise _MissingExtraError("the qibolab executor needs: pip install 'effgates[qibolab]'")

from effgates_hardware.qibolab.executor import QibolabExecutor  # noqa: E402

__all__ = ["QibolabExecutor"]
