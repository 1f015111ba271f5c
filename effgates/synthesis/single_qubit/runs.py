"""Runs: the single-qubit gates on one qubit between two operations, multiplied into one rotation.

A single-axis gate is ``(A0 x A1) exp(-i c ZZ / 2) (B0 x B1)``. On each of its qubits, ``B`` and
``A`` are its frame: the changes of basis before and after, within which it is diagonal. Any other
operation has the identity for both. Runs are stored between frames, so that what commutes with a
single-axis gate is always rz on either qubit, and x on both.
"""

import numpy as np

OPAQUE, DIAGONAL, FIRST, SECOND, SECOND_OF_CZ = range(5)
"""What ends a run: an operation with which nothing commutes; one with which rz commutes; or a
single-axis gate, on its first or second qubit.

A gate that is CZ up to rz and x passes an x on either qubit alone, so it has a mark of its own.
"""

CANDIDATES = 4
"""The angles tried at each operation: two that suit the run before it, and two the run after."""

FRAME = np.dtype([("before", "c16", 2), ("after", "c16", 2), ("role", "i8")])

RUN = np.dtype(
    [
        # The run's rotation, from the frame of the operation before it to that of the one after.
        ("a", "c16"),
        ("b", "c16"),
        # The qubit's Z axis in the frame of the operation that ends the run, going in and out.
        ("in_xy", "c16"),
        ("out_xy", "c16"),
        ("in_z", "f8"),
        ("out_z", "f8"),
        # The run before this one on its qubit, and the role of the operation that ends this one.
        ("previous", "i4"),
        ("role", "i4"),
        # Whether an x is commuted through that operation, relative to a parent in a forest.
        ("parent", "i4"),
        ("flipped", "i4"),
        # Candidates exp(i t) for the rz(t) to commute through it. Each has the fewest pulses up to
        # here, and the previous run's candidate that gives them.
        ("candidates", "c16", CANDIDATES),
        ("pulses", "i4", CANDIDATES),
        ("predecessors", "i1", CANDIDATES),
        ("choice", "i2"),
        # Whether the qubit plays rx at any angle in one pulse.
        ("one_pulse", "i2"),
    ]
)
"""Run 0 is empty, and stands for the start of every qubit."""
