"""Single prices against QuantLib's finite-difference engines, at equal accuracy, in one run.

python benchmarks/speed.py
"""

import quantlib_peer
from timing import reference, seconds

import pdepricer as pp


def ours(name, tol, *figures):
    """The time of the public call, with any further figures read, once its error is checked."""
    deal, exact = reference(name)

    def price():
        result = pp.price(deal.bond, deal.firm, deal.rates, tol=tol)
        return result, [getattr(result, figure) for figure in figures]

    assert abs(price()[0].bond - exact["bond"]) <= tol * deal.bond.face
    return seconds(price)


def theirs(name, tol, cancelling=False):
    """QuantLib's time for the equity within the error that `tol` allows, and its settings."""
    deal, exact = reference(name)
    equity, allowed = quantlib_peer.pricer(deal), tol * max(deal.bond.face, deal.firm.assets)
    settings = quantlib_peer.quickest(equity, exact["equity"], allowed, cancelling=cancelling)
    return seconds(lambda: equity(settings)), settings


def main():
    times = {}
    for name, tol in (("merton-zero", 1e-6), ("reisz-perlich", 1e-6), ("merton-zero", 1e-8)):
        own = ours(name, tol)
        print(f"{name}, tol {tol:g}: {own * 1e3:.3f} ms")
        for cancelling in (False, True):
            peer, settings = times[name, tol, cancelling] = theirs(name, tol, cancelling)
            label = "with errors that cancel" if cancelling else "at its quickest"
            print(f"  QuantLib {label}: {peer * 1e3:.2f} ms, {peer / own:.1f} times ({settings})")
    option, _ = times["merton-zero", 1e-6, False]
    for label, own in (
        ("standard-bond, tol 1e-6", ours("standard-bond", 1e-6)),
        ("the same with its barriers", ours("standard-bond", 1e-6, "default_barriers")),
        ("longstaff-schwartz, tol 1e-5", ours("longstaff-schwartz", 1e-5)),
    ):
        print(f"{label}: {own * 1e3:.2f} ms, {own / option:.3f} of one option")
    firm = reference("standard-bond")[0].firm
    for years, frequency in ((10, 2), (10, 4), (30, 4), (30, 12)):
        deal = pp.Deal(pp.Bond.fixed(100, 0.06, years, frequency=frequency), firm, 0.04)
        print(f"{years * frequency} coupons in {years} years: {seconds(deal.price) * 1e3:.2f} ms")
    deal, _ = reference("standard-bond")
    print(f"20 coupons by closed form: {seconds(lambda: deal.price(method='closed-form')):.3f} s")


if __name__ == "__main__":
    main()
