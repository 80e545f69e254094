"""Finite-difference pricing of a firm's equity and its defaultable coupon bonds."""

import importlib
from types import ModuleType

from pdepricer.errors import AccuracyWarning, InputError
from pdepricer.terms.bond import Bond
from pdepricer.terms.covenants import Barrier, Call, Conversion, Put, StepUp
from pdepricer.terms.custom import CustomCovenant, State, Switch
from pdepricer.terms.firm import Firm
from pdepricer.terms.rates import FlatRate, NelsonSiegel, Vasicek, ZeroCurve
from pdepricer.terms.recovery import AssetRecovery, FaceRecovery, TreasuryRecovery
from pdepricer.terms.steps import Step

__all__ = [
    "AccuracyWarning",
    "AssetRecovery",
    "Barrier",
    "Bond",
    "Call",
    "Conversion",
    "CustomCovenant",
    "FaceRecovery",
    "Firm",
    "FlatRate",
    "InputError",
    "NelsonSiegel",
    "Put",
    "State",
    "Step",
    "StepUp",
    "Switch",
    "TreasuryRecovery",
    "Vasicek",
    "ZeroCurve",
]


def __getattr__(name: str) -> ModuleType:
    # These bring in SciPy, pandas or Matplotlib, which one price does not need.
    if name in ("analytic", "calibrate", "plot"):
        return importlib.import_module(f"pdepricer.{name}")
    raise AttributeError(f"module 'pdepricer' has no attribute {name!r}")
