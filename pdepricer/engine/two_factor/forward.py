"""The forward sweep on two factors: the density of ln V on each rate line, from today to maturity.

It is the adjoint of the backward sweep, and takes the regions that one finds.
"""

import math
from typing import NamedTuple

import numpy as np

from grids import piecewise
from grids.jit import Array, Records, compiled
from grids.lanes import WIDTH
from grids.mesh import Mesh, padded, position
from grids.transfer import deposit, resample
from pdepricer.engine.events import Claims
from pdepricer.engine.forward import BARRIER, INTENSITY, PAYMENT, Flows, project_survivors
from pdepricer.engine.rules import Outcome
from pdepricer.engine.two_factor import backward
from pdepricer.engine.two_factor.crossing import OpenDate
from pdepricer.engine.two_factor.motion import Motion
from pdepricer.engine.two_factor.problem import Course
from schemes import adi, fitting
from schemes.march import UNBOUNDED


class Fates(NamedTuple):
    """The regions of one date, numbered by line, on the lines of a quadrature in z."""

    quadrature: fitting.Quadrature
    log: Records


def fates(course: Course, tol: float) -> list[Fates]:
    """What happens on each date from today on, and where."""
    share = tol / math.sqrt(len(course.spreads))
    return [_fates(date, share) for date in backward.dates(course, tol)][::-1]


def _fates(date: OpenDate, tol: float) -> Fates:
    basis, spread = date.course.basis, date.course.spreads[date.index]
    quadrature = fitting.Quadrature(basis.nodes, basis.weights)
    if date.index == 0:
        quadrature = fitting.Quadrature(np.zeros(1), np.ones(1))
    elif date.may_break:
        # Where values have only a kink, outcomes have a jump, so they need their own quadrature.
        centres, width = backward.bumps(date.mesh)

        def sample(z: Array) -> Array:
            log = date.regions(spread * z)
            marks = np.sqrt(log["outcome"]) + log["received"]
            edges = np.isfinite(log["high"])
            below = 0.5 + 0.5 * np.tanh((log["high"][:, None] - centres) / width)
            changes = marks - np.where(edges, np.roll(marks, -1), 0.0)
            return np.add.reduceat(changes[:, None] * below, _starts(log)[:-1])

        quadrature = fitting.fit(basis, sample, lambda sums: sums, tol)[1]
    return Fates(quadrature, date.regions(spread * quadrature.points))


def _starts(log: Records) -> Records:
    """The first region of each line, and then their count."""
    return log["date"].searchsorted(np.arange(log["date"][-1] + 2))


def flows(
    course: Course, known: list[Fates], *, drift: float | None = None, discounted: bool = False
) -> Flows:
    """Carry the density from today's assets and rate, with a real-world `drift` if one is given.

    If `discounted`, the receipts are present values, and the defaults mean nothing.
    """
    count, spot, basis = len(known), course.problem.spot, course.basis
    found = Flows(np.zeros((3, count)), np.zeros(count))
    outcome = known[0].log["outcome"][known[0].log["high"].searchsorted(spot, "right")]
    if outcome != Outcome.CONTINUE:
        if outcome >= Outcome.DEFAULT:
            found.defaults[PAYMENT if outcome == Outcome.DEFAULT else BARRIER, 0] = 1.0
        return found
    motion, alive = Motion(course, 1, spot, forward=True, drift=drift), 1.0
    density = np.zeros((len(basis.nodes), motion.mesh.size))
    peclets = motion.peclets(motion.offsets, forward=True) * motion.mesh.spacing
    _start(density, motion.start, spot, basis.at(np.zeros(1))[0], peclets)
    for index in range(1, count):
        stretch, wall = motion.stretch, motion.mesh.wall
        _clear_far_fields(density, wall)
        unexpected = -alive * math.expm1(-stretch["intensity"])
        if wall and stretch["intensity"] and not discounted:
            unexpected = motion.mesh.spacing * float((density * _unexpected(motion)).sum())
        density = adi.Solver(motion.adjoint(discounted=discounted), motion.mesh).advance(density)
        density *= math.exp(-stretch["intensity"] - discounted * stretch["rate"])
        following = Motion(
            course, min(index + 1, count - 1), motion.mesh.origin, forward=True, drift=drift
        )
        density, tally = _pass_date(density, motion, following, known[index])
        arrived, survived, payment, barrier, found.receipts[index] = tally
        hit = alive - unexpected - arrived if wall else 0.0
        found.defaults[[PAYMENT, BARRIER, INTENSITY], index] = payment, barrier + hit, unexpected
        motion, alive = following, survived
    return found


