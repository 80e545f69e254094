"""The backward sweep: from maturity to today, for a bundle of jobs side by side in vector lanes.

A job is one deal at one resolution. Each of its claims takes one lane of `schemes.march`.
"""

import math
from typing import NamedTuple

import numpy as np

from grids.jit import Array, Record, Records, brief, compiled, inline, inner, layout
from grids.lanes import WIDTH
from grids.mesh import MARGIN, Mesh, fill_exponentials, padded, position
from grids.piecewise import evaluate, project
from grids.transfer import coarsen, resample
from pdepricer.engine import equations, events
from pdepricer.engine.events import Claims
from pdepricer.engine.rules import Act
from pdepricer.engine.stretches import Level, drift, mesh_of, steps_of, travel
from schemes import march
from schemes.steppers import Stepper

#: The fields that a caller sets, in order. The job's dates are `count` rows of the batch from
#: `first`, and its acts `slots` to a date from `first_act`. `spot` is ln of today's assets. The
#: last four are a Level.
_GIVEN = {
    **dict.fromkeys(("first", "first_act", "count", "slots", "recovery"), np.int64),
    **{"payout_to_equity": np.bool_, "spot": np.float64},
    **{"nodes": np.float64, "steps": np.int64, "dense_nodes": np.float64, "dense_steps": np.int64},
}
#: The sweep's own state: the dates `passed`, the next `slot` plus one if the date is open, the
#: regions `logged`, the mesh that the claims are on, and what happens to the bond today.
_STATE = {
    **dict.fromkeys(("passed", "slot", "pieces", "logged", "size", "outcome"), np.int64),
    **dict.fromkeys(("anchor", "origin", "spacing"), np.float64),
    "wall": np.bool_,
}
JOB = layout(**_GIVEN, **_STATE)
UNSTARTED = (0,) * len(_STATE)


class Batch(NamedTuple):
    """The timelines of several deals, end to end."""

    dates: Records
    stretches: Records
    acts: Array  # [act, 3]


class Bench(NamedTuple):
    """Working storage for the march, and two rows on which claims change mesh."""

    work: Array
    lines: Array
    bends: Array
    rows: Array


@inline
def mesh_now(job: Record) -> Mesh:
    """The padded mesh of an open date, and otherwise the mesh at the start of the last stretch."""
    return Mesh(job.origin, job.spacing, job.size, job.wall)


@inline
def _move_to(job: Record, mesh: Mesh) -> None:
    job.origin, job.spacing, job.size, job.wall = mesh


@inline
def _level(job: Record) -> Level:
    return Level(job.nodes, job.steps, job.dense_nodes, job.dense_steps)


@inner
def _open_date(job: Record, stretch: Record, lane: int, claims: Claims, bench: Bench) -> None:
    """Bring the claims out of their lanes, onto the finer of the meshes either side of the date."""
    old = new = mesh_now(job)
    if job.passed < job.count - 1:
        job.anchor = old.origin if job.passed else job.spot
        new = mesh_of(stretch, _level(job), job.anchor)
    mesh = padded(new, old.spacing if job.passed else new.spacing)
    _move_to(job, mesh)
    fill_exponentials(mesh, claims.assets)
    job.pieces, job.slot = events.begin(claims.pieces, job.passed == 0), 1
    if job.passed:
        u, row = bench.work[0], bench.rows[0]
        for claim in range(claims.layers.shape[1]):
            for j in range(old.size):
                row[j] = u[j, lane + claim]
            resample(row, old, claims.layers[0, claim], mesh)


@inner
def _close_date(
    job: Record, stretch: Record, date: Record, lane: int, claims: Claims, bench: Bench
) -> None:
    """Project the claims into their lanes, and set their equations for the stretch before."""
    mesh, u = mesh_now(job), bench.work[0]
    new = mesh_of(stretch, _level(job), job.anchor)
    peclet = 2.0 * drift(stretch) / stretch.variance
    discount = math.exp(-stretch.rate - stretch.intensity)
    pieces, steps = claims.pieces[: job.pieces], steps_of(stretch, _level(job))
    for claim in range(claims.layers.shape[1]):
        row, line = bench.rows[0], lane + claim
        project(pieces, claim, claims.layers, claims.assets, mesh, peclet * mesh.spacing, row)
        if new.spacing > mesh.spacing:
            coarsen(row, mesh, bench.rows[1], new, peclet * new.spacing)
        row = bench.rows[1] if new.spacing > mesh.spacing else row[MARGIN:]
        for j in range(new.size):
            u[j, line] = discount * row[j]
        equations.set_motion(bench.lines, line, stretch, new, steps)
        cap, edge = equations.set_income(bench.lines, line, claim, job, stretch, date, new)
        if len(bench.bends):
            equations.set_bends(bench.bends, line, stretch, cap, edge)
    _move_to(job, Mesh(new.origin - travel(stretch), new.spacing, new.size, new.wall))


