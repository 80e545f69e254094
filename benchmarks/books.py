"""A book against a loop of single prices, on two cores, and at 100,000 bonds.

python benchmarks/books.py
"""

import resource
import sys
import time

import numpy as np
from timing import in_turns

import pdepricer as pp


def mixed_bonds(count):
    """Half-yearly coupons for 2 to 12 years; a quarter have a barrier, and a quarter a call."""
    rng = np.random.default_rng(0)
    for k in range(count):
        maturity, coupon, recovery, *firm, rate = rng.uniform(
            [2, 0.03, 0.3, 110, 0.15, 0.00, 0.00, 0.02], [12, 0.09, 1, 300, 0.4, 0.03, 0.03, 0.06]
        ).tolist()
        covenants = [[], [pp.Barrier(75)], [], [pp.Call(102, times=[maturity - 1])]][k % 4]
        bond = pp.Bond.fixed(
            100, coupon, maturity, recovery=pp.AssetRecovery(recovery), covenants=covenants
        )
        yield pp.Deal(bond, pp.Firm(*firm[:2], payout=firm[2], intensity=firm[3]), rate)


def main():
    deals = list(mixed_bonds(4000))
    jobs = {"loop": lambda: [deal.price().bond for deal in deals]}
    jobs |= {n: lambda n=n: pp.price_many(deals, workers=n) for n in (1, 2)}
    loop, one, two = in_turns(jobs, rounds=7).values()
    print(f"4,000 bonds in a loop of price: {loop:.2f} s")
    print(f"price_many on one core: {one:.2f} s, {loop / one:.2f} times faster")
    print(f"price_many on two cores: {two:.2f} s, {one / two:.2f} times one core")
    for count in (10_000, 100_000):
        deals = list(mixed_bonds(count))
        start = time.perf_counter()
        pp.price_many(deals, workers=2)
        each = (time.perf_counter() - start) / count
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
        print(f"{count:,} bonds on two cores: {each * 1e6:.0f} µs each, peak {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
