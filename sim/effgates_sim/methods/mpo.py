"""The density matrix of a network as a matrix product operator, with bonds of bounded size."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from effgates_sim.methods.fusion import TO_BITS, Block, Network
from effgates_sim.methods.truncation import SPARE, kept_subspace, orthonormal
from effgates_sim.model import Array
from effgates_sim.results import Link


def evolve_mpo(network: Network, max_bond: int) -> tuple[list[Link], float]:
    """The probabilities of the network's clbits, and the sum of the weights that were cut."""
    chain = _Chain(network.start, max_bond)
    for block, rightward in _in_sweeps(network.blocks, len(network.start)):
        low, high, tensor = block
        for site in range(low, high - 1):
            chain.update(site, None, rightward=True)
        chain.update(high - 1, tensor, rightward=rightward and high == low + 1)
        for site in range(high - 2, low - 1, -1):
            chain.update(site, None, rightward=False)
    links = [
        Link(tensor, ()) if clbit is None else Link(TO_BITS @ tensor, (clbit,))
        for tensor, clbit in zip(chain.tensors, network.clbits, strict=True)
    ]
    return links, chain.discarded


def _in_sweeps(blocks: Sequence[Block], width: int) -> Iterator[tuple[Block, bool]]:
    """The blocks in an order that sweeps to and fro, each with whether the next lies right."""
    queues: list[deque[Block]] = [deque() for _ in range(width)]
    for block in blocks:
        queues[block.low].append(block)
        queues[block.high].append(block)
    order: list[Block] = []
    sites = list(range(width))
    while len(order) < len(blocks):
        for site in sites:
            while queues[site]:
                block = queues[site][0]
                if block.low != site or queues[block.high][0] is not block:
                    break
                order.append(queues[site].popleft())
                queues[block.high].popleft()
        sites.reverse()
    for block, following in zip(order, order[1:] + order[-1:], strict=True):
        yield block, following.low > block.low


def _split(matrix: Array) -> tuple[Array, Array]:
    basis = orthonormal(matrix)
    return basis, basis.T @ matrix


class _Chain:
    """Tensors (left, Pauli, right), orthonormal toward the one at ``centre``."""

    def __init__(self, vectors: Sequence[Array], max_bond: int) -> None:
        self.tensors = [(vector / np.linalg.norm(vector)).reshape(1, -1, 1) for vector in vectors]
        self._max_bond = max_bond
        self.centre = 0
        self.discarded = 0.0
        # A probe is a product of operators: first the identity, then ones in general position that
        # are the same in every run. Unlike random vectors on a bond, they mean the same in any of
        # its bases.
        self._count = 1 + max_bond + SPARE
        self._operators = np.random.default_rng(0).standard_normal((len(vectors), 4, self._count))
        self._operators[:, :, 0] = 1, 0, 0, 0
        # Their overlaps with all sites before, and after, each site. Valid up to the centre.
        self._before = [np.ones((1, self._count))] * len(vectors)
        self._after = list(self._before)

    def update(self, site: int, gate: Array | None, *, rightward: bool) -> None:
        """Apply a gate, or exchange the sites if it is ``None``, on ``site`` and the next."""
        while self.centre < site:
            self._shift_right()
        while self.centre > site + 1:
            self._shift_left()
        first, second = self.tensors[site : site + 2]
        left, right = len(first), second.shape[2]
        pair = first.reshape(-1, len(second)) @ second.reshape(len(second), -1)
        if gate is None:
            pair = pair.reshape(left, first.shape[1], -1, right).transpose(0, 2, 1, 3)
        else:
            pair = gate.reshape(-1, 16) @ pair.reshape(left, 16, right)
            pair = pair.reshape(left, *gate.shape[:2], right)
        _, a, b, _ = pair.shape
        matrix = pair.reshape(left * a, b * right)
        before, after = self._before[site], self._after[site + 1]
        rows = (before[:, :1, None] * np.eye(a)).reshape(-1, a)
        columns = (np.eye(b)[:, None] * after[:, :1]).reshape(-1, b)
        if rightward:
            probes = self._extended(after, site + 1, b).swapaxes(0, 1)
        else:
            matrix, rows, columns = matrix.T, columns, rows
            probes = self._extended(before, site, a)
        # Keeping these directions leaves every observable unchanged that acts on one side of the
        # bond and on the first site of the other: the trace and all short-range ones among them.
        traced = matrix @ columns
        required = np.hstack([rows, traced / np.linalg.norm(traced)])
        probes = probes.reshape(-1, self._count)[:, 1:]
        basis = kept_subspace(matrix, required, self._max_bond, probes)
        rest = basis.T @ matrix
        norm = np.linalg.norm(rest)
        self.discarded += max(1 - (norm / np.linalg.norm(matrix)) ** 2, 0.0)
        first, second = (basis, rest / norm) if rightward else (rest.T / norm, basis.T)
        self.tensors[site : site + 2] = first.reshape(left, a, -1), second.reshape(-1, b, right)
        self._settle(site + rightward, rightward)

    def _shift_right(self) -> None:
        site = self.centre
        tensor = self.tensors[site]
        basis, rest = _split(tensor.reshape(-1, tensor.shape[2]))
        self.tensors[site] = basis.reshape(*tensor.shape[:2], -1)
        self.tensors[site + 1] = np.tensordot(rest, self.tensors[site + 1], 1)
        self._settle(site + 1, True)

    def _shift_left(self) -> None:
        site = self.centre
        tensor = self.tensors[site]
        basis, rest = _split(tensor.reshape(len(tensor), -1).T)
        self.tensors[site] = basis.T.reshape(-1, *tensor.shape[1:])
        self.tensors[site - 1] = np.tensordot(self.tensors[site - 1], rest.T, 1)
        self._settle(site - 1, False)

    def _settle(self, centre: int, from_left: bool) -> None:
        self.centre = centre
        site = centre - 1 if from_left else centre + 1
        tensor = self.tensors[site] if from_left else self.tensors[site].T
        known = self._before if from_left else self._after
        probes = self._extended(known[site], site, tensor.shape[1]).reshape(-1, self._count)
        probes = tensor.reshape(len(probes), -1).T @ probes
        known[centre] = probes / np.linalg.norm(probes, axis=0)

    def _extended(self, probes: Array, site: int, size: int) -> Array:
        """Probes (bond, Pauli, probe) that take in one more site."""
        return probes[:, None] * self._operators[site, :size]
