"""What the benchmarks share: the reference deals, and a clock."""

import json
import statistics
import time
from pathlib import Path

import pdepricer as pp

_FOLDER = Path(__file__).parents[1] / "tests" / "reference"
_CASES = {
    case["name"]: case
    for name in ("core", "covenants", "rates")
    for case in json.loads((_FOLDER / f"{name}.json").read_text())
}


def reference(name):
    """A reference deal, and its values by quadrature."""
    return pp.Deal.from_dict(_CASES[name]["deal"]), _CASES[name]["expect"]


def seconds(work, budget=1.0):
    """The median time of `work`, after one call to warm it, over about `budget` seconds."""
    work()
    times = []
    while sum(times) < budget or len(times) < 3:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def in_turns(jobs, rounds=15, budget=0.05):
    """The median time of each job. They take turns, so that a slow spell slows them all."""
    times = [[seconds(job, budget) for job in jobs.values()] for _ in range(rounds)]
    return dict(zip(jobs, map(statistics.median, zip(*times, strict=True)), strict=True))
