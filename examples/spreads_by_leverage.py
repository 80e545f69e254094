"""How does the spread depend on leverage and maturity?"""

import pdepricer as pp

bond = pp.Bond.fixed(face=100, coupon_rate=0.06, maturity=10, recovery=pp.AssetRecovery(0.6))
deal = pp.Deal(bond, pp.Firm(assets=200, volatility=0.25), rates=0.04)

table = pp.sweep(deal, {"leverage": [0.3, 0.5, 0.7, 0.9], "maturity": [1, 2, 5, 10, 20]})
print("Spreads in basis points. They rise with maturity for a safe firm, and fall for a risky one.")
print((1e4 * table["spread"]).unstack().round(1))
