"""How ln V and the short rate move over one stretch, as an equation for `schemes.adi`."""

import math

import numpy as np

from grids.jit import Array, Record, compiled
from grids.mesh import Mesh
from pdepricer.engine.stretches import Level, mesh_of, steps_of, travel
from pdepricer.engine.two_factor.problem import Course
from schemes import adi


@compiled
def _grid(stretch: Record, level: Level, anchor: float, forward: bool) -> tuple[Mesh, float, int]:
    """The mesh at the end of a stretch, how far it travels, and the steps."""
    distance = travel(stretch)
    return mesh_of(stretch, level, anchor + forward * distance), distance, steps_of(stretch, level)


class Motion:
    """The stretch before date `index`, with its `mesh` at the end. f runs from there backwards.

    The mesh is in step with `anchor`, at the end of the stretch or, going `forward`, at its start.
    A real-world `drift` takes the place of the short rate in the growth of the assets.
    """

    def __init__(
        self,
        course: Course,
        index: int,
        anchor: float,
        *,
        forward: bool = False,
        drift: float | None = None,
    ) -> None:
        self.course, self.index, self._drift = course, index, drift
        self.stretch: Record = course.stretches[index]
        mesh, distance, steps = _grid(self.stretch, course.level, anchor, forward)
        self.mesh = mesh
        self._start, self._end = course.calendar.times[index - 1 : index + 1].tolist()
        self.length, self.spread = self._end - self._start, float(course.spreads[index])
        self.fractions = adi.fractions(steps)
        self.middles = (self.fractions[1:] + self.fractions[:-1]) / 2
        #: How far each line's rate lies above the mean.
        self.offsets = self.spread * course.basis.nodes
        #: The mesh at the start of the stretch.
        self.start = mesh._replace(origin=mesh.origin - distance)
        self._diffusion = 0.5 * float(self.stretch["variance"])
        self._drifts = np.full(len(self.middles), -self._diffusion)
        if mesh.wall:
            gained = self._growth(self.fractions) - self.stretch["rise"] * self.fractions
            self._drifts += np.diff(gained) / np.diff(self.fractions)

    def times(self, f: Array) -> Array:
        """Years from today."""
        return np.asarray(self._end - self.length * f)

    def _interest(self, f: Array) -> Array:
        """The integral of the expected rate from the start of the stretch."""
        accrual = self.course.problem.rate.accrual
        return accrual(self.times(f)) - accrual(self._start)

    def _growth(self, f: Array) -> Array:
        """The expected growth of the assets from f to the end of the stretch."""
        rate, payout = self.stretch["rate"], self.stretch["payout"]
        return np.asarray(
            (rate - self._interest(f) if self._drift is None else rate * f) - payout * f
        )

    def origins(self, f: Array) -> Array:
        """Where the first node is, in ln V."""
        return np.asarray(
            self.mesh.origin - (self.stretch["rise"] * f if self.mesh.wall else self._growth(f))
        )

    def decay(self, f: Array) -> Array:
        """The integral of the expected rate and the intensity from the start of the stretch."""
        return np.asarray(self._interest(f) + self.stretch["intensity"] * (1 - f))

    def rates(self, f: Array) -> Array:
        """The short rate on each line, [f, line]."""
        return np.asarray(self.course.problem.rate.mean(self.times(f))[:, None] + self.offsets)

    def peclets(self, offsets: Array, *, forward: bool = False) -> Array:
        """Drift over diffusion where a sweep enters the stretch, on the lines at those offsets."""
        drifts = self._drifts[-1 if forward else 0] + self._velocities(offsets)
        return np.asarray((-drifts if forward else drifts) / self._diffusion)

    def _velocities(self, offsets: Array) -> Array:
        return offsets * (self.length if self._drift is None else 0.0)

    def equation(self, *, discounted: bool = True) -> adi.Equation:
        """The backward equation. Discounting at the mean rate is left to the caller."""
        basis, problem = self.course.basis, self.course.problem
        model = problem.rate.model
        variance = self.length * (model.volatility / self.spread) ** 2  # of z
        widening = 0.5 * variance - model.speed * self.length
        coupling = 0.5 * variance * basis.diffusion + widening * basis.nodes[:, None] * basis.slope
        covariance = problem.terms.firm.rate_correlation * math.sqrt(2 * self._diffusion * variance)
        return adi.Equation(
            self._diffusion,
            self._drifts,
            self._velocities(self.offsets),
            self.offsets * self.length * discounted,
            coupling,
            covariance * basis.slope,
        )

    def adjoint(self, *, discounted: bool) -> adi.Equation:
        """The forward equation of the density in ln V on each line, with f running forwards."""
        backward = self.equation(discounted=discounted)
        drifts = backward.drifts
        if self.mesh.wall:
            f = 1 - self.fractions
            gained = self._growth(f) - self.stretch["rise"] * f
            drifts = np.diff(gained) / np.diff(f) - self._diffusion
        return backward._replace(
            drifts=-drifts,
            velocities=-backward.velocities,
            coupling=backward.coupling.T,
            mixing=-backward.mixing.T,
        )
