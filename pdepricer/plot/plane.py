"""What the pictures over time and assets have in common: their extent, and the barriers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from pdepricer.pricing import price_terms
from pdepricer.result import Result
from pdepricer.terms import checks
from pdepricer.terms.checks import Array
from pdepricer.terms.covenants import Barrier

#: No picture shows more than this tolerance gives.
PICTURE_TOL = 1e-4


def for_drawing(result: Result) -> Result:
    """The same deal on a grid no finer than a picture needs. A closed form has no surface."""
    return price_terms(check_result(result).terms, tol=max(result.tol, PICTURE_TOL))


def check_result(result: object) -> Result:
    """Refuse anything but a result."""
    if not isinstance(result, Result):
        checks.refuse("result", type(result).__name__, "give what price() or deal.price() returns")
    return result


def asset_range(result: Result, assets: Sequence[float] | None) -> tuple[float, float]:
    """The user's (low, high) in money, or a range that holds today's assets and what binds."""
    if assets is not None:
        ends = [checks.money("assets", a, positive=True) for a in checks.listed("assets", assets)]
        if len(ends) != 2 or ends[0] >= ends[1]:
            checks.refuse("assets", assets, "give the lowest and the highest to show")
        return ends[0], ends[1]
    face, today = result.terms.bond.face, result.terms.firm.assets
    barriers = [payment_barriers(result), *(levels for _, levels in safety_barriers(result))]
    levels = np.concatenate([[face], *barriers])
    # A very safe firm lies far above everything that happens, and is left out of the picture.
    high = max(2 * np.nanmax(levels), min(1.4 * today, 5 * face))
    exercise = np.concatenate([[0.0], *result.exercise_boundaries.values()])
    high = max(high, 1.2 * exercise[exercise < 2 * high].max())
    return 0.5 * min(today, max(np.nanmin(levels), 0.4 * face)), float(high)


def payment_barriers(result: Result) -> Array:
    """The assets below which the firm defaults on each payment date, at today's short rate."""
    if rates := result.terms.random_rates:
        return np.asarray(result.default_barrier_curve([rates.rate])[:, 0])
    return result.default_barriers


def safety_barriers(result: Result, times: Array | None = None) -> Iterator[tuple[Array, Array]]:
    """The (times, levels) of each continuous barrier inside its window."""
    terms = result.terms
    for barrier in terms.bond.covenants:
        if isinstance(barrier, Barrier) and barrier.times is None:
            start, end = terms.window(barrier)
            live = (
                np.linspace(start, end)
                if times is None
                else times[(start <= times) & (times <= end)]
            )
            yield live, barrier.level * np.exp(barrier.growth * (live - terms.bond.maturity))
