"""Moving a function from one mesh to another."""

import math

from grids.jit import Array, compiled, inline, inner
from grids.lanes import WIDTH, lane, load, store
from grids.mesh import MARGIN, Mesh, position
from grids.stencil import BEHIND, cell_of, interpolate, mirror, weights


@inner
def _continued(values: Array, mesh: Mesh, place: float) -> float:
    """The a + b·eˣ through an end of the mesh, at a position past that end. Zero stays zero."""
    end, inward = (0, 1) if place < 0 else (mesh.size - 1, -1)
    if values[end] == 0.0:
        return 0.0
    if mesh.wall and place > 0:
        # A drift past a wall leaves a thin layer at the far end, whose slope would compound.
        inward, place = -(mesh.size // 4), min(place, 1.25 * mesh.size)
    growth = math.expm1((place - end) * mesh.spacing) / math.expm1(inward * mesh.spacing)
    return values[end] + (values[end + inward] - values[end]) * growth  # type: ignore[no-any-return]


@compiled
def resample(values: Array, source: Mesh, out: Array, target: Mesh) -> None:
    """Interpolate a smooth function onto a mesh that is no coarser, continuing it past the ends.

    Both arrays need WIDTH spare entries.
    """
    start, stride = position(source, target.origin), target.spacing / source.spacing
    last = source.size - 1
    shared = shared_end = 0
    shift = math.floor(start + 0.5)
    if stride == 1.0 and abs(start - shift) < 1e-7:
        shared, shared_end = max(0, -shift), min(target.size, source.size - shift)
        for j in range(shared, shared_end, WIDTH):
            store(out, j, load(values, j + shift))
    lowest = -MARGIN - 1e-6 if source.wall else 0.0
    j = 0
    while j < target.size:
        if j == shared and shared < shared_end:
            j = shared_end
            continue
        place = start + j * stride
        if lowest <= place <= last:
            out[j] = interpolate(values, cell_of(place, source.size), place)
        else:
            out[j] = _continued(values, source, place)
        j += 1


@inline
def deposit(out: Array, mesh: Mesh, place: float, amount: float, peclet: float) -> None:
    """Spread a point load over the nodes around it. `peclet` is the cell's, for a wall."""
    cell = math.floor(place)
    loads, first = weights(place - cell) * amount, cell - BEHIND
    if 0 < first <= mesh.size - WIDTH:
        store(out, first, load(out, first) + loads)
        return
    for k in range(WIDTH):
        j = first + k
        if mesh.wall and -MARGIN <= j <= 0:
            out[-j] += lane(loads, k) * mirror(peclet, -j) if j else 0.0
        elif 0 <= j < mesh.size:
            out[j] += lane(loads, k)


@inner
def _restrict(
    values: Array, source: Mesh, out: Array, target: Mesh, base: float, peclet: float
) -> None:
    """Project a function onto a coarser mesh, keeping its integral against smooth functions.

    The function counts as `base` outside the source. `peclet` is the target's, for its wall.
    """
    start, stride = position(target, source.origin), source.spacing / target.spacing
    for j in range(target.size):
        out[j] = base
    for i in range(source.size):
        deposit(out, target, start + i * stride, stride * (values[i] - base), peclet)


@compiled
def coarsen(values: Array, source: Mesh, out: Array, target: Mesh, peclet: float) -> None:
    """Project a function, which need not be smooth, from a padded `target` onto the target."""
    origin, size = source.origin + MARGIN * source.spacing, source.size - 2 * MARGIN
    base = values[MARGIN] if target.wall else 0.0
    _restrict(values[MARGIN:], Mesh(origin, source.spacing, size, False), out, target, base, peclet)
    # At a far field the projection would need values beyond the mesh; samples serve there.
    for j in range(target.size):
        if j >= target.size - MARGIN - 1 or (j <= MARGIN and not target.wall):
            place = position(source, target.origin + j * target.spacing)
            out[j] = interpolate(values, cell_of(place, source.size), place)