def _clear_far_fields(density: Array, wall: bool) -> None:
    """With two zeros at a far field, the density stays zero there and beyond."""
    density[:, -2:] = 0.0
    if not wall:
        density[:, :2] = 0.0


def _unexpected(motion: Motion) -> Array:
    """From the start of a stretch, the chance that unexpected default comes before the barrier."""
    intensity, f = motion.stretch["intensity"], motion.middles
    forcing = adi.Forcing(
        intensity * np.exp(-intensity * (1 - f)), np.full(len(f), UNBOUNDED), np.zeros(1)
    )
    solver = adi.Solver(motion.equation(discounted=False), motion.mesh)
    return solver.advance(np.zeros((len(motion.offsets), motion.mesh.size)), forcing)


def _pass_date(
    density: Array, motion: Motion, following: Motion, date: Fates
) -> tuple[Array, Array]:
    """The density that lives on, on the next grid, and the tally of `_pass_lines`."""
    basis, old, new = motion.course.basis, motion.mesh, following.start
    offsets, starts = motion.spread * date.quadrature.points, _starts(date.log)
    shares, shapes = date.quadrature.fitting(basis).T, basis.at(offsets / following.spread).T
    peclets = following.peclets(offsets, forward=True)
    nodes = max(old.size + 2 * WIDTH, padded(new, old.spacing).size)
    claims, tally = Claims.allocate(1, nodes), np.zeros(5)
    density = np.hstack((density, np.zeros((len(density), WIDTH))))
    survivors = np.zeros((len(density), new.size))
    for lines in fitting.batches(len(offsets), nodes):
        rows, out = shares[lines] @ density, np.zeros((lines.stop - lines.start, new.size))
        _pass_lines(
            rows, old, date.log, starts[lines.start :], claims, out, new, peclets[lines], tally
        )
        survivors += shapes[:, lines] @ out
    return survivors, tally


@compiled
def _start(density: Array, mesh: Mesh, spot: float, shares: Array, peclets: Array) -> None:
    for line in range(len(density)):
        deposit(
            density[line], mesh, position(mesh, spot), shares[line] / mesh.spacing, peclets[line]
        )


@compiled
def _pass_lines(
    rows: Array,
    old: Mesh,
    log: Records,
    starts: Records,
    claims: Claims,
    out: Array,
    new: Mesh,
    peclets: Array,
    tally: Array,
) -> None:
    """Write each row's survivors to `out`. Add to the `tally` the mass that arrives, that lives
    on, and that defaults on a payment or a barrier, and then the expected payment.
    """
    wide = padded(old, old.spacing)
    for line in range(len(rows)):
        regions = log[starts[line] : starts[line + 1]]
        resample(rows[line], old, claims.trigger, wide)
        above = piecewise.integral_above(claims.trigger, wide, -math.inf)
        tally[0] += above
        for region in regions:
            rest = piecewise.integral_above(claims.trigger, wide, position(wide, region.high))
            mass, above = above - rest, rest
            tally[4] += mass * region.received
            if region.outcome == Outcome.CONTINUE.value:
                tally[1] += mass
            elif region.outcome >= Outcome.DEFAULT.value:
                tally[2 if region.outcome == Outcome.DEFAULT.value else 3] += mass
        project_survivors(rows[line], old, regions, claims, out[line], new, peclets[line])
