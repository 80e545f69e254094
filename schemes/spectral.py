"""Polynomials in a Gaussian variable z: a few lines that carry a smooth function to full accuracy.

A function is held by its values at the Gauss nodes of the weight exp(−z²/2) on [−reach, reach].
While they are few they are Hermite's nodes. More of them stay inside that range and resolve finer
detail, where Hermite's would spread into the tails.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from grids.jit import Array


class Basis(NamedTuple):
    """The `nodes`, their quadrature `weights`, and matrices that act on values at the nodes.

    `slope` is d/dz. `diffusion` is d²/dz² − z d/dz in weak form, which is stable and reflects at
    the ends. `modes` gives the coefficients of the orthonormal polynomials, lowest first.
    """

    reach: float
    nodes: Array
    weights: Array
    slope: Array
    diffusion: Array
    modes: Array
    barycentric: Array

    def at(self, points: Array) -> Array:
        """The matrix, [point, node], that interpolates to the points."""
        gaps = points[:, None] - self.nodes
        terms = self.barycentric / np.where(gaps == 0.0, 1e-200, gaps)
        return np.asarray(terms / terms.sum(axis=1, keepdims=True))


def density(z: Array) -> Array:
    """The standard normal density."""
    return np.asarray(np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi))


@lru_cache(maxsize=32)
def basis(count: int, reach: float) -> Basis:
    """The basis of `count` nodes."""
    points, shares = legendre.leggauss(count + 64)
    points = reach * points
    masses = reach * shares * density(points)
    # Stieltjes's procedure gives the recurrence, whose matrix has the nodes as its eigenvalues.
    links = np.zeros(count)
    before, current = np.zeros(len(points)), np.sqrt(masses / masses.sum())
    for k in range(1, count):
        following = points * current - links[k - 1] * before
        links[k] = np.linalg.norm(following)
        before, current = current, following / links[k]
    nodes, vectors = np.linalg.eigh(np.diag(links[1:], -1))
    weights = masses.sum() * vectors[0] ** 2
    barycentric = vectors[0] * vectors[-1]
    gaps = nodes[:, None] - nodes + np.eye(count)
    slope = barycentric / barycentric[:, None] / gaps
    slope -= np.diag(slope.sum(axis=1))
    diffusion = -(slope.T * weights) @ slope / weights[:, None]
    return Basis(reach, nodes, weights, slope, diffusion, vectors * vectors[0], barycentric)
