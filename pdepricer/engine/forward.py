"""The forward sweep: the density of the assets, from today to maturity.

It is the adjoint of the backward sweep, and takes the regions that one logged. A single pass gives
the probability of every outcome on every date.
"""

import math
from typing import NamedTuple

import numpy as np

from grids import piecewise
from grids.jit import Array, Record, Records, compiled, inner
from grids.mesh import MARGIN, Mesh, padded, position
from grids.transfer import coarsen, deposit, resample
from pdepricer.engine import equations, runner
from pdepricer.engine.events import Claims
from pdepricer.engine.rules import Outcome
from pdepricer.engine.stretches import Level, drift, mesh_of, steps_of, travel
from pdepricer.engine.sweep import Bench
from schemes import march
from schemes.steppers import Stepper

_DENSITY, _UNEXPECTED = 0, 1  # lanes
PAYMENT, BARRIER, INTENSITY = range(3)


class Flows(NamedTuple):
    """On each date, or since the one before: the probability of default by each cause,
    [cause, date], and the expected payment to holders, in units of face value.
    """

    defaults: Array
    receipts: Array


def flows(stretches: Records, level: Level, spot: float, log: Records, stepper: Stepper) -> Flows:
    """Carry the density through planned `stretches` from ln V = `spot`, under the `log`."""
    found = Flows(np.zeros((3, len(stretches))), np.zeros(len(stretches)))
    starts = np.searchsorted(log["date"], np.arange(len(stretches) + 1))
    today = log[: starts[1]]
    outcome = today["outcome"][np.searchsorted(today["high"], spot, "right")]
    if outcome != Outcome.CONTINUE:
        if outcome >= Outcome.DEFAULT:
            found.defaults[PAYMENT if outcome == Outcome.DEFAULT else BARRIER, 0] = 1.0
        return found
    nodes = _most_nodes(stretches, level)
    bench = runner.workbench(nodes, nodes, bool(stretches["bent"].any()))
    claims = Claims.allocate(1, nodes)
    _sweep(stretches, level, spot, log, starts, claims, bench, stepper, found)
    return found


@compiled
def _most_nodes(stretches: Records, level: Level) -> int:
    most, before = 0, math.inf
    for stretch in stretches[1:]:
        mesh = mesh_of(stretch, level, stretch.low)
        most = max(most, padded(Mesh(mesh.origin, mesh.spacing, mesh.size + 2, False), before).size)
        before = mesh.spacing
    return most


@compiled
def _sweep(
    stretches: Records,
    level: Level,
    spot: float,
    log: Records,
    starts: Records,
    claims: Claims,
    bench: Bench,
    stepper: Stepper,
    found: Flows,
) -> None:
    u, (start, density) = bench.work[0], (bench.rows[0], bench.rows[1])
    alive, end = 1.0, Mesh(spot, 1.0, 0, False)
    for i in range(1, len(stretches)):
        stretch, old = stretches[i], end
        end = mesh_of(stretch, level, old.origin + travel(stretch))
        mesh = Mesh(end.origin - travel(stretch), end.spacing, end.size, end.wall)
        peclet = -2.0 * drift(stretch) / stretch.variance  # the adjoint drifts the other way
        if i == 1:
            for j in range(mesh.size):
                start[j] = 0.0
            deposit(start, mesh, position(mesh, spot), 1.0 / mesh.spacing, peclet * mesh.spacing)
        else:
            project_survivors(
                density, old, log[starts[i - 1] : starts[i]], claims, start, mesh, peclet
            )
        _set_equations(bench, stretch, mesh, steps_of(stretch, level), start)
        march.march(bench.work, bench.lines, bench.bends, stepper)
        decay = math.exp(-stretch.intensity)
        unexpected = 0.0
        for j in range(mesh.size):
            unexpected += mesh.spacing * start[j] * u[j, _UNEXPECTED]
            density[j] = decay * u[j, _DENSITY]
        density[mesh.size - 1] = 0.0  # so that `resample` continues it as zero
        if not mesh.wall:
            density[0] = 0.0
            unexpected = -alive * math.expm1(-stretch.intensity)
        found.defaults[INTENSITY, i] = unexpected
        arrived, alive = alive - unexpected, 0.0
        wide = padded(end, end.spacing)
        resample(density, end, claims.trigger, wide)
        above = piecewise.integral_above(claims.trigger, wide, -math.inf)
        if mesh.wall:
            found.defaults[BARRIER, i] = arrived - above
        for region in log[starts[i] : starts[i + 1]]:
            rest = piecewise.integral_above(claims.trigger, wide, position(wide, region.high))
            mass, above = above - rest, rest
            found.receipts[i] += mass * region.received
            if region.outcome == Outcome.CONTINUE.value:
                alive += mass
            elif region.outcome >= Outcome.DEFAULT.value:
                found.defaults[
                    PAYMENT if region.outcome == Outcome.DEFAULT.value else BARRIER, i
                ] += mass


@inner
def project_survivors(
    density: Array,
    old: Mesh,
    regions: Records,
    claims: Claims,
    out: Array,
    new: Mesh,
    peclet: float,
) -> None:
    """Project the part of the density that lives on after a date onto the next mesh."""
    mesh, low = padded(new, old.spacing), -math.inf
    resample(density, old, claims.layers[0, 0], mesh)
    for k in range(len(regions)):
        piece = claims.pieces[k]
        piece.low, piece.high = low, position(mesh, regions[k].high)
        piece.constant[0] = piece.slope[0] = 0.0
        piece.layer = 0 if regions[k].outcome == Outcome.CONTINUE.value else piecewise.NO_LAYER
        low = piece.high
    fine, pieces = claims.trigger, claims.pieces[: len(regions)]
    piecewise.project(pieces, 0, claims.layers, claims.assets, mesh, peclet * mesh.spacing, fine)
    if new.spacing > mesh.spacing:
        coarsen(fine, mesh, out, new, peclet * new.spacing)
    else:
        for j in range(new.size):
            out[j] = fine[MARGIN + j]


@inner
def _set_equations(bench: Bench, stretch: Record, mesh: Mesh, steps: int, start: Array) -> None:
    """One lane carries the density. Beside a wall, a second goes backwards over the same stretch,
    for the chance that unexpected default comes before the barrier does.
    """
    u, lines, bends = bench.work[0], bench.lines, bench.bends
    for j in range(mesh.size):
        u[j, _DENSITY], u[j, _UNEXPECTED] = start[j], 0.0
    for line in (_DENSITY, _UNEXPECTED):
        equations.set_motion(lines, line, stretch, mesh, steps)
        if len(bends):
            equations.set_bends(bends, line, stretch, False, False)
    lines[march.DRIFT + 1, _DENSITY] *= -1.0
    lines[march.GAIN, _UNEXPECTED] = stretch.intensity
    lines[march.RISING, _UNEXPECTED] = march.UNBOUNDED
    lines[march.CAP, _UNEXPECTED] = -stretch.intensity
    lines[march.CAP + 1, _UNEXPECTED] = stretch.intensity
    for term in range(march.BEND_TERMS if len(bends) else 0):  # with time reversed
        sign = 1.0 if term % 2 else -1.0
        bends[march.DIFFUSION // 2, term, _DENSITY] *= sign
        bends[march.DRIFT // 2, term, _DENSITY] *= -sign
