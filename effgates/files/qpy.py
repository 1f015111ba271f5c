"""Reading QPY.

Qiskit's loader trusts the counts in a file, so a damaged one can take all memory or end the
process. Each file is therefore first loaded and measured by this module run as a child process,
with bounded memory and time.
"""

import contextlib
import io
import os
import struct
import subprocess
import sys

from qiskit import QuantumCircuit, qpy
from qiskit.qpy import formats

from effgates.errors import InputError
from effgates.files.limits import Census, check_width

MAGIC = b"QISKIT"
OLDEST_VERSION = 13
"""Older files hold parameter expressions as SymPy source or as SymEngine's object stream."""

_MEMORY = 4 * 2**30
_SECONDS, _SECONDS_PER_MIB = 10, 2
_REFUSED = 3


def parse_qpy(data: bytes, *, source: object, several: bool = False) -> list[QuantumCircuit]:
    """The circuits in a QPY file, which must be just one unless ``several``."""
    try:
        _check_header(data, several)
        _rehearse(data)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return qpy.load(io.BytesIO(data))


def _check_header(data: bytes, several: bool) -> None:
    try:
        header = formats.FILE_HEADER_V10(*struct.unpack_from(formats.FILE_HEADER_V10_PACK, data))
        if header.qpy_version > qpy.QPY_VERSION:
            raise InputError(
                f"QPY version {header.qpy_version} is newer than the {qpy.QPY_VERSION} that this"
                " Qiskit reads; upgrade Qiskit"
            )
        if header.qpy_version < OLDEST_VERSION:
            raise InputError(
                f"QPY version {header.qpy_version} may hold expressions as code, so it is not read;"
                " if you trust the file, load it with Qiskit and save it again"
            )
        if header.num_programs != 1 and not (several and header.num_programs):
            raise InputError(f"expected one circuit, got {header.num_programs:,}")
        start = formats.FILE_HEADER_V10_SIZE + 1
        if header.qpy_version >= 16:
            (start,) = struct.unpack_from(formats.CIRCUIT_TABLE_ENTRY_PACK, data, start)
        sizes = struct.unpack_from(formats.CIRCUIT_HEADER_V12_PACK, data, min(start, len(data)))
    except struct.error:
        raise InputError("the QPY file ends too early") from None
    circuit = formats.CIRCUIT_HEADER_V12(*sizes)
    check_width(circuit.num_qubits, circuit.num_clbits)


def _rehearse(data: bytes) -> None:
    seconds = _SECONDS + _SECONDS_PER_MIB * len(data) // 2**20
    # Each thread would reserve address space, which is what the bound on memory counts.
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__, str(seconds)],
            input=data,
            capture_output=True,
            env=os.environ | threads | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            # The child bounds its processor time; this is for systems on which it cannot.
            timeout=10 * seconds,
        )
    except subprocess.TimeoutExpired:
        child = None
    if child is not None and child.returncode == _REFUSED:
        raise InputError(child.stdout.decode(errors="replace"))
    if child is None or child.returncode:
        raise InputError(
            f"the QPY file is damaged, or needs more than the limit of {_MEMORY // 2**30} GiB"
            f" and {seconds} s to load"
        )


def _main() -> int:
    with contextlib.suppress(ImportError, OSError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (int(sys.argv[1]),) * 2)
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY,) * 2)
    try:
        for circuit in qpy.load(io.BytesIO(sys.stdin.buffer.read())):
            check_width(circuit.num_qubits, circuit.num_clbits)
            Census(by_name=False).circuit(circuit)
    except InputError as error:
        cause = str(error)
    except RecursionError:
        cause = "gates or blocks are nested deeper than the limit"
    except MemoryError:
        raise
    except Exception as error:
        # An error in the binary layout comes as a page of the parser's own state.
        detail = "" if "binary parsing error" in str(error) else f" ({error!s:.150})"
        cause = f"the QPY file is damaged or cut short{detail}"
    else:
        return 0
    sys.stdout.buffer.write(cause.encode(errors="replace"))
    return _REFUSED


if __name__ == "__main__":
    sys.exit(_main())
