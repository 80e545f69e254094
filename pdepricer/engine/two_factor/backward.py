"""The backward sweep on two factors: from maturity to today. Money is in units of face value.

As in `equations`, claims are marched discounted at the mean rate and the intensity.
"""

import math
from collections.abc import Iterator

import numpy as np

from grids.jit import Array
from grids.lanes import WIDTH
from grids.mesh import MARGIN, Mesh
from pdepricer.engine.rules import Claim
from pdepricer.engine.two_factor.crossing import OpenDate, coarsened
from pdepricer.engine.two_factor.motion import Motion
from pdepricer.engine.two_factor.problem import Course
from schemes import adi, fitting
from schemes.march import UNBOUNDED

_PROBES = 12


def dates(course: Course, tol: float, claims: int = 2) -> Iterator[OpenDate]:
    """Each date in turn, from maturity back to today, with that many claims just after it.

    `tol` bounds what the breaks across the lines may cost in all.
    """
    count, lines = len(course.calendar.times), len(course.basis.nodes)
    motion = Motion(course, count - 1, course.problem.spot)
    values, old = np.zeros((lines, claims, motion.mesh.size)), motion.mesh
    for index in range(count - 1, 0, -1):
        date = OpenDate(course, index, motion.mesh, values, old)
        yield date
        values, old = _march(motion, _cross(date, motion, tol / math.sqrt(count))), motion.start
        if index > 1:
            motion = Motion(course, index - 1, old.origin)
    yield OpenDate(course, 0, old, values, old)


def today(course: Course, tol: float, claims: int = 2) -> tuple[Array, int]:
    """[claim, derivative in ln V up to 2] at today's assets and rate, and what happens there."""
    spot = course.problem.spot
    date = next(date for date in dates(course, tol, claims) if date.index == 0)
    values, log = date.read(0.0, np.array([spot]))
    return values[0], int(log["outcome"][log["high"].searchsorted(spot, "right")])


def bumps(mesh: Mesh) -> tuple[Array, float]:
    """The centres, in ln V, and the width of the averages by which a date's fit is judged."""
    spacing = (mesh.size - 1 - 2 * MARGIN) * mesh.spacing / _PROBES
    return mesh.origin + MARGIN * mesh.spacing + (np.arange(_PROBES) + 0.5) * spacing, spacing / 1.5


def _probe(mesh: Mesh, spot: float) -> fitting.Probe:
    """Those averages of each claim, relative to the assets where these exceed today's."""
    centres, width = bumps(mesh)
    x = mesh.origin + np.arange(mesh.size + WIDTH) * mesh.spacing
    inside = np.minimum(x - x[MARGIN], x[mesh.size - 1 - MARGIN] - x).clip(0.0)
    taper = np.tanh(inside / width) / (1 + np.exp(x - spot)) * mesh.spacing / width
    shapes = np.exp(-0.5 * ((x[:, None] - centres) / width) ** 2) * taper[:, None]
    return lambda values: (values.reshape(-1, len(x)) @ shapes).reshape(len(values), -1)


def _cross(date: OpenDate, motion: Motion, tol: float) -> Array:
    """The claims just before the date, [line, claim, node], on the motion's grid."""

    def sample(z: Array) -> Array:
        offsets = motion.spread * z
        return date.cross(offsets, motion.peclets(offsets) * date.mesh.spacing).values

    probe = _probe(date.mesh, motion.course.problem.spot) if date.may_break else None
    values, _ = fitting.fit(motion.course.basis, sample, probe, tol)
    peclets = motion.peclets(motion.offsets) * motion.mesh.spacing
    return coarsened(values, date.mesh, motion.mesh, peclets)


def _march(motion: Motion, values: Array) -> Array:
    solver = adi.Solver(motion.equation(), motion.mesh)
    values = values * math.exp(-motion.stretch["rate"] - motion.stretch["intensity"])
    for claim in range(values.shape[1]):
        values[:, claim] = solver.advance(
            values[:, claim], _source(motion, claim), _on_barrier(motion, claim)
        )
    return values


def _promised(motion: Motion, f: Array) -> Array:
    course = motion.course
    return course.problem.rate.promised(
        course.calendar, motion.index, motion.times(f), motion.rates(f)
    )


def _cash_recovery(motion: Motion, f: Array) -> Array:
    """The recovery of a share of the riskless value or of the face value, [f, line]."""
    recovery = motion.course.problem.terms.bond.recovery
    if recovery.kind == "treasury":
        return recovery.fraction * _promised(motion, f)
    cash = motion.course.calendar.dates[motion.index]["recovery_cash"]
    return np.full((len(f), len(motion.offsets)), cash)


def _source(motion: Motion, claim: int) -> adi.Forcing | None:
    """The payout to equity, or the recovery at unexpected default."""
    terms, stretch, f = motion.course.problem.terms, motion.stretch, motion.middles
    recovery, unbounded = terms.bond.recovery, np.full(len(f), UNBOUNDED)
    if claim == Claim.EQUITY and terms.firm.payout_to_equity:
        gain, rising, caps = stretch["payout"], motion.origins(f), unbounded[:, None]
    elif (
        claim not in (Claim.BOND, Claim.RECOVERY_INTENSITY)
        or not stretch["intensity"] * recovery.fraction
    ):
        return None
    elif recovery.kind == "assets":
        gain, rising = stretch["intensity"], motion.origins(f) + math.log(recovery.fraction)
        caps = np.log(np.maximum(_promised(motion, f), 1e-130))
    else:
        gain, rising = stretch["intensity"], unbounded
        caps = np.log(np.maximum(_cash_recovery(motion, f), 1e-130))
    return adi.Forcing(gain * np.exp(-motion.decay(f)), rising, caps)


def _on_barrier(motion: Motion, claim: int) -> Array | None:
    """The rebate or the recovery on a wall, at the end of each step, [step, line]."""
    if not motion.mesh.wall or claim not in (Claim.EQUITY, Claim.BOND, Claim.RECOVERY_BARRIER):
        return None
    f = motion.fractions[1:]
    if claim == Claim.EQUITY:
        amounts = np.full((len(f), len(motion.offsets)), motion.stretch["rebate"])
    else:
        share = motion.course.calendar.dates[motion.index]["recovery_share"]
        amounts = _cash_recovery(motion, f) + share * np.exp(motion.origins(f))[:, None]
    return np.asarray(amounts * np.exp(-motion.decay(f))[:, None])
