"""A two-factor deal with its meshes planned, at each size of its ladder.

In ln V each stretch has the mesh of `stretches.plan`, which moves with the barrier or the expected
rate. Across the lines the rate is its mean plus `spread` · z, with z as in `schemes.spectral`.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from grids.jit import Array, Records
from pdepricer.engine import calendar, timeline
from pdepricer.engine.accuracy import Accuracy, fixed_nodes
from pdepricer.engine.calendar import Calendar
from pdepricer.engine.kink import early_times
from pdepricer.engine.problem import STEPS_PER_NODE, Wanted
from pdepricer.engine.stretches import NO_DATE, PLANNED, Level, Reach, plan
from pdepricer.engine.two_factor.short_rate import ShortRate, loading
from pdepricer.terms import steps
from pdepricer.terms.covenants import is_window
from pdepricer.terms.model import Terms
from pdepricer.terms.rates import FlatRate
from schemes import spectral

_DENSE_NODES, DENSE_STEPS = 2.0, 2


class Course(NamedTuple):
    """A problem at one resolution. `spreads[i]` is the rate's unit in the stretch before date i."""

    problem: "Problem"
    size: int
    lines: int
    calendar: Calendar
    stretches: Records
    spreads: Array
    level: Level
    basis: spectral.Basis


class Problem:
    """What the sweeps need of a deal. `times` are the dates that all sizes share.

    Args:
        wanted: the assets at which values are wanted, besides today's.
        offset: how far from its mean the rate may be where they are wanted.
        extra: further times to stop at.
        detail: raise it for figures that feel the mesh more than the values do.
        like: a nearly equal deal whose dates and meshes this one takes.
    """

    def __init__(
        self,
        terms: Terms,
        accuracy: Accuracy,
        *,
        wanted: Wanted | None = None,
        offset: float = 0.0,
        extra: Sequence[float] = (),
        detail: int = 0,
        like: "Problem | None" = None,
    ) -> None:
        self.terms, self.accuracy, self._offset, self._like = terms, accuracy, offset, like
        self.rate, self.derived = ShortRate(terms), bool(wanted or extra or detail or like)
        variance = timeline.dynamics(replace(terms, rates=FlatRate(0.0))).variance
        self.model = timeline.Dynamics(variance, self.rate.accrual, 1.0)
        self.spot = math.log(terms.firm.assets / terms.bond.face)
        self._promised = float(terms.receipts() @ terms.rates.discount(terms.bond.times))
        self.times: Array = like.times if like else timeline.smooth_times(terms, self.model, extra)
        if not (like or accuracy.grid or (wanted and wanted.first)):
            self.times = calendar.event_times(terms, [*self.times, *self._early_times(detail)])
        deviations = accuracy.deviations(self._promised / terms.bond.face) + detail / 2
        self._rate_reach: float = like._rate_reach if like else self.rate.reach(deviations)
        # The margin keeps a barrier or a jump just beyond the mesh within the accuracy's floor.
        self.reach = self._reach(wanted, deviations + self.rate.skew + 0.5)
        self.windows = any(map(is_window, terms.bond.covenants))
        self._planned: dict[int, tuple[Calendar, Records, float]] = {}
        #: The stretches between the shared `times`.
        self.stretches = self.plan(self.model, self.times, self.reach)

    def _early_times(self, detail: int) -> list[float]:
        terms, recovery = self.terms, self.terms.bond.recovery
        if not terms.firm.intensity or recovery.kind != "assets" or not recovery.fraction:
            return []
        stretches = timeline.build_stretches(terms, self.model, self.times)
        gap = math.log(self._promised / recovery.fraction / terms.firm.assets)
        return early_times(self.times, stretches, gap, self.accuracy.aim / 8**detail)

    def _reach(self, wanted: Wanted | None, deviations: float) -> Reach:
        """The range of ln V that matters. The rate's noise counts as more of the firm's own."""
        terms, model, times = self.terms, self.rate.model, self.times[1:]
        own = steps.integral(terms.firm.volatility, times, power=2)
        interest = model.volatility**2 * model.loadings(times)[2]
        cross = max(terms.firm.rate_correlation, 0.0) * np.sqrt(own * interest)
        deviations *= math.sqrt(((own + 2 * cross + interest) / own).max())
        if not wanted:
            return Reach(self.spot, self.spot, self.spot, NO_DATE, deviations)
        lead = self._offset * float(loading(model.speed, times[-1]))
        low, high = (math.log(level / terms.bond.face) for level in wanted[:2])
        today = any(is_window(c) or getattr(c, "times", None) for c in terms.bond.covenants)
        return Reach(self.spot, low - lead, high + lead, 0 if today else wanted.first, deviations)

    def spreads(self, times: Array) -> Array:
        """The rate's unit up to each time: its deviation, and room for the rates wanted."""
        if self._like:
            return self._like.spreads(times)
        return np.maximum(self.rate.deviation(times) + self._offset / 3, 1e-9)

    def plan(self, model: timeline.Dynamics, times: Array, reach: Reach) -> Records:
        """The stretches between the `times`, with their meshes, if ln V moves as in `model`."""
        stretches = timeline.build_stretches(self.terms, model, times)
        plan(stretches, reach)
        rest, lengths, speed = stretches[1:], np.diff(times), self.rate.model.speed
        deviations, spreads = np.sqrt(rest["variance"]), self.spreads(times[1:])
        # A line two deviations from the mean rate drifts across the mesh, and against any wall.
        convection = np.minimum(2 * spreads * loading(speed, lengths) / deviations, 32.0)
        layer = deviations / np.maximum(convection, 1e-9)
        rest["scale"] = np.where(rest["wall"], np.minimum(rest["scale"], layer), rest["scale"])
        discounting = 0.5 * self._rate_reach * spreads * lengths
        efforts = np.maximum.reduce((convection, np.sqrt(speed * lengths), discounting))
        rest["effort"] = np.maximum(rest["effort"], np.ceil(efforts - 0.25))
        if self.accuracy.grid:
            rest["effort"] = 1.0
        return stretches

    def density(self, size: int) -> int:
        """The chances to act in each half year of a window."""
        grid = self.accuracy.grid
        return 1 if not self.windows else grid.steps * size // 2 if grid else size * size

    def _timeline(self, size: int) -> tuple[Calendar, Records, float]:
        """The calendar and the stretches at a size, and the most length scales of any mesh."""
        density, terms = self.density(size), self.terms
        if density not in self._planned:
            times = calendar.subdivide(
                self.times, calendar.window_parts(terms, self.times, density)
            )
            stretches = self.plan(self.model, times, self.reach)
            for field in PLANNED if self._like else ():
                stretches[field] = self._like._timeline(size)[1][field]  # type: ignore[union-attr]
            built = calendar.build(terms, times, terms.bond.coupons)
            dates, recovery = built.dates, terms.bond.recovery
            dates["outstanding"] = dates["principal"][::-1].cumsum()[::-1]
            if recovery.kind == "assets":
                dates["recovery_share"] = recovery.fraction
            elif recovery.kind == "face":
                dates["recovery_cash"] = recovery.fraction * dates["outstanding"]
            rest = stretches[1:]
            widest = float(((rest["high"] - rest["low"]) / rest["scale"]).max())
            self._planned[density] = built, stretches, max(widest, 1.0)
        return self._planned[density]

    def level(self, size: int) -> Level:
        """The resolution in ln V and in time at a size."""
        if grid := self.accuracy.grid:
            nodes = fixed_nodes(grid, self._timeline(size)[2], self.derived) * size / 2
            return Level(nodes, grid.steps * size // 2, nodes, DENSE_STEPS)
        count = 2 * size if self.windows else size
        return Level(count / STEPS_PER_NODE, count, _DENSE_NODES, DENSE_STEPS)

    def at(self, size: int, lines: int) -> Course:
        """The problem at one size of the ladder, on that many lines."""
        dates, stretches, _ = self._timeline(size)
        basis = spectral.basis(lines, self._rate_reach)
        return Course(
            self, size, lines, dates, stretches, self.spreads(dates.times), self.level(size), basis
        )
