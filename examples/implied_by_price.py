"""A bond trades at 96. What does that say about its issuer, and what coupon would sell at par?"""

import pdepricer as pp

bond = pp.Bond.fixed(face=100, coupon_rate=0.05, maturity=5, recovery=pp.FaceRecovery(0.4))
deal = pp.Deal(bond, pp.Firm(assets=220, volatility=0.25), rates=0.04)
print(f"The model's price is {deal.price().clean:.2f}. Any one of these would make it 96:")
for name in ("assets", "volatility", "intensity"):
    value = pp.implied(deal, name, clean=96)
    print(f"  {name} {value:.4g} in place of {getattr(deal.firm, name):g}")

print(f"The firm as it stands could borrow at par at {pp.par_coupon(deal, between=(0, 0.1)):.3%}.")
