"""The ADI scheme, the polynomials across its lines, and their fit to functions with breaks."""

import numpy as np
import pytest
from scipy.special import ndtr

import pdepricer as pp
from grids.mesh import Mesh
from schemes import adi, fitting, spectral


def wave_error(correlation, steps, nodes):
    """For u_f = (u_xx + u_zz)/2 + ρ u_xz + 0.3 u_x − 0.1 u, from a Gaussian in x times cos z."""
    basis = spectral.basis(32, 8.0)
    mesh = Mesh(-10.0, 20 / (nodes - 1), nodes, False)
    x, z = mesh.origin + mesh.spacing * np.arange(nodes), basis.nodes[:, None]

    def exact(f):
        centred = x + (0.3 + 1j * correlation) * f
        return (np.exp(1j * z - 0.6 * f - centred**2 / (2 + 2 * f)) / np.sqrt(1 + f)).real

    equation = adi.Equation(
        0.5,
        np.full(len(adi.fractions(steps)) - 1, 0.3),
        np.zeros(32),
        np.full(32, 0.1),
        0.5 * (basis.diffusion + z * basis.slope),
        correlation * basis.slope,
    )
    errors = adi.Solver(equation, mesh).advance(exact(0.0)) - exact(1.0)
    return abs(errors[abs(basis.nodes) < 1]).max()


@pytest.mark.parametrize("correlation", [-0.9, 0.9])
def test_second_order_in_time_and_fourth_in_space(correlation):
    in_time = [wave_error(correlation, steps, 801) for steps in (16, 32, 64)]
    in_space = [wave_error(correlation, 2000, nodes) for nodes in (41, 81, 161)]
    assert -np.diff(np.log2(in_time)) == pytest.approx(2, abs=0.1)
    assert -np.diff(np.log2(in_space)) == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize("correlation", [-0.9, 0.9])
def test_a_coupon_bond_converges_at_second_order(correlation):
    firm = pp.Firm(140, 0.25, intensity=0.02, rate_correlation=correlation)
    terms = {"coupon_style": "discounted", "recovery": pp.AssetRecovery(0.6)}
    deal = pp.Deal(
        pp.Bond.fixed(100, 0.06, 3, frequency=1, **terms), firm, pp.Vasicek(0.04, 0.3, 0.05, 0.03)
    )
    exact = deal.price(method="closed-form")
    errors = []
    for steps in (16, 32, 64):
        grid = pp.Grid(nodes=16 * steps, steps=steps, rate_nodes=24)
        result = deal.price(method="pde-2d", grid=grid)
        errors.append(abs(np.array([result.bond - exact.bond, result.equity - exact.equity])))
        assert (errors[-1] < [result.error.bond, result.error.equity]).all()
    assert -np.diff(np.log2(errors), axis=0) == pytest.approx(2, abs=0.15)


def test_a_wide_basis_has_the_spectrum_of_hermites_operator():
    rates = np.sort(-np.linalg.eigvals(spectral.basis(24, 10.0).diffusion).real)
    assert rates[:8] == pytest.approx(np.arange(8), abs=1e-8)


@pytest.mark.parametrize("edge", [-1.234, 0.0, 0.3, 2.9])
def test_the_fit_of_a_jump_keeps_its_moments(edge):
    basis = spectral.basis(16, 7.0)
    values, _ = fitting.fit(basis, lambda z: 1.0 * (z > edge)[:, None], lambda sums: sums, 1e-10)
    moments = (basis.weights * basis.nodes ** np.arange(2)[:, None]) @ values[:, 0]
    assert moments == pytest.approx([ndtr(-edge), float(spectral.density(edge))], abs=1e-8)
