"""Refining a two-factor figure: first the count of rate lines, then the ladder in ln V and time.

The error across the lines falls faster than any power, so it is not extrapolated. It hardly
depends on the other resolution, so a coarse rung serves to measure it.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from grids.jit import Array
from grids.lanes import WIDTH
from pdepricer.engine.accuracy import check_finite
from pdepricer.engine.two_factor.problem import Course, Problem
from pdepricer.terms import checks
from schemes.extrapolation import Indices, climb

#: The counts of lines that are tried.
LINES = (8, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_GRID_LINES = 32

#: Gives a figure on a course, to within what the breaks across its lines may cost.
Evaluate: TypeAlias = Callable[[Course, float], Array]


class Refined(NamedTuple):
    """A figure, the error of each of its entries, and the finest course that gave it."""

    limits: Array
    errors: Array
    finest: Course


def refine(
    name: str, problem: Problem, evaluate: Evaluate, aim: float, relative: bool = False
) -> Refined:
    """Refine until each entry is within `aim`, or the work is too great.

    If `relative`, the error of an entry above 1 counts as a share of it.
    """
    ladder, grid, courses = problem.ladder, problem.accuracy.grid, []

    @cache
    def figure(size: int, lines: int) -> Array:
        values = evaluate(problem.at(size, lines), aim / 20)
        check_finite(name, values)
        return values

    if grid:
        lines, across = _whole_lanes(grid.rate_nodes or _GRID_LINES), np.zeros(1)
        checks.number("grid.rate_nodes", lines, WIDTH, LINES[-1])
        problem.check(ladder.sizes[-1], lines)
    else:
        problem.check(ladder.sizes[ladder.span - 1], LINES[1])
        lines, across = _choose_lines(problem, figure, aim / 3, relative)

    def stacked(sizes: Sequence[int], _: Indices) -> Array:
        courses.append(sizes[-1])
        counts = [_whole_lanes(lines * size // 2) if grid else lines for size in sizes]
        return np.array([figure(*at).ravel() for at in zip(sizes, counts, strict=True)])[:, None]

    largest = next((size - 1 for size in ladder.sizes if not problem.affords(size, lines)), np.inf)
    # Refining in ln V is of no use far below the error across the lines.
    worst = across.max(initial=0.0)
    target = aim - worst if worst < aim else worst / 2
    limits, errors = climb(ladder, stacked, target, np.array([largest]), relative=relative)
    shape = figure(courses[-1], lines).shape
    return Refined(
        limits.reshape(shape), errors.reshape(shape) + across, problem.at(courses[-1], lines)
    )


def _whole_lanes(lines: int) -> int:
    return -(-lines // WIDTH) * WIDTH


def _choose_lines(
    problem: Problem, figure: Callable[[int, int], Array], aim: float, relative: bool
) -> tuple[int, Array]:
    """A count of lines that is enough, or else the most affordable, and the error that it leaves."""
    ladder = problem.ladder
    pilot, needed = ladder.sizes[1], ladder.sizes[ladder.span - 1]
    lines, earlier = LINES[0], np.zeros(1)
    for more in LINES[1:]:
        if more > LINES[1] and not problem.affords(needed, more):
            break
        values = figure(pilot, more)
        change = abs(values - figure(pilot, lines)) / (
            np.maximum(abs(values), 1) if relative else 1
        )
        if lines == LINES[0] and change.max(initial=0.0) < aim / 10:
            return lines, 2 * change
        # Two counts can agree by chance, so the change before still counts for a little.
        lines, error, earlier = more, np.maximum(change, earlier / 20), change
        if error.max(initial=0.0) <= aim:
            break
    return lines, error
