"""A one-factor deal with its meshes planned, at each size of its ladder."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from grids.jit import Array, Records
from pdepricer.engine import calendar, timeline
from pdepricer.engine.accuracy import MAX_NODES, MAX_WORK, REFUSED_WORK, Accuracy, fixed_nodes
from pdepricer.engine.kink import early_times
from pdepricer.engine.stretches import HORIZON, NO_DATE, PLANNED, Level, Reach, plan
from pdepricer.engine.timeline import Timeline
from pdepricer.errors import InputError
from pdepricer.terms.checks import SAME_DATE
from pdepricer.terms.covenants import is_window
from pdepricer.terms.model import Terms

#: Time steps to a stretch for each node to its length scale; measured to balance the two errors.
STEPS_PER_NODE = 2.5
#: Between a window's dates the resolution is fixed, as the dates themselves close up.
_DENSE_NODES, _DENSE_STEPS = 4.0, 2
_MAX_WINDOW_DATES = 200_000
#: The drift, in deviations to a stretch, past which a barrier needs dates of its own.
_STEEP, _MAX_HALVED = 24.0, 1000
_STEEP_EFFORT = _STEEP**1.5


class Wanted(NamedTuple):
    """Where values are wanted besides today's assets: a range in money.

    `first` is 1 if only regions are wanted, and 0 if today's values are too.
    """

    low: float
    high: float
    first: int = 0


@cache
def _level(steps: int) -> Level:
    return Level(steps / STEPS_PER_NODE, steps, _DENSE_NODES, _DENSE_STEPS)


class Problem:
    """What the sweep needs of a deal. `times` are the dates that all sizes share.

    Args:
        extra: further times to stop at.
        detail: above 0 for figures that feel the mesh more than the values do, and below for less.
        like: a nearly equal deal whose dates and meshes this one takes.
    """

    def __init__(
        self,
        terms: Terms,
        accuracy: Accuracy,
        *,
        wanted: Wanted | None = None,
        extra: Sequence[float] = (),
        detail: int = 0,
        like: "Problem | None" = None,
    ) -> None:
        self.terms, self.accuracy, self._like = terms, accuracy, like
        self.model = timeline.dynamics(terms)
        #: The money, today, that the sweep counts as 1.
        self.unit = terms.bond.face * self.model.numeraire
        self.spot = math.log(terms.firm.assets / self.unit)
        self.times: Array = like.times if like else timeline.smooth_times(terms, self.model, extra)
        self._base = timeline.build(terms, self.model, self.times)
        first = wanted.first if wanted else 0
        if first and self._base.calendar.acts[0].any():
            first = 0  # the regions of today need today's values
        if not (like or first or accuracy.grid) and (early := self._early_times(max(detail, 0))):
            self.times = calendar.event_times(terms, [*self.times, *early])
            self._base = timeline.build(terms, self.model, self.times)
        promised = float(self._base.calendar.dates["promised"][0]) * self.model.numeraire
        deviations, spot = accuracy.deviations(promised) + detail / 2, self.spot
        self.reach = Reach(spot, spot, spot, NO_DATE, deviations)
        if wanted:
            low, high = (math.log(level / terms.bond.face) for level in wanted[:2])
            self.reach = Reach(spot, low, high, first, deviations)
        self.windows = any(map(is_window, terms.bond.covenants))
        self.has_customs = bool(self._base.calendar.customs)
        self.ladder = accuracy.ladder(terms)
        self._widest, self.work = self._plan(self._base, like._base if like else None)
        if self.work > _STEEP_EFFORT and terms.bond.covenants and not (like or wanted):
            self._isolate_walls()
        self._derived = bool(wanted or extra or detail or like)
        #: The last size of the ladder that is affordable.
        self.largest = self._largest()

    def at(self, size: int) -> tuple[Timeline, Level]:
        """The timeline and the resolution at one size of the ladder."""
        grid, line, widest = self.accuracy.grid, self._base, self._widest
        steps = grid.steps * size // 2 if grid else 2 * size if self.windows else size
        if self.windows:
            parts = calendar.window_parts(self.terms, self.times, steps if grid else size * size)
            if parts.sum() > _MAX_WINDOW_DATES:
                self._refuse(f"{parts.sum():,} dates in its windows", _MAX_WINDOW_DATES)
            line = timeline.build(self.terms, self.model, calendar.subdivide(self.times, parts))
            widest, _ = self._plan(line, self._like.at(size)[0] if self._like else None)
        if grid:
            nodes = fixed_nodes(grid, widest, self._derived) * size / 2
            return line, Level(nodes, steps, nodes, _DENSE_STEPS)
        return line, _level(steps)

    def _plan(self, line: Timeline, model: Timeline | None) -> tuple[float, float]:
        widest, work = plan(line.stretches, self.reach)
        if widest > HORIZON:  # which any mesh that is cut off exceeds
            self._check_horizon(line.stretches)
        if self.accuracy.grid:
            line.stretches["effort"] = 1.0
        for field in PLANNED if model else ():
            line.stretches[field] = model.stretches[field]  # type: ignore[union-attr]
        return widest, work

    def _check_horizon(self, stretches: Records) -> None:
        """The far end of a mesh with a wall is not exact, so the assets must not reach it."""
        if (stretches["wall"] & (stretches["high"] >= max(0.0, self.spot) + HORIZON)).any():
            raise InputError(
                f"the assets may grow more than e^{HORIZON:g} times while a barrier is live, which "
                "is beyond the grid: lower firm.volatility or the maturity"
            )

    def _isolate_walls(self) -> None:
        """Halve stretches whose drift against a barrier is too strong, until the assets are out of
        its reach, where the mesh can follow them, or the stretch is short enough.
        """
        stretches = self._base.stretches
        while stretches["effort"].max() > _STEEP_EFFORT and len(self.times) < _MAX_HALVED:
            steep = (stretches["convection"] > _STEEP) & (stretches["high"] > stretches["low"])
            steep = steep[1:] & (np.diff(self.times) > 10 * SAME_DATE)
            if not steep.any():
                break
            self.times = calendar.subdivide(self.times, steep + 1)
            self._base = timeline.build(self.terms, self.model, self.times)
            self._widest, self.work = self._plan(self._base, None)
            stretches = self._base.stretches

    def _early_times(self, detail: int) -> list[float]:
        if not self.terms.firm.intensity:
            return []
        date = self._base.calendar.dates[0]
        share, promised = date["recovery_share"], date["promised"]
        if not share * promised:
            return []
        gap, aim = math.log(promised / share) - self.spot, self.accuracy.aim / 8**detail
        return early_times(self.times, self._base.stretches, gap, aim)

    def _largest(self) -> float:
        grid, ladder = self.accuracy.grid, self.ladder
        size, widest, work, power = ladder.sizes[ladder.span - 1], self._widest, self.work, 2
        if grid:
            density = fixed_nodes(grid, widest, self._derived)
            nodes, work = density * widest, density * work * grid.steps
        elif self.windows:
            parts = calendar.window_parts(self.terms, self.times, 1).max()
            nodes, power = widest * math.sqrt(parts) * size * _DENSE_NODES, 3
            # A date costs about as much as three steps.
            work *= (math.sqrt(parts) * size) ** 3 * _DENSE_NODES * (_DENSE_STEPS + 3)
        else:
            nodes, work = widest * size / STEPS_PER_NODE, work * size * size / STEPS_PER_NODE
        if nodes > MAX_NODES:
            self._refuse(f"a mesh of {nodes:,.0f} nodes", MAX_NODES)
        if work > REFUSED_WORK:
            self._refuse(f"{work:,.0f} node-steps", REFUSED_WORK)
        room = min(MAX_NODES / max(nodes, 1.0), (MAX_WORK / max(work, 1.0)) ** (1 / power))
        if self.windows:
            dates = calendar.window_parts(self.terms, self.times, size * size).sum()
            room = min(room, math.sqrt(_MAX_WINDOW_DATES / dates))
        return float(size * room)

    def _refuse(self, need: str, limit: float) -> None:
        k = int(np.argmin(self._base.stretches["scale"][1:]))
        remedy = (
            "give a smaller grid"
            if self.accuracy.grid
            else f"the finest mesh lies between the dates {self.times[k]:.10g} and "
            f"{self.times[k + 1]:.10g}, so merge dates that are that close, or raise tol"
        )
        raise InputError(f"the deal needs {need}, and the limit is {limit:,.0f}: {remedy}")
