"""Normal probabilities of any order whose correlations are those of a Brownian motion.

W starts at 0 without drift, and its clock is its variance. A *jet* is an array whose first axis
holds a figure and its first two derivatives in W's starting point, which moves as ln V does.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from pdepricer.analytic.panels import STANDARD, Panels, Resolution, normal_density, step_width
from pdepricer.terms.checks import Array

#: The most tests in one chain: each looks back at all before it.
MAX_ORDER = 2000
CERTAIN = np.array([1.0, 0.0, 0.0])
_NOTHING = Panels(np.array([0.0]), np.empty((0, 0, 3)))


@dataclass(frozen=True)
class Survivors:
    """The paths of W that have passed every test so far.

    `levels` and `variances` list the start and the tests that removed any path. `density` is the
    jet of the survivors' density at the last of them, and None while no path has been removed.
    """

    resolution: Resolution = STANDARD
    levels: tuple[float, ...] = (0.0,)
    variances: tuple[float, ...] = (0.0,)
    density: Panels | None = None

    def mass(self) -> Array:
        """The jet of the probability of having survived."""
        if self.density is _NOTHING:
            return np.zeros(3)
        return CERTAIN if self.density is None else self.density.integral()

    def beyond(self, levels: ArrayLike, variances: ArrayLike, sign: float) -> Array:
        """Jets of the probability of surviving and later being above (`sign` −1: below) a level."""
        levels = np.atleast_1d(np.asarray(levels, float))
        widths = np.atleast_1d(step_width(variances, self.variances[-1]))
        if self.density is _NOTHING:
            return np.zeros((3, len(levels)))
        if self.density is not None:
            return self.density.beyond(levels, widths, sign, self.resolution).T
        z = -sign * levels / widths
        slope = np.where(abs(z) < 37, normal_density(z), 0.0) / widths
        return np.array([ndtr(z), sign * slope, -z * slope / widths])

    def tested(self, level: float, variance: float, sign: float = 1.0) -> "Survivors":
        """Those that are also above (`sign` −1: below) `level` at a later `variance`."""
        density, resolution = self.density, self.resolution
        if density is _NOTHING:
            return self
        width = float(step_width(variance, self.variances[-1]))
        high = resolution.reach * variance**0.5
        low = -high
        if density is not None:
            low = max(low, density.edges[0] - resolution.reach * width)
            high = min(high, density.edges[-1] + resolution.reach * width)
        if level <= low if sign > 0 else level >= high:
            return self
        low, high = (level, high) if sign > 0 else (low, level)
        if low >= high:
            return replace(self, density=_NOTHING)

        def arrivals(points: Array) -> Array:
            if density is not None:
                return density.blurred(points, width, resolution)
            z = points / width
            shapes = np.array([np.ones_like(z), z / width, (z * z - 1) / variance])
            return np.asarray(shapes * normal_density(z) / width).T

        edges = resolution.mesh(self.levels, step_width(variance, self.variances), low, high)
        arrived = Panels.sample(arrivals, edges)
        return Survivors(resolution, (*self.levels, level), (*self.variances, variance), arrived)


def passes_and_failures(
    levels: Array, variances: Array, signs: Array, *, last_only: bool = False
) -> tuple[Array, Array]:
    """The probabilities of passing all tests up to each one, and of failing first at it.

    Test i is `signs[i] · W > signs[i] · levels[i]` at `variances[i]`. Both results keep their
    relative accuracy down to 1e-280: the work is repeated, reaching further, while one is too
    small to trust. With `last_only`, that holds just for passing every test.
    """
    resolution = STANDARD
    while True:
        survivors, rows = Survivors(resolution), []
        for i, (level, variance, sign) in enumerate(zip(levels, variances, signs, strict=True)):
            rows.append([survivors.beyond(level, variance, side)[0, 0] for side in (sign, -sign)])
            if i < len(levels) - 1:
                survivors = survivors.tested(level, variance, sign)
        table = np.array(rows)
        smallest = table[-1, 0] if last_only else table[1:].min(initial=1.0)
        trusted = 1e-4 if resolution is STANDARD else 1e12 * np.exp(-(resolution.reach**2) / 2)
        if smallest > trusted or len(levels) == 1 or resolution.reach >= 37:
            return table[:, 0], table[:, 1]
        reach = min(37.0, 1.45 * resolution.reach)
        resolution = Resolution(reach, 12 / reach)


def times_assets(jet: Array) -> Array:
    """The jet of a figure times V/V₀, which is 1 today but moves with ln V."""
    value, slope, curve = jet
    return np.array([value, value + slope, value + 2 * slope + curve])
