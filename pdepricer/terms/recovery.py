"""What holders receive when the firm defaults."""

from dataclasses import dataclass
from typing import ClassVar

from pdepricer.terms import checks


@dataclass(frozen=True)
class Recovery:
    """Holders recover `fraction`, a decimal from 0 to 1, of what the subclass names."""

    kind: ClassVar[str]
    fraction: float

    def __post_init__(self) -> None:
        checks.store(self, fraction=checks.decimal("fraction", self.fraction, 0.0))


@dataclass(frozen=True)
class AssetRecovery(Recovery):
    """A fraction of the assets; at unexpected default, no more than the bond's riskless value."""

    kind = "assets"
    fraction: float = 1.0


@dataclass(frozen=True)
class TreasuryRecovery(Recovery):
    """A fraction of the riskless value of the after-tax payments still due."""

    kind = "treasury"


@dataclass(frozen=True)
class FaceRecovery(Recovery):
    """A fraction of the outstanding principal."""

    kind = "face"


RECOVERIES = {cls.kind: cls for cls in (AssetRecovery, TreasuryRecovery, FaceRecovery)}
