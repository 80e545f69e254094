"""Piecewise polynomials on Gauss–Legendre panels, and their integrals against Gaussians.

Every function met here is smooth but for features of known place and width: a barrier, blurred by
the variance that separates it from the date in hand. Panels follow the features, so the cost does
not depend on how unequal the periods are.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from pdepricer.terms.checks import Array

ORDER = 24
EPSILON = float(np.finfo(float).eps)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(ORDER)
_BARYCENTRIC = (-1.0) ** np.arange(ORDER) * np.sqrt((1 - _NODES**2) * _WEIGHTS)
_FRACTIONS = (1 + _NODES) / 2
_BLOCK = 48


@dataclass(frozen=True)
class Resolution:
    """How far a Gaussian reaches and how wide a panel may be, in standard deviations."""

    reach: float = 9.0
    panel: float = 3.0

    def mesh(self, centres: ArrayLike, widths: ArrayLike, low: float, high: float) -> Array:
        """Edges from `low` to `high` on which features of these widths can be interpolated."""
        return _between(self._lattice(centres, widths, self.panel), low, high)

    def cells(self, centres: ArrayLike, widths: ArrayLike) -> Array:
        """Edges on which Gaussians can be integrated, which takes half the nodes."""
        return self._lattice(centres, widths, 54.0 / self.reach)

    def _lattice(self, centres: ArrayLike, widths: ArrayLike, panel: float) -> Array:
        # Spacings are powers of two, so the lattices of overlapping features share their edges.
        centres, widths = np.asarray(centres, float), np.asarray(widths, float)
        spacing = np.exp2(np.floor(np.log2(panel * widths)))
        first = np.floor((centres - self.reach * widths) / spacing)
        last = np.ceil((centres + self.reach * widths) / spacing)
        counts = np.arange(4 * self.reach / panel + 3)[:, None]
        return np.asarray(np.minimum(first + counts, last) * spacing).ravel()


STANDARD = Resolution()


def _between(points: Array, low: float, high: float) -> Array:
    return np.unique(np.concatenate(([low, high], points[(points > low) & (points < high)])))


def normal_density(z: Array) -> Array:
    """The standard normal density."""
    # Beyond 37.4 it is subnormal, where arithmetic is slow and the value is lost anyway.
    return np.asarray(np.exp(-0.5 * np.minimum(z * z, 1400.0)) / np.sqrt(2 * np.pi))


def step_width(variance: ArrayLike, earlier: ArrayLike) -> Array:
    """The standard deviation between two cumulative variances: never less than their rounding."""
    variance = np.asarray(variance, float)
    return np.asarray(np.sqrt(np.maximum(variance - np.asarray(earlier), EPSILON * variance)))


@dataclass(frozen=True)
class Panels:
    """Functions that vanish outside `edges`, by their `values[panel, node, function]`."""

    edges: Array
    values: Array

    @classmethod
    def sample(cls, functions: Callable[[Array], Array], edges: Array) -> "Panels":
        """Interpolate `functions`, which maps increasing points to an array [point, function]."""
        nodes = edges[:-1, None] + np.diff(edges)[:, None] * _FRACTIONS
        return cls(edges, functions(nodes.ravel()).reshape(*nodes.shape, -1))

    def integral(self) -> Array:
        """The integral of each function."""
        return np.asarray(np.diff(self.edges) / 2 @ (_WEIGHTS @ self.values))

    def blurred(self, points: Array, width: float, resolution: Resolution) -> Array:
        """The convolutions with a Gaussian at increasing `points`, as [point, function]."""
        result = np.zeros((len(points), self.values.shape[-1]))
        reach = resolution.reach * width
        low, high = max(self.edges[0], points[0] - reach), min(self.edges[-1], points[-1] + reach)
        if low >= high:
            return result
        starts, offsets, masses = self._rule(resolution.cells(points, width), low, high)
        nodes = starts + offsets
        for block in _blocks(len(points)):
            x = points[block]
            near = slice(*np.searchsorted(nodes, (x[0] - reach, x[-1] + reach)))
            z = (starts[near] - x[:, None] + offsets[near]) / width
            result[block] = normal_density(z) @ masses[near]
        return result / width

    def beyond(self, levels: Array, widths: Array, sign: float, resolution: Resolution) -> Array:
        """The mass that a Gaussian step leaves above each level, or below it for `sign` −1."""
        cells = resolution.cells(levels, widths)
        starts, offsets, masses = self._rule(cells, self.edges[0], self.edges[-1])
        result = np.empty((len(levels), masses.shape[-1]))
        for block in _blocks(len(levels)):
            z = (starts - levels[block, None] + offsets) * (sign / widths[block, None])
            result[block] = ndtr(z) @ masses
        return result

    def _rule(self, cells: Array, low: float, high: float) -> tuple[Array, Array, Array]:
        """Nodes and weighted values from `low` to `high`, on panels split at `cells`.

        A node is its panel's start and an offset: their sum would round away a narrow Gaussian.
        """
        edges = _between(np.concatenate((self.edges, cells)), low, high)
        starts, widths = edges[:-1], np.diff(edges)
        offsets = widths[:, None] * _FRACTIONS
        parents = np.searchsorted(self.edges, starts, side="right") - 1
        values, spans = self.values[parents], np.diff(self.edges)[parents]
        split = np.flatnonzero(widths < spans)
        if split.size:
            inside = (starts - self.edges[parents])[split, None] + offsets[split]
            gaps = (inside / spans[split, None])[..., None] - _FRACTIONS
            gaps[gaps == 0] = 1e-100
            weights = _BARYCENTRIC / gaps
            values[split] = weights @ values[split] / weights.sum(axis=-1, keepdims=True)
        masses = values * (widths[:, None] * _WEIGHTS / 2)[..., None]
        return np.repeat(starts, ORDER), offsets.ravel(), masses.reshape(offsets.size, -1)


def _blocks(count: int) -> Iterator[slice]:
    return (slice(first, first + _BLOCK) for first in range(0, count, _BLOCK))
