"""Marching WIDTH independent convection–diffusion problems across one interval each.

As f goes from 0 to 1, each line solves

    u_f = DIFFUSION' · u_xx + DRIFT' · u_x + GAIN · min(exp(RISING + x), exp(CAP))

with x = 0 at the first node, and no cap if GAIN is negative. Where WALL is set, that node is held
at EDGE · exp(EDGE_EXPONENT). Other ends are far fields, and feel the forcing alone.

A problem is a column of the `lines` array, whose rows are named below. Five quantities depend on
f. Each has a row for its value at 0 and the next for its change up to 1, and may bend away from
that straight line by f (1 − f) times a polynomial in 2f − 1, held in the array `bends`.
"""

import numpy as np

from grids import stencil
from grids.jit import Array, compiled, inline, inner
from grids.lanes import (
    WIDTH,
    Lanes,
    exp,
    floor,
    if_less,
    lane,
    load,
    minimum,
    polynomial,
    repeat,
    store,
)
from grids.stencil import BEHIND
from schemes import compact, tridiagonal
from schemes.steppers import Stepper, boundary_tilt, forcing_tilt, solves, weight

DIFFUSION, DRIFT, RISING, CAP, EDGE_EXPONENT = 0, 2, 4, 6, 8
SIZE, SPACING, STEPS, GAIN, WALL, EDGE = range(10, 16)
ROWS = 16
#: The shape of `bends` is (VARYING, BEND_TERMS, WIDTH); quantity q is at q // 2.
VARYING, BEND_TERMS = 5, 8
#: An exponent that puts RISING or CAP out of the other's way.
UNBOUNDED = 300.0

_OFFSETS = np.arange(float(WIDTH)) - BEHIND


