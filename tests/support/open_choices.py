"""Linear algebra that is just as right, but makes the other choice wherever one is open."""

import sys

import numpy as np
import scipy.linalg
from scipy.stats import ortho_group, unitary_group

from effgates._utils.paulis import PAULIS
from effgates.weyl import CartanDecomposition, cartan_decomposition


def choose_otherwise(monkeypatch, seed):
    """Replace the factorizations and the sort, in NumPy and wherever effgates imported them."""
    rng = np.random.default_rng(seed)
    eigh, svd, qr, argsort = np.linalg.eigh, np.linalg.svd, np.linalg.qr, np.argsort
    schur = scipy.linalg.schur

    def phases(vectors):
        shape = (*vectors.shape[:-2], 1, vectors.shape[-1])
        if np.iscomplexobj(vectors):
            return np.exp(2j * np.pi * rng.random(shape))
        return rng.choice([-1.0, 1.0], shape)

    def mixed(values, vectors):
        """Other phases, and for one matrix another basis of each repeated eigenvalue."""
        vectors = vectors * phases(vectors)
        if vectors.ndim == 2:
            group = unitary_group if np.iscomplexobj(vectors) else ortho_group
            for row in np.unique(np.abs(values[:, None] - values) < 1e-14, axis=0):
                if row.sum() > 1:
                    vectors[:, row] = vectors[:, row] @ group.rvs(row.sum(), random_state=rng)
        return vectors

    def other_eigh(matrix):
        values, vectors = eigh(matrix)
        return values, mixed(values, vectors)

    def other_schur(unitary, **options):
        triangular, vectors = schur(unitary, **options)
        vectors = mixed(np.diag(triangular), vectors)[:, ::-1].copy()
        return vectors.conj().T @ unitary @ vectors, vectors

    def other_svd(matrix):
        left, values, right = svd(matrix)
        turn = phases(left)
        return left * turn, values, right * turn.conj().swapaxes(-1, -2)

    def other_qr(matrix):
        orthogonal, triangular = qr(matrix)
        turn = phases(orthogonal)
        return orthogonal * turn, triangular * turn.conj().swapaxes(-1, -2)

    def other_argsort(values, *arguments, **options):
        if arguments or options or np.ndim(values) != 1:
            return argsort(values, *arguments, **options)
        return len(values) - 1 - argsort(values[::-1], kind="stable")

    def other_cartan(unitary):
        """Move a local gate that commutes with the canonical one from after it to before it."""
        found = cartan_decomposition(unitary)
        gauge = PAULIS[[rng.integers(1, 4)] * 2] * 1j
        if np.abs(found.coordinates[1:]).max() < 1e-12:
            turns = rng.uniform(0, np.pi, (2, 1, 1))
            gauge = gauge @ (np.cos(turns) * PAULIS[0] - 1j * np.sin(turns) * PAULIS[1])
        after = found.after @ gauge.conj().swapaxes(1, 2)
        other = CartanDecomposition(found.coordinates, gauge @ found.before, after, found.phase)
        np.testing.assert_allclose(other.unitary(), found.unitary(), atol=1e-10)
        return other

    for name, other in (("eigh", other_eigh), ("svd", other_svd), ("qr", other_qr)):
        monkeypatch.setattr(np.linalg, name, other)
    monkeypatch.setattr(np, "argsort", other_argsort)
    for name, module in list(sys.modules.items()):
        if name.startswith(("effgates.characterization", "effgates._utils", "effgates.service")):
            for attribute, other in (
                ("schur", other_schur),
                ("cartan_decomposition", other_cartan),
            ):
                if attribute in vars(module):
                    monkeypatch.setattr(module, attribute, other)
