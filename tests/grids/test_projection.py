"""Interpolating, finding switches and projecting jumps, on functions that are known exactly."""

import math

import numba
import numpy as np
import pytest
from scipy.special import erfc

from grids import lanes
from grids.jit import layout
from grids.lanes import WIDTH
from grids.mesh import MARGIN, Mesh
from grids.piecewise import NO_LAYER, PIECE_FIELDS, TooManyPiecesError, project, split
from grids.transfer import coarsen, resample


def nodes(mesh):
    """With the spare entries that kernels need."""
    return mesh.origin + mesh.spacing * np.arange(mesh.size + 2 * WIDTH)


def one_piece(room=8):
    pieces = np.zeros(room, layout(**PIECE_FIELDS))
    pieces["low"], pieces["high"], pieces["layer"] = -np.inf, np.inf, NO_LAYER
    return pieces


def test_the_vector_exponential():
    @numba.njit
    def exponentials(x):
        for j in range(0, len(x), WIDTH):
            lanes.store(x, j, lanes.exp(lanes.load(x, j)))
        return x

    x = np.linspace(-690, 690, 1000 * WIDTH)
    assert exponentials(x.copy()) == pytest.approx(np.exp(x), rel=2e-13, abs=0)


def test_resampling_is_of_eighth_order():
    def error(spacing):
        source, target = (
            Mesh(0.0, spacing, round(9 / spacing), False),
            Mesh(3.01, 0.013, 200, False),
        )
        out = np.zeros(len(nodes(target)))
        resample(np.sin(nodes(source)), source, out, target)
        return abs(out - np.sin(nodes(target)))[: target.size].max()

    assert math.log2(error(0.4) / error(0.2)) == pytest.approx(8, abs=0.2)


def test_a_far_field_continues_as_a_linear_claim():
    source, target = Mesh(0.0, 0.05, 40, False), Mesh(-1.0, 0.05, 90, False)
    out = np.zeros(len(nodes(target)))
    resample(3 + 2 * np.exp(nodes(source)), source, out, target)
    assert out[: target.size] == pytest.approx(3 + 2 * np.exp(nodes(target)[: target.size]))


def test_switches_are_found_between_the_nodes():
    mesh, pieces = Mesh(0.03, 0.1, 100, False), one_piece()
    count = split(pieces, 1, 0, mesh, np.sin(nodes(mesh)))
    roots = mesh.origin + mesh.spacing * pieces["high"][: count - 1]
    assert roots == pytest.approx(np.pi * np.arange(1, 4), abs=1e-10)
    assert pieces["chosen"][:count].tolist() == [True, False, True, False]
    with pytest.raises(TooManyPiecesError):
        split(one_piece(3), 1, 0, mesh, np.sin(nodes(mesh)))


@pytest.mark.parametrize("jump", np.linspace(0, 0.1, 6))
def test_a_projected_jump_keeps_its_integral_wherever_it_falls(jump):
    mesh, pieces = Mesh(-8.0, 0.1, 161, False), one_piece()
    x = nodes(mesh)
    count = split(pieces, 1, 0, mesh, x - jump)
    pieces["constant"][1, 0] = 1.0
    out = np.zeros(len(x))
    project(pieces[:count], 0, np.zeros((1, 1, len(x))), np.exp(x), mesh, 0.0, out)
    exact = math.sqrt(math.pi) / 2 * erfc(jump)
    assert mesh.spacing * out @ np.exp(-(x**2)) == pytest.approx(exact, abs=1e-8)
    # So does its projection onto a mesh twice as coarse.
    coarse = Mesh(mesh.origin + MARGIN * 0.1, 0.2, 77, False)
    fewer = np.zeros(len(nodes(coarse)))
    coarsen(out, mesh, fewer, coarse, 0.0)
    assert coarse.spacing * fewer @ np.exp(-(nodes(coarse) ** 2)) == pytest.approx(exact, abs=2e-6)
