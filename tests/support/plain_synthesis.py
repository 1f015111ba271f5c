"""Slow and obvious twins of the synthesis kernels. They share no code with the package."""

from functools import cache
from itertools import combinations, combinations_with_replacement, count, permutations

import numpy as np
from qiskit.circuit.library import RZGate
from qiskit.synthesis import TwoQubitWeylDecomposition

from tests.support.geometry import can

_BELL = np.array([[1, 0, 0, 1j], [0, 1j, 1, 0], [0, 1j, -1, 0], [1, 0, 0, -1j]]) / np.sqrt(2)

# Quantum products of Schubert classes of Gr(2, 4): (left, right) -> (class, power of q).
_PRODUCTS = {
    ("1", "1"): [("2", 0), ("11", 0)],
    ("1", "2"): [("21", 0)],
    ("1", "11"): [("21", 0)],
    ("1", "21"): [("22", 0), ("", 1)],
    ("1", "22"): [("1", 1)],
    ("2", "2"): [("22", 0)],
    ("11", "11"): [("22", 0)],
    ("2", "11"): [("", 1)],
    ("2", "21"): [("1", 1)],
    ("11", "21"): [("1", 1)],
    ("2", "22"): [("11", 1)],
    ("11", "22"): [("2", 1)],
    ("21", "21"): [("2", 1), ("11", 1)],
    ("21", "22"): [("21", 1)],
    ("22", "22"): [("", 2)],
}
_PAIRS = {"": (2, 3), "1": (1, 3), "2": (0, 3), "11": (1, 2), "21": (0, 2), "22": (0, 1)}


@cache
def horn_inequalities():
    """(I, J, K, d) for sum_K(product) >= sum_I(left) + sum_J(right) - d, with phases in turns."""
    rules = set()
    for i, j in np.ndindex(4, 4):
        turns, k = divmod(i + j, 4)
        rules.add(((3 - i,), (3 - j,), (3 - k,), turns))
        rules.add((*(tuple(n for n in range(4) if n != m) for m in (i, j, k)), turns))
    products = _PRODUCTS | {("", name): [(name, 0)] for name in _PAIRS}
    for factors, terms in products.items():
        for left, right in permutations(factors):
            rules |= {(_PAIRS[left], _PAIRS[right], _PAIRS[k], turns) for k, turns in terms}
    return rules


def _subset_sums(unitary, sign=1):
    """Sums over the subsets of the phases of sign · U^T U, in turns, sorted into the alcove."""
    special = _BELL.conj().T @ unitary @ _BELL / complex(np.linalg.det(unitary)) ** 0.25
    phases = np.sort(np.angle(np.linalg.eigvals(sign * special.T @ special)) / (2 * np.pi) % 1)[
        ::-1
    ]
    phases[: round(phases.sum())] -= 1
    phases = np.sort(phases)[::-1]
    return {s: phases[list(s)].sum() for size in (1, 2, 3) for s in combinations(range(4), size)}


def brute_force_cost(unitaries, costs, target, tolerance):
    """The least cost of a sequence whose polytope is within ``tolerance``, trying every one."""
    gates = [_subset_sums(unitary) for unitary in unitaries]
    lifts = [_subset_sums(target, sign) for sign in (1, -1)]

    @cache
    def bounds(sequence):
        if not sequence:
            return dict.fromkeys(lifts[0], 0.0)
        earlier, result = bounds(sequence[:-1]), dict.fromkeys(lifts[0], -np.inf)
        for i, j, k, turns in horn_inequalities():
            result[k] = max(result[k], earlier[i] + gates[sequence[-1]][j] - turns)
        return result

    best = np.inf
    for length in count():
        if length * min(costs) >= best:
            return best
        for sequence in combinations_with_replacement(range(len(gates)), length):
            cost = sum(costs[gate] for gate in sequence)
            if cost < best and any(
                all(2 * np.pi * (bounds(sequence)[s] - lift[s]) <= tolerance for s in lift)
                for lift in lifts
            ):
                best = cost


def plain_coordinates(unitary):
    """Weyl coordinates from Qiskit, in this project's convention."""
    factors = TwoQubitWeylDecomposition(unitary, fidelity=None)
    return 2 * np.array([factors.a, factors.b, -factors.c])


def single_axis_reaches(strengths, point, tolerance=1e-12):
    """Eqs. 15 to 17 of "No need to calibrate", for any number of gates."""
    first, second, *_ = [*sorted(strengths, reverse=True), 0, 0]
    c1, c2, c3 = np.abs(point)
    total = sum(strengths) + tolerance
    return (
        c1 + c2 + c3 <= total and c2 + c3 - c1 <= total - 2 * first and c3 <= total - first - second
    )


def _motif(k, p, q, stays, new_p, new_q):
    """Can(k) · Z rotations · Can(new_p, new_q, stays), locally equivalent to Can(p, q, stays)."""

    def angle(old, new):
        cosine = (np.cos(k) * np.cos(new) - np.cos(old)) / (np.sin(k) * np.sin(new))
        return np.arccos(np.clip(cosine, -1, 1))

    even, odd = angle(p - q, new_p - new_q), angle(p + q, new_p + new_q)
    rotations = np.kron(RZGate((even - odd) / 2).to_matrix(), RZGate((even + odd) / 2).to_matrix())
    return can(k) @ rotations @ can(new_p, new_q, stays)


def single_axis_product(strengths, point):
    """Three single-axis gates and the inner gates of appendix B, in the class of ``point``."""
    k1, k2, k3 = sorted(strengths, reverse=True)
    c1, c2, c3 = point
    low = max(c1 + c2 - k1, k1 - c1 + c2, k2 - k3 + abs(c3))
    delta = (low + min(k2 + k3 - abs(c3), k1 + c1 - c2, np.pi / 2)) / 2
    inner = _motif(k2, delta, abs(c3), 0, k3, 0)
    # Turn the inner two gates into Can(delta, 0, c3) with their own outer locals.
    wanted = can(delta, 0, c3)
    have, want = (TwoQubitWeylDecomposition(u, fidelity=None) for u in (inner, wanted))
    after = np.kron(want.K1l @ have.K1l.conj().T, want.K1r @ have.K1r.conj().T)
    before = np.kron(have.K2l.conj().T @ want.K2l, have.K2r.conj().T @ want.K2r)
    return _motif(k1, c1, c2, c3, delta, 0) @ wanted.conj().T @ after @ inner @ before
