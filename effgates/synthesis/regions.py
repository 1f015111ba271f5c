"""Convex pieces of the Weyl chamber: their corners, differences and Haar volumes.

A piece is {c : NORMALS @ c >= bounds} within the alcove. The normals come in opposite pairs, so
what remains of one piece outside another is a list of pieces of the same form.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, QhullError

from effgates.synthesis.polytopes import EVERYWHERE, FACES, NORMALS, WALL_BOUNDS

Bounds = NDArray[np.float64]

# What sticks out of a piece by less than _MARGIN is ignored. Corners are exact to _ROUNDING.
_MARGIN = 1e-10
_ROUNDING = 1e-12

_TRIPLES = np.array(
    [t for t in combinations(range(18), 3) if abs(np.linalg.det(FACES[[*t]])) > 0.5]
)
_SOLVERS = np.linalg.inv(FACES[_TRIPLES])
_OPPOSITE = (NORMALS @ NORMALS.T).argmin(axis=1)
_MIRROR = ((NORMALS * [-1, 1, -1]) @ NORMALS.T).argmax(axis=1)

CHAMBER = np.where((NORMALS == [-2, 0, 0]).all(axis=1), -math.pi, EVERYWHERE)
"""The half of the alcove with c1 <= pi/2."""


def corners(bounds: Bounds) -> NDArray[np.float64]:
    """(V, 3): the vertices of a piece; none if it is empty."""
    limits = np.append(bounds, WALL_BOUNDS)
    points = np.einsum("tij,tj->ti", _SOLVERS, limits[_TRIPLES])
    points = points[(points @ FACES.T >= limits - _ROUNDING).all(axis=1)]
    repeated = np.triu(np.abs(points[:, None] - points).sum(axis=2) < _ROUNDING, 1).any(axis=0)
    return points[~repeated]


def in_chamber(bounds: Bounds) -> list[Bounds]:
    """The pieces of the chamber that a region of the alcove reaches, directly or by mirroring."""
    image = bounds[_MIRROR] + math.pi * NORMALS[:, 0]
    lifts = [np.maximum(lift, CHAMBER) for lift in (bounds, image)]
    direct, mirrored = ([lift] if len(corners(lift)) else [] for lift in lifts)
    if not without(direct, mirrored):
        return mirrored
    return direct + mirrored if without(mirrored, direct) else direct


def without(pieces: Iterable[Bounds], holes: Iterable[Bounds]) -> list[Bounds]:
    """Disjoint pieces that make up ``pieces`` minus ``holes``."""
    pieces = list(pieces)
    for hole in holes:
        pieces = [part for piece in pieces for part in _outside(piece, hole)]
    return pieces


def _outside(piece: Bounds, hole: Bounds) -> Iterator[Bounds]:
    if (piece + hole[_OPPOSITE] > 2 * _MARGIN).any() or not len(corners(np.maximum(piece, hole))):
        yield piece
        return
    lowest = (corners(piece) @ NORMALS.T).min(axis=0)
    rest = np.maximum(piece, lowest)
    for face in np.flatnonzero(lowest < hole - _MARGIN):
        part = rest.copy()
        part[_OPPOSITE[face]] = max(part[_OPPOSITE[face]], _MARGIN - hole[face])
        if len(corners(part)):
            yield part
        rest[face] = hole[face]


def haar_density(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """The density in the chamber of a Haar-random unitary's coordinates (Watts et al.)."""
    cos = np.cos(2 * points)
    return 6 / math.pi * np.abs((cos - np.roll(cos, 1, axis=-1)).prod(axis=-1))


def _tetrahedron_rule(order: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Gauss-Legendre nodes and weights for the unit tetrahedron, as a collapsed cube."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    u, v, w = (axis.ravel() for axis in np.meshgrid(*[(nodes + 1) / 2] * 3, indexing="ij"))
    cube = np.einsum("i,j,k->ijk", *[weights / 2] * 3).ravel()
    return np.column_stack([u * (1 - v), u * v * (1 - w), u * v * w]), cube * u * u * v


# The density is a trigonometric polynomial in the chamber, which this order integrates to 1e-10.
_NODES, _WEIGHTS = _tetrahedron_rule(12)


def haar_volume(piece: Bounds) -> float:
    """The probability that a Haar-random unitary falls in a piece of the chamber."""
    points = corners(piece)
    if len(points) < 4 or np.linalg.svdvals(points - points[0])[2] < 10 * _MARGIN:
        return 0.0
    try:
        triangles = ConvexHull(points).simplices
    except QhullError:
        triangles = ConvexHull(points, qhull_options="QJ").simplices
    apex = points.mean(axis=0)
    edges = points[triangles] - apex
    return float(np.abs(np.linalg.det(edges)) @ haar_density(apex + _NODES @ edges) @ _WEIGHTS)
