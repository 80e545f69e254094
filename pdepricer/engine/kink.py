"""Dates that close in on today, for the kink of min(δV, Φ) in the recovery at unexpected default.

That kink is always fresh, so near today's assets it leaves an error that does not extrapolate.
"""

import math

from grids.jit import Array, Records

#: Each date is four times nearer than the last. Past five, rounding takes over.
_NEARER = [4.0**-k for k in range(1, 6)]


def early_times(times: Array, stretches: Records, gap: float, aim: float) -> list[float]:
    """The dates that bring that error within `aim`, for a kink `gap` from the assets in ln V."""
    found = []
    for i in range(1, len(times)):  # a first date just ahead does not spare the stretch after it
        start, end = times[i - 1], times[i]
        if 8 * start >= times[-1]:
            break
        if 8 * start < end:
            deviation = math.sqrt(stretches["variance"][i])
            # A measured bound, which falls eightfold with each date.
            size = stretches["intensity"][i] * deviation * math.exp(-0.5 * (gap / deviation) ** 2)
            count = math.ceil(math.log(max(2e-3 * size / aim, 1.0), 8))
            found += [end * share for share in _NEARER[:count] if end * share > 2 * start]
    return found
