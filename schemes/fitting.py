"""Fitting the polynomials of `schemes.spectral` to a function that has jumps or kinks in z.

Sampling such a function at the nodes is of low order, and erratic. Its least-squares fit keeps its
integral against every polynomial, but needs a quadrature that closes in on each break.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import legendre

from grids.jit import Array
from schemes.spectral import Basis, density

#: Takes values of z, and gives the function there as [z, ...].
Sample: TypeAlias = Callable[[Array], Array]
#: Reduces samples to the few sums by which their accuracy is judged, [z, sum].
Probe: TypeAlias = Callable[[Array], Array]

# Lobatto's points include a panel's ends, so no jump can hide between two panels.
_DEGREE = 8
_LAST = legendre.Legendre.basis(_DEGREE)
_POINTS = np.concatenate(([-1.0], _LAST.deriv().roots().real, [1.0]))
_SHARES = 1 / (_DEGREE * (_DEGREE + 1) * _LAST(_POINTS) ** 2)
_TOP_MODES = np.linalg.inv(legendre.legvander(_POINTS, _DEGREE))[-2:]
_NODES_PER_PANEL, _PARTS, _NARROWEST = 4, 4, 1e-10
#: A wider panel would not integrate the density itself to ten digits.
_WIDEST = 2.5
#: Noise would be refined for ever. A break takes at most 70 panels.
_MOST_PANELS = 1000
#: The most numbers that are sampled at once.
_BATCH = 500_000


class Quadrature(NamedTuple):
    """Values of z, and weights that include its density."""

    points: Array
    weights: Array

    def fitting(self, basis: Basis) -> Array:
        """The matrix, [node, point], that takes samples to their fit."""
        shapes = basis.at(self.points)
        loads = shapes.T * self.weights
        return _solve(basis, loads @ shapes, loads)


def batches(count: int, size: int) -> list[slice]:
    """Runs of `count` lines, of `size` numbers each, that may be held in memory at once."""
    length = max(1, _BATCH // size)
    return [slice(start, min(start + length, count)) for start in range(0, count, length)]


def _solve(basis: Basis, gram: Array, loads: Array) -> Array:
    roots = np.sqrt(basis.weights)[:, None]
    return np.asarray(np.linalg.inv(gram / roots / roots.T) / roots / roots.T @ loads)


def fit(basis: Basis, sample: Sample, probe: Probe | None, tol: float) -> tuple[Array, Quadrature]:
    """The function's fit at the nodes, and the quadrature that gave it.

    Each break leaves an error of less than `tol` in the probes. Without a `probe` the function is
    known to be smooth.
    """
    values = sample(basis.nodes)
    if probe is None or abs(basis.modes[-2:] @ probe(values)).sum(axis=0).max() <= tol:
        return values, Quadrature(basis.nodes, basis.weights)
    middles = (basis.nodes[1:] + basis.nodes[:-1])[_NODES_PER_PANEL - 1 :: _NODES_PER_PANEL] / 2
    edges = np.concatenate(([-basis.reach], middles, [basis.reach]))
    ends = np.append(0.0, np.ceil(np.diff(edges) / _WIDEST).cumsum())
    edges = np.interp(np.arange(ends[-1] + 1), ends, edges)
    waiting = np.column_stack((edges[:-1], np.diff(edges)))
    batch, tried = max(1, _BATCH // (len(_POINTS) * values[0].size)), 0
    gram, loads = np.zeros((len(values), len(values))), np.zeros((len(values), values[0].size))
    kept = []
    while len(waiting):
        panels, waiting = waiting[:batch], waiting[batch:]
        starts, widths = panels[:, :1], panels[:, 1:]
        points = starts + widths * (1 + _POINTS) / 2
        weights = widths * _SHARES * density(points)
        samples = sample(points.ravel())
        roughness = abs(_TOP_MODES @ probe(samples).reshape(*points.shape, -1)).sum(axis=1)
        tried += len(panels)
        rough = roughness.max(axis=1) * weights.sum(axis=1) > tol
        rough &= (widths[:, 0] > _NARROWEST) & (tried < _MOST_PANELS)
        kept.append((points[~rough].ravel(), weights[~rough].ravel()))
        shapes = basis.at(points.ravel())
        weighted = shapes.T * (weights * ~rough[:, None]).ravel()
        gram += weighted @ shapes
        loads += weighted @ samples.reshape(len(shapes), -1)
        parts = np.repeat(panels[rough], _PARTS, axis=0) / (1, _PARTS)
        parts[:, 0] += parts[:, 1] * (np.arange(len(parts)) % _PARTS)
        waiting = np.concatenate((waiting, parts))
    quadrature = Quadrature(*map(np.concatenate, zip(*kept, strict=True)))
    return _solve(basis, gram, loads).reshape(values.shape), quadrature
