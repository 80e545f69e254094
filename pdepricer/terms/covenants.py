"""The built-in covenants: when each acts, and on what terms."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, TypeGuard

from pdepricer.terms import checks
from pdepricer.terms.checks import Time


@dataclass(frozen=True, kw_only=True)
class Covenant:
    """A clause of the bond. Times are years from today, or dates."""

    kind: ClassVar[str]


@dataclass(frozen=True, kw_only=True)
class TimedCovenant(Covenant):
    """A covenant that acts on `times`, or else at any time from `start` to `end`.

    The window is the bond's whole life by default.
    """

    times: Sequence[Time] | None = None
    start: Time | None = None
    end: Time | None = None

    def __post_init__(self) -> None:
        start: Any = None if self.start is None else checks.time("start", self.start)
        end: Any = None if self.end is None else checks.time("end", self.end)
        if self.times is not None:
            if start is not None or end is not None:
                checks.refuse("times", self.times, "give either times or start and end, not both")
            checks.store(self, times=checks.increasing("times", self.times))
        if start is not None and type(start) is type(end) and end <= start:
            checks.refuse("end", end, f"give a time after start ({start}), or use times")
        checks.store(self, start=start, end=end)


@dataclass(frozen=True)
class Barrier(TimedCovenant):
    """A safety covenant: default once the assets fall to `level · exp(−growth · (T − t))`.

    `level` is in money, as of maturity T, and `growth` is a decimal per year. Shareholders then
    receive `rebate`, in money.
    """

    kind = "barrier"
    level: float
    _: KW_ONLY
    growth: float = 0.0
    rebate: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.store(
            self,
            level=checks.money("level", self.level, positive=True),
            growth=checks.decimal("growth", self.growth),
            rebate=checks.money("rebate", self.rebate),
        )


@dataclass(frozen=True)
class Redemption(TimedCovenant):
    """A right to end the bond early at a clean `price`, in money: one, or one for each date."""

    price: float | Sequence[float]

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.price, str) or not hasattr(self.price, "__len__"):
            checks.store(self, price=checks.money("price", self.price, positive=True))
            return
        prices = checks.listed("price", self.price)
        if self.times is None or len(prices) != len(self.times):
            checks.refuse("price", prices, "give one price, or one for each entry of times")
        amounts = (checks.money(f"price[{i}]", p, positive=True) for i, p in enumerate(prices))
        checks.store(self, price=tuple(amounts))


@dataclass(frozen=True)
class Call(Redemption):
    """Shareholders may retire the bond for `price`, in money, plus accrued interest."""

    kind = "call"


@dataclass(frozen=True)
class Put(Redemption):
    """Holders may demand `price`, in money, plus accrued interest or the day's payment.

    A firm whose assets do not cover the demand defaults. At maturity there is nothing to put.
    """

    kind = "put"


@dataclass(frozen=True)
class Conversion(TimedCovenant):
    """Holders may exchange the bond for `share` of the firm, a decimal between 0 and 1.

    They give up accrued interest and that day's payment. If the bond is called while they may
    convert, they take the better of the call price and the shares.
    """

    kind = "conversion"
    share: float

    def __post_init__(self) -> None:
        super().__post_init__()
        share = checks.decimal("share", self.share, 0.0)
        if share in (0.0, 1.0):
            checks.refuse("share", share, "give a share of the firm strictly between 0 and 1")
        checks.store(self, share=share)


@dataclass(frozen=True)
class StepUp(Covenant):
    """Each coupon is larger by `extra` if the assets are below `level` on its date (both money)."""

    kind = "step-up"
    level: float
    extra: float

    def __post_init__(self) -> None:
        checks.store(
            self,
            level=checks.money("level", self.level, positive=True),
            extra=checks.money("extra", self.extra),
        )


def is_window(covenant: object) -> TypeGuard[TimedCovenant]:
    """Whether a covenant may act at any time in a window, other than by a barrier."""
    timed = isinstance(covenant, TimedCovenant) and not isinstance(covenant, Barrier)
    return timed and covenant.times is None  # type: ignore[attr-defined]


COVENANTS: dict[str, type[Covenant]] = {
    cls.kind: cls for cls in (Barrier, Call, Put, Conversion, StepUp)
}
