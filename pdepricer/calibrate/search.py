"""The search in one positive parameter that every fit here reduces to."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import minimize_scalar

#: The cost of a value that cannot explain the data. Brent's method needs it finite.
IMPOSSIBLE = 1e100


def minima(cost: Callable[[float], float], grid: Sequence[float], xtol: float) -> list[float]:
    """Every local minimum that shows inside the grid, refined to a relative `xtol`, best first.

    Give a cached `cost`, since points are asked for again.
    """
    costs = np.array([cost(x) for x in grid])
    dips = np.flatnonzero((costs[1:-1] < costs[:-2]) & (costs[1:-1] < costs[2:])).tolist()
    found = (minimize_scalar(cost, tuple(grid[i : i + 3]), options={"xtol": xtol}) for i in dips)
    return sorted((float(each.x) for each in found), key=cost)


def lowest(cost: Callable[[float], float], low: float, high: float, noise: float) -> float:
    """The global minimum from `low` to `high`: an end only if that is better by over `noise`."""
    # The points just inside each end let a minimum beside it show.
    inner = np.geomspace(low * 1.001, high / 1.001, round(12 * np.log(high / low)))
    grid = [low, *inner.tolist(), high]
    best = min(grid, key=cost)
    inside = minima(cost, grid, 1e-9)[:1]
    return inside[0] if inside and cost(inside[0]) <= cost(best) + noise else best
