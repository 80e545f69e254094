"""From market data to a firm and a curve."""

from pdepricer.calibrate.bond_study import Study, study
from pdepricer.calibrate.curves import CurveFit, nelson_siegel, vasicek
from pdepricer.calibrate.engine import duan_bond
from pdepricer.calibrate.fit import Fit, TwoEquationFit
from pdepricer.calibrate.series import duan, from_assets, kmv
from pdepricer.calibrate.short_rate import ShortRateFit, vasicek_history
from pdepricer.calibrate.snapshot import two_equation

__all__ = [
    "CurveFit",
    "Fit",
    "ShortRateFit",
    "Study",
    "TwoEquationFit",
    "duan",
    "duan_bond",
    "from_assets",
    "kmv",
    "nelson_siegel",
    "study",
    "two_equation",
    "vasicek",
    "vasicek_history",
]
