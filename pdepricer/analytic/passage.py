"""A Brownian motion with drift that stops at zero: the method of images, safe from overflow."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import log_ndtr

from pdepricer.terms.checks import Array


@dataclass(frozen=True)
class Passage:
    """Y starts at `distance` > 0, with `drift` and `volatility` per year. Fields may be arrays.

    Methods return jets: a figure and its first two derivatives in the distance.
    """

    distance: Array | float
    drift: Array | float
    volatility: Array | float

    def in_asset_measure(self) -> "Passage":
        """The same motion with e^Y as numeraire."""
        return Passage(self.distance, self.drift + self.volatility**2, self.volatility)

    def above(self, level: ArrayLike, t: ArrayLike) -> Array:
        """The probability of not touching zero by `t`, and then being above `level`."""
        gap = self.drift * np.asarray(t) - np.maximum(level, 0.0)
        return np.asarray(self._term(0.0, 1.0, gap, t) - self._image(gap, t))

    def below(self, level: ArrayLike, t: ArrayLike) -> Array:
        """The probability of not touching zero by `t`, and then being below `level`."""
        # Differences of small tails, since the result may be multiplied by very large assets.
        mean = self.drift * np.asarray(t)
        gap = mean - np.maximum(level, 0.0)
        free = self._term(0.0, -1.0, -gap, t) - self._term(0.0, -1.0, -mean, t)
        return np.asarray(free - (self._image(mean, t) - self._image(gap, t)))

    def failed(self, level: ArrayLike, t: ArrayLike) -> Array:
        """One less `above`, as a sum of positive terms that stays accurate however small."""
        gap = self.drift * np.asarray(t) - np.maximum(level, 0.0)
        return np.asarray(self._term(0.0, -1.0, -gap, t) + self._image(gap, t))

    def touch(self, rate: ArrayLike, t: ArrayLike) -> Array:
        """The value of 1 paid on touching zero, if that is by `t`, discounted at `rate`."""
        rate, t, variance = np.asarray(rate), np.asarray(t), self.volatility**2
        # A negative rate can make the root imaginary; the two terms are then conjugate.
        root = np.emath.sqrt(self.drift**2 + 2 * rate * variance)
        root = np.where(np.asarray(self.drift) < 0, -root, root)
        far = self.drift + root
        near = 2 * rate / np.where(far == 0, 1.0, far)  # (root − drift) / σ², without cancelling
        first = self._term(-far / variance, -1.0, root * t, t)
        return np.asarray((first + self._term(near, -1.0, -root * t, t)).real)

    def _image(self, gap: ArrayLike, t: ArrayLike) -> NDArray[Any]:
        return self._term(-2 * self.drift / self.volatility**2, -1.0, gap, t)

    def _term(self, power: Any, sign: float, gap: Any, t: ArrayLike) -> NDArray[Any]:
        """The jet of e^(power·y) N((sign·y + gap) / σ√t) at y = distance."""
        width = self.volatility * np.sqrt(np.maximum(t, 1e-60))
        d, exponent = (sign * self.distance + gap) / width, power * self.distance
        whole = np.exp(exponent + log_ndtr(d))
        edge = sign * np.exp(exponent - d * d / 2) / (np.sqrt(2 * np.pi) * width)
        slope = power * whole + edge
        return np.array([whole, slope, power * (slope + edge) - sign * d * edge / width])
