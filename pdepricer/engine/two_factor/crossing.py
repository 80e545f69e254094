"""Taking the claims through one date, on the line of any short rate.

The rules are those of the one-factor engine. Each line brings its own record of the date.
"""

from typing import NamedTuple

import numpy as np

from grids.jit import Array, Record, Records, compiled
from grids.lanes import WIDTH
from grids.mesh import MARGIN, Mesh, fill_exponentials, padded
from grids.piecewise import TooManyPiecesError, project
from grids.transfer import coarsen, resample
from pdepricer.engine import events, sweep
from pdepricer.engine.answers import Occasion
from pdepricer.engine.custom import apply_custom
from pdepricer.engine.events import MAX_PIECES, REGION, TOO_MANY_PIECES, Claims
from pdepricer.engine.rules import Act
from pdepricer.engine.two_factor.problem import Course
from pdepricer.errors import InputError
from schemes import fitting


class Lines(NamedTuple):
    """Lines on a padded mesh. `values`, [line, claim, node], go in as they are after the date.

    `peclets` are the cell's beside a wall, in the stretch before the date.
    """

    values: Array
    dates: Records
    peclets: Array
    at_maturity: bool


@compiled
def _cross(job: Record, lines: Lines, acts: Array, claims: Claims, log: Records) -> bool:
    """Apply the acts to each line, and project it in place. The job counts the lines `passed`.

    Returns False on meeting a PYTHON act; call again to go on. The `log` numbers regions by line.
    """
    mesh, width = sweep.mesh_now(job), lines.values.shape[1]
    fill_exponentials(mesh, claims.assets)
    while job.passed < len(lines.dates):
        values, date = lines.values[job.passed], lines.dates[job.passed]
        if job.slot == 0:
            job.pieces = events.begin(claims.pieces, lines.at_maturity)
            for claim in range(width):
                source, target = values[claim], claims.layers[0, claim]
                for j in range(mesh.size):
                    target[j] = source[j]
        while job.slot < len(acts):
            act = acts[job.slot]
            job.slot += 1
            if act[0] == Act.PYTHON.value:
                return False
            if act[0] != Act.NONE.value:
                job.pieces = events.apply_rule(claims, job.pieces, mesh, act, date)
        pieces, peclet = claims.pieces[: job.pieces], lines.peclets[job.passed]
        job.logged = events.log_regions(pieces, mesh, date, job.passed, log, job.logged)
        for claim in range(width):
            project(pieces, claim, claims.layers, claims.assets, mesh, peclet, values[claim])
        job.passed, job.slot = job.passed + 1, 0
    return True


@compiled
def _resample_rows(rows: Array, source: Mesh, out: Array, target: Mesh) -> None:
    for k in range(len(rows)):
        resample(rows[k], source, out[k], target)


@compiled
def _coarsen_rows(rows: Array, source: Mesh, out: Array, target: Mesh, peclets: Array) -> None:
    for k in range(len(rows)):
        coarsen(rows[k], source, out[k], target, peclets[k])


def _resampled(values: Array, source: Mesh, target: Mesh) -> Array:
    """Smooth `values`, [..., node], on a padded mesh, with the spare entries that kernels need."""
    rows = np.zeros((values[..., 0].size, source.size + WIDTH))
    rows[:, : source.size] = values.reshape(len(rows), -1)
    out = np.zeros((len(rows), target.size + WIDTH))
    _resample_rows(rows, source, out, target)
    return out.reshape(*values.shape[:-1], -1)


def coarsened(values: Array, source: Mesh, target: Mesh, peclets: Array) -> Array:
    """Projected `values`, [line, ..., node], from the padded `target` to the target itself."""
    if target.spacing <= source.spacing:
        return values[..., MARGIN : MARGIN + target.size]
    rows = values.reshape(-1, values.shape[-1])
    out = np.zeros((len(rows), target.size))
    _coarsen_rows(rows, source, out, target, peclets.repeat(len(rows) // len(peclets)))
    return out.reshape(*values.shape[:-1], -1)


class Crossed(NamedTuple):
    """Lines just before a date: their projected `values`, and their regions, numbered by line."""

    values: Array
    log: Records


class OpenDate:
    """Date `index` of a course, on the mesh `onto`, which is padded and refined into its `mesh`.

    The claims just after it are `later`, [line, claim, node], on the next stretch's lines and its
    mesh `source`.
    """

    def __init__(self, course: Course, index: int, onto: Mesh, later: Array, source: Mesh) -> None:
        self.course, self.index, self._given = course, index, (later, source)
        self.mesh = padded(onto, source.spacing)
        self._later = _resampled(later, source, self.mesh)
        self.time = float(course.calendar.times[index])
        self.mean = float(course.problem.rate.mean(self.time))
        #: Whether values may have a jump or a kink across the lines.
        self.may_break = bool(
            course.problem.terms.bond.covenants and course.calendar.acts[index, :, 0].any()
        )
        self._claims = Claims.allocate(later.shape[1], self.mesh.size)
        self._job = np.zeros(1, sweep.JOB)

    def cross(
        self, offsets: Array, peclets: Array | float = 0.0, *, after: bool = False
    ) -> Crossed:
        """The lines at rates `offsets` above the mean, before the date's events or `after`."""
        course, index, later = self.course, self.index, self._later
        calendar, rates = course.calendar, self.mean + offsets
        at_maturity = index == len(calendar.times) - 1
        if at_maturity:
            values = np.zeros((len(offsets), *later.shape[1:]))
        else:
            shapes = course.basis.at(offsets / course.spreads[index + 1])
            values = (shapes @ later.reshape(len(later), -1)).reshape(-1, *later.shape[1:])
        dates = course.problem.rate.dates(calendar, index, rates)
        lines = Lines(values, dates, np.zeros(len(rates)) + peclets, at_maturity)
        acts = calendar.acts[index, : 0 if after else None]
        job = self._job[0]
        job["origin"], job["spacing"], job["size"], job["wall"] = self.mesh
        job["passed"] = job["logged"] = 0
        log = np.empty(MAX_PIECES * len(rates), REGION)
        try:
            while not _cross(job, lines, acts, self._claims, log):
                line, covenant = job["passed"], calendar.customs[int(job["slot"]) - 1]
                bond, count = course.problem.terms.bond, int(job["pieces"])
                occasion = Occasion(covenant, bond, dates[line], self.time, float(rates[line]))
                self._claims, job["pieces"] = apply_custom(occasion, self._claims, count, self.mesh)
        except TooManyPiecesError:
            raise InputError(TOO_MANY_PIECES) from None
        return Crossed(values, log[: job["logged"]].copy())

    def regions(self, offsets: Array) -> Records:
        """What happens on each of those lines, and where: rows of `REGION`, numbered by line."""
        logs = []
        for lines in fitting.batches(len(offsets), self._later[0].size + 4 * MAX_PIECES):
            logs.append(self.cross(offsets[lines]).log)
            logs[-1]["date"] += lines.start
        return np.concatenate(logs)

    def read(self, offset: float, points: Array, *, after: bool = False) -> tuple[Array, Records]:
        """[point, claim, derivative up to 2] at `points` in ln V on one line, and its regions."""
        later, source = self._given
        # A barrier that ends on this date cuts its own mesh short of the values after it.
        date = OpenDate(self.course, self.index, source, later, source) if after else self
        log = date.cross(np.array([offset]), after=after).log
        found = np.zeros((len(points), later.shape[1], 3))
        sweep.read_all(date._claims, date._job[0], points, found)
        return found, log
