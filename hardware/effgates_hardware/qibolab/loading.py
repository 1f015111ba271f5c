"""Find a platform, and run sequences on it."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

import numpy as np
import qibolab as ql
from qibolab.instruments.dummy import DummyInstrument
from qibolab.instruments.emulator import EmulatorController

from effgates.errors import EffgatesError, ExecutorError, InputError

EMULATORS = ("emulator_flux", "emulator_cr", "emulator_iswap")


def load_platform(backend: Any) -> Any:
    """The platform that ``backend`` is, or names."""
    if isinstance(backend, ql.Platform):
        return backend
    choices = f"{', '.join(EMULATORS)}, or a platform in $QIBOLAB_PLATFORMS"
    if not isinstance(backend, str) or not backend:
        raise InputError(f"the qibolab executor needs --backend: {choices}; got {backend!r:.60}")
    if backend in EMULATORS:
        try:
            from effgates_hardware.qibolab.emulator import emulator_platform
        except ModuleNotFoundError as error:
            raise InputError(f"{backend} needs {error.name}: install effgates[qibolab]") from None
        return emulator_platform(backend)
    interrupt = signal.getsignal(signal.SIGINT)
    try:
        return ql.create_platform(backend)
    except Exception as error:  # A platform is a program of the lab's, and may raise anything.
        raise InputError(
            f"cannot load the Qibolab platform {backend!r} ({error}); choose {choices}"
        ) from error
    finally:
        # A new platform turns Ctrl-C into an error, to disconnect. `execute` does that anyway.
        if interrupt is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, interrupt)


def parameters_time(backend: Any) -> datetime | None:
    """When the parameters of a platform that is loaded by name were last written."""
    if not isinstance(backend, str) or backend in EMULATORS:
        return None
    try:
        written = (ql.locate_platform(backend) / "parameters.json").stat().st_mtime
    except (OSError, RuntimeError, ValueError):
        return None
    return datetime.fromtimestamp(written, UTC)


def is_simulated(platform: Any) -> bool:
    """Whether Qibolab's emulator or its dummy plays the pulses."""
    stand_ins = EmulatorController, DummyInstrument
    return any(isinstance(item, stand_ins) for item in platform.instruments.values())


def execute(platform: Any, sequences: Sequence[Any], shots: int, seed: int | None) -> dict:
    """Each acquisition's bit in every shot. A platform that was not connected is left so."""
    connected = platform.is_connected
    try:
        platform.connect()
        with _seeded(seed):
            return platform.execute(
                list(sequences),
                nshots=shots,
                acquisition_type=ql.AcquisitionType.DISCRIMINATION,
                averaging_mode=ql.AveragingMode.SINGLESHOT,
            )
    except EffgatesError:
        raise
    except Exception as error:  # Each driver has errors of its own.
        raise ExecutorError(f"{platform.name} failed: {type(error).__name__}: {error}") from error
    finally:
        if not connected:
            platform.disconnect()


@contextmanager
def _seeded(seed: int | None) -> Iterator[None]:
    """The emulator draws from NumPy's global generator, which is lent to it and then put back."""
    if seed is None:
        yield
        return
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002
