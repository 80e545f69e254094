"""Adaptive integrals over time of jets, each round of which is one vectorised call."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from pdepricer.terms.checks import Array

_DEGREE = 32
# Chebyshev's extrema, drawn in by a hair: no kink can hide between the last node and the end, and
# a step function is still read on the right side of its break.
_NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE) * (1 - 1e-7)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_WEIGHTS = np.array([0 if k % 2 else 2 / (1 - k * k) for k in range(_DEGREE + 1)]) @ _TO_SERIES
#: What one interval may add to the error of the value and of its slope, as a share of the scale.
_TOLERANCES = np.array([[1e-13], [1e-10]])
_MAX_ROUNDS = 40
_MAX_SPLITS = 128


def integrate(jets: Callable[[Array], Array], edges: Array, scale: float) -> tuple[Array, float]:
    """The integral of a jet from `edges[0]` to `edges[-1]`, and a bound on its value's error.

    The integrand may jump at the edges, and behave as a square root after each. `scale` is the
    amount against which errors are judged.
    """
    starts, spans = edges[:-1], np.diff(edges)
    lows, length = np.zeros(len(starts)), 1.0  # intervals of u, where t = start + span · u²
    budget = _MAX_SPLITS + len(starts)
    total, error = np.zeros(3), 0.0
    for rounds_left in range(_MAX_ROUNDS, -1, -1):
        u = lows[:, None] + length * (1 + _NODES) / 2
        values = jets((starts[:, None] + spans[:, None] * u * u).ravel()).reshape(3, *u.shape)
        durations = spans * length * (2 * lows + length)
        errors = abs(values[:2] @ _TO_SERIES[-3:].T).max(axis=-1) * durations
        rough = (errors > scale * _TOLERANCES).any(axis=0)
        if not rounds_left or rough.sum() > budget:
            rough[:] = False  # what is left shows in the error
        total += ((values * u) @ _WEIGHTS * spans * length)[:, ~rough].sum(axis=1)
        error += errors[0, ~rough].sum()
        if not rough.any():
            break
        length /= 2
        starts, spans = np.tile(starts[rough], 2), np.tile(spans[rough], 2)
        lows = np.concatenate((lows[rough], lows[rough] + length))
    return total, float(error)
