"""How far is Longstaff and Schwartz's (1995) recursion from their model's exact price?

The recursion takes the logarithm of the assets to be Markov. It is while the rate is known in
advance, and there the gap is only that of its steps. Under a random rate, more steps leave it.
"""

import pdepricer as pp
from pdepricer import analytic

BARRIER, RECOVERY, STEPS = 100, 0.5, (200, 800)

firm = pp.Firm(assets=150, volatility=0.2, rate_correlation=-0.25)
payments = {"face": 100, "coupon_rate": 0.08, "maturity": 5, "frequency": 1}
model = {
    "default": "none",
    "recovery": pp.TreasuryRecovery(RECOVERY),
    "covenants": [pp.Barrier(BARRIER)],
}

print("rate volatility    exact" + "".join(f"{f'gap, {n} steps':>17}" for n in STEPS))
for volatility in (0, 0.01, 0.001**0.5, 0.06, 0.1):
    rates = pp.Vasicek(rate=0.04, speed=1, mean=0.06, volatility=volatility)
    exact = pp.price(pp.Bond.fixed(**payments, **model), firm, rates, tol=1e-5).bond
    recursions = (
        analytic.longstaff_schwartz(
            pp.Bond.fixed(**payments), firm, rates, barrier=BARRIER, recovery=RECOVERY, steps=n
        )
        for n in STEPS
    )
    gaps = "".join(f"{recursion.bond - exact:17.3f}" for recursion in recursions)
    print(f"{volatility:15.4f}{exact:9.3f}{gaps}")