@inner
def read(claims: Claims, job: Record, x: float, out: Array) -> int:
    """Write each claim at ln V = x on the open date, with two derivatives. Returns its outcome."""
    mesh = mesh_now(job)
    place, k = position(mesh, x), 0
    while k < job.pieces - 1 and claims.pieces[k].high <= place:
        k += 1
    for claim in range(claims.layers.shape[1]):
        value, slope, curvature = evaluate(claims.pieces[k], claim, claims.layers, mesh, place)
        out[claim, 0], out[claim, 1], out[claim, 2] = value, slope, curvature
    return claims.pieces[k].outcome  # type: ignore[no-any-return]


@compiled
def read_all(claims: Claims, job: Record, points: Array, out: Array) -> None:
    """`read` at each of the points."""
    for k in range(len(points)):
        read(claims, job, points[k], out[k])


@brief
def most_nodes(jobs: Records, stretches: Records) -> tuple[int, int]:
    """Bounds on the size of the meshes that the jobs march on, and of those on their dates."""
    marching = passing = 0
    for job in jobs:
        finest = math.inf
        for i in range(job.first + job.count - 1, job.first, -1):
            own = mesh_of(stretches[i], _level(job), stretches[i].low)
            mesh = Mesh(own.origin, own.spacing, own.size + 2, own.wall)  # whatever the anchor
            marching = max(marching, mesh.size)
            passing, finest = max(passing, padded(mesh, finest).size), mesh.spacing
    return marching, passing


@inner
def _pass_date(
    job: Record, lane: int, batch: Batch, claims: Claims, bench: Bench, log: Records, today: Array
) -> bool:
    """Take a job through its next date. Returns False if it stops for Python on the way."""
    index = job.count - 1 - job.passed
    date, stretch = batch.dates[job.first + index], batch.stretches[job.first + index]
    if job.slot == 0:
        _open_date(job, stretch, lane, claims, bench)
    mesh = mesh_now(job)
    while job.slot <= job.slots:
        act = batch.acts[job.first_act + index * job.slots + job.slot - 1]
        job.slot += 1
        if act[0] == Act.PYTHON.value:
            return False
        if act[0] != Act.NONE.value:
            job.pieces = events.apply_rule(claims, job.pieces, mesh, act, date)
    if len(log):
        pieces = claims.pieces[: job.pieces]
        job.logged = events.log_regions(pieces, mesh, date, index, log, job.logged)
    if index:
        _close_date(job, stretch, date, lane, claims, bench)
    else:
        job.outcome = read(claims, job, job.spot, today)
    job.passed, job.slot = job.passed + 1, 0
    return True


@compiled
def sweep(
    jobs: Records,
    batch: Batch,
    claims: Claims,
    bench: Bench,
    stepper: Stepper,
    log: Records,
    today: Array,
) -> bool:
    """Run the jobs. What `read` gives for job k goes to `today[k]`, and its regions to `log[k]`.

    Returns False on meeting a PYTHON act, with the date open in `claims`; call again to go on.
    Only a job on its own can be resumed.
    """
    width = claims.layers.shape[1]
    for start in range(0, len(jobs), WIDTH // width):
        marching = True
        while marching:
            marching = False
            for line in range(WIDTH):
                bench.lines[march.STEPS, line] = 0.0
            for k in range(start, min(start + WIDTH // width, len(jobs))):
                job = jobs[k]
                if job.passed < job.count:
                    if not _pass_date(
                        job, (k - start) * width, batch, claims, bench, log[k], today[k]
                    ):
                        return False
                    marching |= job.passed < job.count
            if marching:
                march.march(bench.work, bench.lines, bench.bends, stepper)
    return True
