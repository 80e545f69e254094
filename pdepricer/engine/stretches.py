"""The dynamics between dates, and the mesh that each stretch needs.

Row i describes the stretch that ends on date i; row 0 is unused. Its mesh is uniform in ln V, and
moves: with a live barrier, which is then its first node, or else with the forward price. In that
second frame a claim that is linear in V is a steady state, and there is next to no convection,
however large the drift is beside the volatility.
"""

import math
from typing import NamedTuple

import numpy as np

from grids.jit import Record, Records, brief, compiled, inline, inner, layout
from grids.lanes import WIDTH
from grids.mesh import Mesh
from schemes.march import BEND_TERMS

#: `variance`, `rate`, `payout` and `intensity` are integrals over the stretch. Where `bent`, the
#: first two do not accrue evenly, and the bends say how (see `schemes.march`; f runs backwards).
#: `barrier` is ln of its level at the end, `rise` how much that has grown since the start.
#: `plan` sets the rest: the mesh's range at the end, its length scale, a multiple of steps, and
#: the drift against a wall, in standard deviations.
STRETCH = layout(
    **dict.fromkeys(("variance", "rate", "payout", "intensity"), np.float64),
    **dict.fromkeys(("barrier", "rise", "rebate"), np.float64),
    **dict.fromkeys(("low", "high", "scale", "effort", "convection"), np.float64),
    **dict.fromkeys(("guarded", "wall", "dense", "bent"), np.bool_),
    variance_bend=(np.float64, BEND_TERMS),
    rate_bend=(np.float64, BEND_TERMS),
)

#: The fields that a nearly equal deal must share to have the very same meshes.
PLANNED = ("low", "high", "scale", "effort", "wall")

#: The largest length scale, in ln V, on which V itself still interpolates well.
_WIDEST_SCALE = 0.5
#: No contract looks at assets beyond e^±160 of the face value, and further out they may overflow.
HORIZON = 160.0
_FEWEST_NODES = 2 * WIDTH
#: A `Reach.first` that no timeline gets to.
NO_DATE = 2**62


class Reach(NamedTuple):
    """The range of ln V from which values are wanted, and how many standard deviations matter.

    Values are wanted there from date `first` on, and always along the way from today's assets,
    `spot`. If `first` is 1, no value is wanted today. No mesh goes more than `horizon` further.
    """

    spot: float
    low: float
    high: float
    first: int
    deviations: float
    horizon: float = HORIZON


class Level(NamedTuple):
    """A resolution: nodes to a length scale and steps to a stretch, and the same in windows."""

    nodes: float
    steps: int
    dense_nodes: float
    dense_steps: int


@inline
def travel(stretch: Record) -> float:
    """How far the mesh moves, in ln V, from the start of the stretch to its end."""
    return stretch.rise if stretch.wall else stretch.rate - stretch.payout  # type: ignore[no-any-return]


@inline
def drift(stretch: Record) -> float:
    """The mean change of ln V over the stretch, relative to the mesh."""
    return stretch.rate - stretch.payout - 0.5 * stretch.variance - travel(stretch)  # type: ignore[no-any-return]


@inner
def _resolve(stretch: Record) -> None:
    """Set the length scale that the mesh must resolve, and the steps that go with it."""
    deviation = math.sqrt(stretch.variance)
    # A drift away from a wall leaves a layer, and a high intensity cuts diffusion short.
    stretch.convection = abs(drift(stretch)) / deviation if stretch.wall else 0.0
    convection = min(stretch.convection, 32.0)
    layer = convection if drift(stretch) > 0 else max(math.sqrt(convection), convection / 4)
    refinement = max(1.0, deviation / _WIDEST_SCALE, layer, math.sqrt(stretch.intensity))
    stretch.scale = deviation / refinement
    stretch.effort = math.ceil(max(refinement, convection**1.5, stretch.intensity) - 0.25)


@brief
def plan(stretches: Records, reach: Reach) -> tuple[float, float]:
    """Choose each mesh. Returns the most length scales that any spans, and the total work."""
    low = high = reach.spot
    variance = 0.0
    for i in range(1, len(stretches)):
        stretch = stretches[i]
        if i >= reach.first:
            low, high = min(low, reach.low), max(high, reach.high)
        variance += stretch.variance
        spread = reach.deviations * math.sqrt(variance) + 0.5 * variance
        growth = stretch.rate - stretch.payout
        below, above = low + growth, high + growth
        if i >= reach.first:
            below, above = min(below, reach.low), max(above, reach.high)
        top = above
        stretch.wall = False
        if stretch.guarded:
            wobble = 0.0
            for term in range(BEND_TERMS):
                wobble += 0.25 * abs(stretch.rate_bend[term])
            stretch.wall = stretch.barrier > min(below, low + stretch.rise) - spread - wobble
            if stretch.wall:
                top = max(above, high + stretch.rise) + wobble
        bottom = max(below - spread, min(0.0, reach.spot) - reach.horizon)
        stretch.low = stretch.barrier if stretch.wall else bottom
        stretch.high = max(min(top + spread, max(0.0, reach.spot) + reach.horizon), stretch.low)
        low, high = below, above
        _resolve(stretch)
    if reach.first == 1:  # so that a first date just ahead does not make a wide mesh fine
        stretches[1].scale = max(stretches[1].scale, 0.1 * _WIDEST_SCALE)
    widest = work = 0.0
    for i in range(len(stretches) - 1, 0, -1):
        stretch, later = stretches[i], stretches[min(i + 1, len(stretches) - 1)]
        # Sharing a mesh saves interpolating between two.
        if later.dense == stretch.dense and 0.75 < later.scale / stretch.scale < 1.1:
            stretch.scale = later.scale
        widest = max(widest, (stretch.high - stretch.low) / min(stretch.scale, later.scale))
        work += (stretch.high - stretch.low) / stretch.scale * stretch.effort
    return widest, work


@inline
def steps_of(stretch: Record, level: Level) -> int:
    """The number of time steps across a stretch."""
    return int(stretch.effort) * (level.dense_steps if stretch.dense else level.steps)


@compiled
def mesh_of(stretch: Record, level: Level, anchor: float) -> Mesh:
    """The mesh at the end of a stretch. Unless it starts on a wall, it is in step with `anchor`."""
    spacing = stretch.scale / (level.dense_nodes if stretch.dense else level.nodes)
    origin = stretch.low
    if not stretch.wall:
        origin = anchor + math.floor((origin - anchor) / spacing) * spacing
    size = math.ceil((stretch.high - origin) / spacing) + 1
    if size < _FEWEST_NODES and not stretch.wall:
        origin -= (_FEWEST_NODES - size) // 2 * spacing
    return Mesh(origin, spacing, max(size, _FEWEST_NODES), stretch.wall)