@inline
def _bend(bends: Array, quantity: int, f: Lanes) -> Lanes:
    if len(bends) == 0:
        return repeat(0.0)
    return f * (1.0 - f) * polynomial(bends[quantity // 2], 2.0 * f - 1.0)


@inner
def _exponent(
    lines: Array, bends: Array, quantity: int, f: Lanes, width: Lanes, tilt: tuple[Lanes, Lanes]
) -> Lanes:
    """An exponent whose exponential is the quantity's mean over `width` around f, and its tilt."""
    change = load(lines, quantity + 1)
    square = (change * width) * (change * width)
    mean = square * (1 / 24 - square * (1 / 2880 - square * (1 / 181440)))
    straight = load(lines, quantity) + change * (f + tilt[0] + change * tilt[1])
    return straight + _bend(bends, quantity, f) + mean


@inner
def _pace(lines: Array, bends: Array, quantity: int, start: Lanes, span: Lanes) -> Lanes:
    """The mean derivative of a quantity over a span of f."""
    end = if_less(start + span, 1.0, start + span, 1.0)
    bent = _bend(bends, quantity, end) - _bend(bends, quantity, end - span)
    return load(lines, quantity + 1) + bent / span


@inner
def project_kinks(u: Array, lines: Array, place: Lanes, height: Lanes, peclet: Lanes) -> None:
    """Correct the sampled forcing where it meets its cap, at `place` nodes along each line."""
    offset = place - floor(place)
    for line in range(WIDTH):
        if lane(height, line) == 0.0 or not 0.0 < lane(place, line) < lines[SIZE, line] - WIDTH:
            continue
        within = lane(offset, line)
        jump = 1.0 - exp((load(_OFFSETS, 0) - within) * lines[SPACING, line])
        excess = lane(height, line) * jump * stencil.step_excess(within)
        first = int(lane(place, line)) - BEHIND
        if first > 0:
            for k in range(WIDTH):
                u[first + k, line] += lane(excess, k)
        elif lines[WALL, line]:
            for k in range(WIDTH):
                j = first + k
                image = stencil.mirror(lane(peclet, line), -j) if j < 0 else min(j, 1)
                u[abs(j), line] += image * lane(excess, k)


@inner
def _forcing(
    lines: Array, bends: Array, start: Lanes, end: Lanes, tilt: tuple[Lanes, Lanes]
) -> tuple[Lanes, Lanes, Lanes]:
    """The gain and the two exponents of the forcing that falls between two values of f."""
    middle, width = 0.5 * (start + end), end - start
    rising = _exponent(lines, bends, RISING, middle, width, tilt)
    return load(lines, GAIN) * width, rising, _exponent(lines, bends, CAP, middle, width, tilt)


@compiled
def march(work: Array, lines: Array, bends: Array, stepper: Stepper) -> None:
    """Advance `work[0]`, which is [node, line], from f = 0 to 1. `work[1:3]` is scratch space.

    A line with no STEPS is left alone. `bends` may be empty, which saves refactoring.
    """
    rows = most = 0
    for line in range(WIDTH):
        if lines[STEPS, line]:
            rows = max(rows, int(lines[SIZE, line]))
            most = max(most, int(lines[STEPS, line]))
    u, pivots, scratch = work[0][:rows], work[1][:rows], work[2][:rows]
    spacing, steps = load(lines, SPACING), load(lines, STEPS)
    ratio, last = exp(spacing), load(lines, SIZE) - 1.0
    unit = stepper.implicit / if_less(steps, 1.0, 1.0, steps)
    # A θ-step with forcing is the same as adding part of the forcing, stepping without it, and
    # adding the rest. So forcing goes in between the solves, a tile of time at each.
    elapsed = 0.0
    tile_end = if_less(steps, 1.0, 1.0, unit)
    gain, rising, cap = _forcing(
        lines, bends, if_less(steps, 1.0, 1.0, 0.0), tile_end, forcing_tilt(stepper, 0, unit)
    )
    peclet = lower = upper = number = implicit = repeat(0.0)
    count = solves(stepper, most)
    for solve in range(count + 1):
        w = weight(stepper, solve)
        live = if_less(elapsed * stepper.implicit + 1e-6, steps, 1.0, 0.0)
        if solve == 0 or (len(bends) and solve < count):
            diffusion = _pace(lines, bends, DIFFUSION, elapsed * unit, w * unit)
            peclet = _pace(lines, bends, DRIFT, elapsed * unit, w * unit) * spacing / diffusion
            lower, upper, mass = compact.coefficients(peclet)
            upper = if_less(upper, 1e-20, 1e-20, upper)  # which is 0 in the limit, and divides
            number = diffusion * unit / (spacing * spacing)
            implicit = number - mass
            tridiagonal.factor(implicit * lower, implicit * upper, last, pivots)
        forcing = gain * exp(rising), ratio, if_less(gain, 0.0, 0.0, gain * exp(cap))
        project_kinks(u, lines, (cap - rising) / spacing, forcing[2], peclet)
        if solve == count:
            _add_forcing(u, forcing)
            break
        elapsed += w
        done = if_less(elapsed * stepper.implicit + 1e-6, steps, elapsed * unit, 1.0)
        tile_start, tile_end = tile_end, if_less(done + unit, 1.0 - 1e-9, done + unit, 1.0)
        tilt = forcing_tilt(stepper, solve + 1, unit)
        gain, rising, cap = _forcing(lines, bends, tile_start, tile_end, tilt)
        # The wall must reach its value once this solve's share of the next tile is in.
        share = load(lines, GAIN) * (done - tile_start) * exp(minimum(rising, cap))
        tilt = boundary_tilt(stepper, solve + 1, unit)
        edge = load(lines, EDGE) * exp(
            _exponent(lines, bends, EDGE_EXPONENT, done, repeat(0.0), tilt)
        )
        matrix = implicit * lower, implicit * upper
        explicit = lower / upper, live * w * number * upper
        first = live * load(lines, WALL), edge - share
        tridiagonal.advance(u, pivots, scratch, matrix, explicit, forcing, first)


@inner
def _add_forcing(u: Array, forcing: tuple[Lanes, Lanes, Lanes]) -> None:
    rising, ratio, cap = forcing
    for j in range(len(u)):
        store(u, j, load(u, j) + minimum(rising, cap))
        rising = rising * ratio


def idle_lines() -> Array:
    """A `lines` array in which no line moves."""
    lines = np.zeros((ROWS, WIDTH))
    lines[DIFFUSION + 1] = lines[SPACING] = 1.0
    return lines
