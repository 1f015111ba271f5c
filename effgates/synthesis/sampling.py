"""Weighted points of the Weyl chamber that stand for the Haar measure."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from effgates.synthesis.regions import haar_density


def haar_points(count: int, seed: int = 0) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """``count`` quasi-random points, a power of two, with weights that add up to one."""
    cube = qmc.Sobol(3, seed=seed).random(count) * (math.pi / 2)
    points = np.sort(cube)[:, ::-1].copy()
    points[::2, 2] *= -1
    density = haar_density(points)
    return points, density / density.sum()
