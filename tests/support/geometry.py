"""Two-qubit gates built from first principles, and strategies that favour awkward points."""

import numpy as np
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.stats import unitary_group

from effgates import NativeGate

I2 = np.eye(2)
X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
HALF_PI = np.pi / 2
CHAMBER_CORNERS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 1], [1, 1, -1]]) * HALF_PI


def can(c1, c2=0.0, c3=0.0):
    return expm(-0.5j * (c1 * np.kron(X, X) + c2 * np.kron(Y, Y) + c3 * np.kron(Z, Z)))


def haar(count, seed=0, size=4):
    return unitary_group.rvs(size, size=count, random_state=seed).reshape(count, size, size)


def random_local(rng):
    return np.kron(*haar(2, rng, size=2))


def disguised(point, seed=0):
    """Can(point) between random single-qubit gates, with a random global phase."""
    rng = np.random.default_rng(seed)
    return random_local(rng) @ can(*point) @ random_local(rng)


def gate_at(name, point, duration, error=None, seed=0):
    return NativeGate(name, disguised(point, seed), duration, error)


seeds = st.integers(0, 2**32 - 1)
distances = st.sampled_from([0.0, *(10.0**power for power in range(-14, -3))])


@st.composite
def points_near(draw, vertices):
    """A corner, edge, face or inner point of a polytope, moved by 1e-14 to 1e-4 or not at all."""
    rng = np.random.default_rng(draw(seeds))
    chosen = rng.choice(len(vertices), min(draw(st.integers(1, 4)), len(vertices)), replace=False)
    weights = np.ones(len(chosen)) if draw(st.booleans()) else rng.random(len(chosen))
    direction = rng.normal(size=3)
    shift = draw(distances) * direction / np.linalg.norm(direction)
    return weights @ vertices[chosen] / weights.sum() + shift
