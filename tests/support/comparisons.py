"""Small comparisons that several test files share, and executors that misbehave."""

import os
import signal
from dataclasses import replace
from functools import cache
from pathlib import Path

from effgates.benchmarks import compare
from effgates_sim import SimExecutor
from tests.support.seeds import shifted

ISING = {"qubits": 3, "steps": 4, "shots": 2000, "arms": ("default", "efficient")}
ISING["seed"] = shifted(1)


@cache
def small_qft():
    return compare("qft", SimExecutor(seed=1), [3, 4], shots=20000, seed=shifted(1), workers=1)


@cache
def small_ising():
    return compare("tfim", SimExecutor(seed=1), **ISING, workers=1)


def ising_again(executor=None, **options):
    """The same comparison as ``small_ising``, without characterizing again."""
    devices = {"efficient": small_ising().devices["efficient"]}
    return compare("tfim", executor or SimExecutor(seed=1), **ISING, devices=devices, **options)


class LabExecutor:
    """Only the two members that every executor has. It keeps the calls that it gets."""

    def __init__(self):
        self._inner = SimExecutor(seed=1)
        self.device = replace(self._inner.device)
        self.calls = []

    def run(self, circuits, shots=1024):
        self.calls.append((list(circuits), shots))
        return [dict(counts) for counts in self._inner.run(circuits, shots)]


class Witness(SimExecutor):
    """Leaves the id of each process that runs a circuit in ``folder``.

    With ``fatal``, the first process to meet the circuit of that name is killed in mid-task.
    """

    def __init__(self, folder, fatal=None):
        super().__init__(seed=1)
        self.folder, self.fatal, self.parent = Path(folder), fatal, os.getpid()

    def run(self, circuits, shots=1024):
        (self.folder / f"{os.getpid()}.pid").touch()
        if circuits[0].name == self.fatal and os.getpid() != self.parent:
            try:
                (self.folder / "killed").touch(exist_ok=False)
            except FileExistsError:
                pass
            else:
                os.kill(os.getpid(), signal.SIGKILL)
        return super().run(circuits, shots)

    def other_processes(self):
        return {int(path.stem) for path in self.folder.glob("*.pid")} - {self.parent}
