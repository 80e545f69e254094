"""What is a firm's bond worth, given its equity's history and the day's yields (both simulated)?"""

from pathlib import Path

import pandas as pd

import pdepricer as pp

tables = Path(__file__).parent / "tables"
history = pd.read_csv(tables / "firm.csv", index_col="date", parse_dates=True)
yields = pd.read_csv(tables / "yields.csv", index_col="date").iloc[-1] / 100

curve = pp.calibrate.nelson_siegel([0.25, 0.5, 1, 2, 5, 10, 30], yields).rates
bond = pp.Bond.fixed(100, 0.06, 5, recovery=pp.AssetRecovery(0.6), covenants=[pp.Barrier(75)])
fits = {
    "Merton's call": pp.calibrate.duan(
        history.equity, history.liabilities, rate=curve.zero_yield(5), horizon=5
    ),
    "this very bond": pp.calibrate.duan_bond(history.equity, bond, curve, as_of="each"),
}

print(f"The equity is worth {history.equity.iloc[-1]:.2f} today.\n")
print(f"{'Calibrated to':<16}{'assets':>8}{'volatility':>12}{'equity':>8}{'bond':>8}")
for name, fit in fits.items():
    firm = fit.firm()
    result = pp.price(bond, firm, curve)
    print(
        f"{name:<16}{firm.assets:>8.2f}{firm.volatility:>12.4f}"
        f"{result.equity:>8.2f}{result.bond:>8.2f}"
    )
print("\nOnly the fit that uses the pricing model gives the observed equity back.")
