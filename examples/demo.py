"""Price a real bond and a risky one on the grid, beside their closed forms, and plot the second."""

from pathlib import Path

import pdepricer as pp
from pdepricer.plot import surfaces


def compare(deal):
    grid, exact = deal.price(), deal.price(method="closed-form")
    print(f"  {'':8}{'grid':>18}{'closed form':>18}{'difference':>12}{'error estimate':>16}")
    for claim in ("bond", "equity"):
        ours, formula, error = (getattr(figures, claim) for figures in (grid, exact, grid.error))
        print(f"  {claim:8}{ours:18,.5f}{formula:18,.5f}{ours - formula:12.1e}{error:16.1e}")
    print(f"  spread {grid.spread * 1e4:z.1f} bp, ", end="")
    print(f"default by maturity {grid.default_probabilities[-1]:z.2%} (risk-neutral)\n")
    return grid


print("The first run compiles the solver, which takes a while. Later runs start at once.\n")
print("""Obligasi II Bank Lampung 2007, in millions of rupiah
  From Maruddani et al. (2013): assets 4,221,274, face 300,000, 11.85% for five years.
  The volatility, 0.2135, is that of the paper's 24 monthly asset values.
  Our assumptions: a flat rate of 5.75%, quarterly coupons, all five years still to run,
  no payout, no unexpected default, full recovery of the assets, and no other debt.
  The last leaves out the bank's deposits, which is why the bond comes out riskless.
""")
compare(
    pp.Deal(
        pp.Bond.fixed(face=300_000, coupon_rate=0.1185, maturity=5, frequency=4),
        pp.Firm(assets=4_221_274, volatility=0.2135),
        rates=0.0575,
    )
)

print("""A leveraged firm (made up): assets 140 against a ten-year 6% bond of face 100
  Volatility 0.25, payout 1%, unexpected default 1% a year, 60% of assets recovered, rate 4%.
""")
leveraged = compare(
    pp.Deal(
        pp.Bond.fixed(face=100, coupon_rate=0.06, maturity=10, recovery=pp.AssetRecovery(0.6)),
        pp.Firm(assets=140, volatility=0.25, payout=0.01, intensity=0.01),
        rates=0.04,
    )
)

picture = Path("surfaces.png")
surfaces(leveraged).savefig(picture, dpi=150)
print(f"Its equity and bond over time and assets: {picture.resolve()}")
