"""Running sweeps: packing problems for the kernel, and serving it when it stops for Python."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from grids.jit import Array, Record, Records
from grids.lanes import WIDTH, aligned_zeros
from grids.mesh import Mesh
from grids.piecewise import TooManyPiecesError
from pdepricer.engine import sweep
from pdepricer.engine.answers import Occasion
from pdepricer.engine.calendar import Calendar
from pdepricer.engine.custom import apply_custom
from pdepricer.engine.events import REGION, TOO_MANY_PIECES, Claims
from pdepricer.engine.problem import Problem
from pdepricer.engine.rules import Act
from pdepricer.engine.stretches import Level
from pdepricer.engine.timeline import RECOVERY_KINDS, Timeline
from pdepricer.errors import InputError
from schemes import march
from schemes.steppers import SCHEMES

#: Called on a watched date with its index, whether its events are still to be applied (that is,
#: whether it is just after them in time), the claims and the job.
Watcher: TypeAlias = Callable[[int, bool, Claims, Record], None]

_NO_BENDS = np.zeros((0, march.BEND_TERMS, WIDTH))
_IDLE = march.idle_lines()


class Task(NamedTuple):
    """One problem at one resolution."""

    problem: Problem
    timeline: Timeline
    level: Level


class Swept(NamedTuple):
    """For each task: `today[task, claim]`, the value and two derivatives in ln V; its job's last
    state; and the first `job["logged"]` regions of its `log`, from maturity back.
    """

    today: Array
    jobs: Records
    log: Records


def task(problem: Problem, size: int) -> Task:
    """The problem at one size of its ladder."""
    return Task(problem, *problem.at(size))


def run(tasks: Sequence[Task], *, claims: int = 2, regions: int = 0) -> Swept:
    """Sweep the tasks side by side, with that many `claims` and room for that many `regions`.

    Either all of them have a user's covenant or none has, and likewise a curved rate or variance.
    """
    if len(tasks) > 1 and tasks[0].problem.has_customs:
        alone = [_run([t], claims, regions, None) for t in tasks]
        return Swept(*map(np.concatenate, zip(*alone, strict=True)))
    return _run(tasks, claims, regions, None)


def regions_of(tasks: Sequence[Task]) -> list[Records]:
    """What happens on each date of each task, and where: `REGION`s by rising date and assets."""
    room = 8 * max(len(one.timeline.calendar.times) for one in tasks)
    swept = run(tasks, regions=room)
    counts = swept.jobs["logged"].tolist()
    if max(counts) > room:
        swept = run(tasks, regions=max(counts))
    logs = (log[:count] for log, count in zip(swept.log, counts, strict=True))
    return [log.take(log["date"].argsort(kind="stable")) for log in logs]


def watch(one: Task, dates: Any, watcher: Watcher) -> None:
    """Sweep one task, and show the `watcher` the claims on either side of those dates' events."""
    calendar = one.timeline.calendar
    acts = np.pad(calendar.acts, ((0, 0), (1, 1), (0, 0)))
    acts[dates, 0, 0] = acts[dates, -1, 0] = Act.PYTHON
    customs = {slot + 1: covenant for slot, covenant in calendar.customs.items()}
    watched = one.timeline._replace(calendar=calendar._replace(acts=acts, customs=customs))
    _run([one._replace(timeline=watched)], 2, 0, watcher)


def _joined(arrays: list[Any]) -> Any:
    # np.concatenate would compare the dtypes of each pair, field by field.
    if len(arrays) == 1:
        return arrays[0]
    return np.frombuffer(bytearray().join([a.tobytes() for a in arrays]), arrays[0].dtype)


def _pack(tasks: Sequence[Task]) -> tuple[Records, sweep.Batch]:
    lines: list[Timeline] = []
    places: dict[int, tuple[Any, ...]] = {}
    rows, first, first_act = [], 0, 0
    for problem, line, level in tasks:
        if (place := places.get(id(line))) is None:
            terms, (count, slots, _) = problem.terms, line.calendar.acts.shape
            recovery = RECOVERY_KINDS.index(terms.bond.recovery.kind)
            place = first, first_act, count, slots, recovery, terms.firm.payout_to_equity
            places[id(line)] = place = (*place, problem.spot)
            first, first_act = first + count, first_act + count * slots
            lines.append(line)
        rows.append(place + level + sweep.UNSTARTED)
    batch = sweep.Batch(
        _joined([line.calendar.dates for line in lines]),
        _joined([line.stretches for line in lines]),
        _joined([line.calendar.acts for line in lines]).reshape(-1, 3),
    )
    return np.array(rows, sweep.JOB), batch


def workbench(marching: int, passing: int, bent: bool) -> sweep.Bench:
    """Storage for meshes of up to that many nodes between dates, and on them."""
    bends = np.zeros((march.VARYING, march.BEND_TERMS, WIDTH)) if bent else _NO_BENDS
    rows = np.zeros((2, max(marching, passing) + 2 * WIDTH))
    return sweep.Bench(aligned_zeros(3, marching), _IDLE.copy(), bends, rows)


def _run(tasks: Sequence[Task], width: int, regions: int, watcher: Watcher | None) -> Swept:
    jobs, batch = _pack(tasks)
    marching, passing = sweep.most_nodes(jobs, batch.stretches)
    bench = workbench(marching, passing, tasks[0].problem.model.curved)
    claims = Claims.allocate(width, passing)
    swept = Swept(np.zeros((len(jobs), width, 3)), jobs, np.empty((len(jobs), regions), REGION))
    stepper = SCHEMES[tasks[0].problem.accuracy.scheme].stepper
    try:
        while not sweep.sweep(jobs, batch, claims, bench, stepper, swept.log, swept.today):
            claims = _serve(tasks[0].problem, tasks[0].timeline.calendar, jobs[0], claims, watcher)
    except TooManyPiecesError:
        raise InputError(TOO_MANY_PIECES) from None
    return swept


def _serve(
    problem: Problem, calendar: Calendar, job: Record, claims: Claims, watcher: Watcher | None
) -> Claims:
    """Do what the kernel stopped for. Returns the claims, which may have moved."""
    index, slot = int(job["count"] - 1 - job["passed"]), int(job["slot"]) - 2
    if slot not in calendar.customs:
        assert watcher is not None
        watcher(index, slot == 0, claims, job)
        return claims
    time, bond = float(calendar.times[index]), problem.terms.bond
    # The forward rate, over a span too short for a curve to bend.
    rate = float(np.diff(problem.terms.rates.integral([time, time + 1e-6]))[0] / 1e-6)
    occasion = Occasion(calendar.customs[slot], bond, calendar.dates[index], time, rate)
    mesh = Mesh(job["origin"], job["spacing"], int(job["size"]), bool(job["wall"]))
    claims, job["pieces"] = apply_custom(occasion, claims, int(job["pieces"]), mesh)
    return claims
