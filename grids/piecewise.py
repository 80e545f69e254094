"""Piecewise smooth functions: finding where they switch, and projecting them onto a mesh.

A function has up to WIDTH components, and is a list of pieces. On a piece, component c is

    constant[c] + slope[c] · eˣ + layers[layer, c]

where a layer holds values that are smooth across the whole mesh (none if `layer` is NO_LAYER).
The mesh is a padded one, and the ends of a piece are positions on it, counted in nodes.
"""

import math

import numpy as np

from grids import stencil
from grids.jit import Array, Record, Records, compiled, inner
from grids.lanes import WIDTH, lane, load, store, total
from grids.mesh import MARGIN, Mesh
from grids.stencil import BEHIND, cell_of, interpolate

NO_LAYER = -1
#: The fields of a piece; callers may add their own. `chosen` is set by `split` and `divide`.
PIECE_FIELDS = {
    "constant": (np.float64, WIDTH),
    "slope": (np.float64, WIDTH),
    "low": np.float64,
    "high": np.float64,
    "layer": np.int64,
    "chosen": np.bool_,
}
#: Pieces narrower than this many nodes are rounding error.
_SLIVER = 1e-9


class TooManyPiecesError(OverflowError):
    """A function switches more often than its list of pieces can hold."""


@inner
def divide(pieces: Records, count: int, index: int, place: float, above: bool) -> int:
    """Choose the part of a piece `above` a position, or else below. Returns the new count."""
    piece = pieces[index]
    if place <= piece.low + _SLIVER or place >= piece.high - _SLIVER:
        piece.chosen = above == (place <= piece.low + _SLIVER)
        return count
    if count == len(pieces):
        raise TooManyPiecesError
    for k in range(count, index, -1):
        pieces[k] = pieces[k - 1]
    upper = pieces[index + 1]
    piece.high = upper.low = place
    piece.chosen, upper.chosen = not above, above
    return count + 1


@inner
def _root(row: Array, cell: int, low: float, high: float, at_low: float, at_high: float) -> float:
    """The sign change inside a bracket: Newton's method, bisecting when it would leave."""
    place = low + (high - low) * at_low / (at_low - at_high)
    for _ in range(60):
        value = interpolate(row, cell, place)
        if (value > 0) == (at_low > 0):
            low = place
        else:
            high = place
        step = value / stencil.slope(row, cell, place)
        if not low <= place - step <= high:
            place = 0.5 * (low + high)
        elif abs(step) < 1e-6:  # quadratic convergence leaves 1e-12
            return place - step
        else:
            place -= step
    return place


@inner
def clip(mesh: Mesh, place: float) -> float:
    """The nearest position that is not in the padding."""
    return min(max(place, MARGIN), mesh.size - 1.0 - MARGIN)


@compiled
def split(pieces: Records, count: int, index: int, mesh: Mesh, row: Array) -> int:
    """Cut a piece where a smooth `row` changes sign, and choose the parts where it is positive.

    Returns the new count. Beyond the mesh, the row keeps the sign that it has at the end.
    """
    start, end = clip(mesh, pieces[index].low), clip(mesh, pieces[index].high)
    at_start = interpolate(row, int(start), start)
    positive = pieces[index].chosen = at_start > 0
    for j in range(int(start) + 1, math.ceil(end) + 1):
        value = row[j] if j <= end else interpolate(row, j - 1, end)
        if (value > 0) != positive:
            low, at_low = (j - 1.0, row[j - 1]) if j - 1 > start else (start, at_start)
            place = _root(row, j - 1, low, min(float(j), end), at_low, value)
            positive = not positive
            before, count = count, divide(pieces, count, index, place, positive)
            index += count - before
    return count


@inner
def _branch(piece: Record, component: int, layers: Array, growth: Array, j: int) -> Array:
    """A piece's own values at WIDTH nodes from `j`, whether or not they lie on it."""
    values = piece.constant[component] + piece.slope[component] * load(growth, j)
    if piece.layer != NO_LAYER:
        values = values + load(layers[piece.layer, component], j)
    return values  # type: ignore[no-any-return]


@compiled
def project(
    pieces: Records,
    component: int,
    layers: Array,
    growth: Array,
    mesh: Mesh,
    peclet: float,
    out: Array,
) -> None:
    """Write the nodal values that stand for one component, with its jumps and kinks.

    `growth` holds eˣ at the nodes, and every row needs WIDTH spare entries. On a wall, the value is
    the limit from above: a compact scheme needs that to keep its order. `peclet` is the cell
    Péclet number there.
    """
    first, last = 0, len(pieces) - 1
    while pieces[first].high <= MARGIN + 1e-7:
        first += 1
    while pieces[last].low >= mesh.size - 1 - MARGIN:
        last -= 1
    for k in range(first, last + 1):
        start = 0 if k == first else int(pieces[k].low) + 1
        for j in range(start, mesh.size if k == last else int(pieces[k].high) + 1, WIDTH):
            store(out, j, _branch(pieces[k], component, layers, growth, j))
    for k in range(first, last):
        place = pieces[k].high
        j = int(place) - BEHIND
        jump = _branch(pieces[k + 1], component, layers, growth, j)
        jump = jump - _branch(pieces[k], component, layers, growth, j)
        excess = jump * stencil.step_excess(place - int(place))
        on_wall = out[MARGIN]
        store(out, j, load(out, j) + excess)
        if mesh.wall and j <= MARGIN:
            out[MARGIN] = on_wall
            for depth in range(1, MARGIN - j + 1):
                image = stencil.mirror(peclet, depth)
                out[MARGIN + depth] += image * lane(excess, MARGIN - depth - j)


@inner
def evaluate(
    piece: Record, component: int, layers: Array, mesh: Mesh, place: float
) -> tuple[float, float, float]:
    """One component of a piece at a position, with its first two derivatives in x."""
    exponential = piece.slope[component] * math.exp(mesh.origin + place * mesh.spacing)
    value = piece.constant[component] + exponential
    if piece.layer == NO_LAYER:
        return value, exponential, exponential
    row, cell = layers[piece.layer, component], cell_of(place, mesh.size)
    return (
        value + interpolate(row, cell, place),
        exponential + stencil.slope(row, cell, place) / mesh.spacing,
        exponential + stencil.curvature(row, cell, place) / mesh.spacing**2,
    )


@inner
def integral_above(row: Array, mesh: Mesh, place: float) -> float:
    """The integral in x, from a position upwards, of a smooth row that dies away at the top."""
    place = clip(mesh, place)
    cell = int(place)
    area = total(stencil.step_excess(place - cell) * load(row, cell - BEHIND))
    for j in range(cell + 1, mesh.size - MARGIN):
        area += row[j]
    return area * mesh.spacing  # type: ignore[no-any-return]
