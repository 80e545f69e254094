"""What can happen on a date, written down as data.

A rule says where it holds and what each claim then receives. Both are linear forms in the few
quantities below, so one compiled routine (`events.apply_rule`) serves payments, defaults and
every covenant.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from grids.jit import Array


class Quantity(IntEnum):
    """What a rule may refer to."""

    AMOUNT = 0  # the covenant's price or level on the date
    SECOND = 1  # its rebate or extra coupon
    ACCRUED = 2
    PAYMENT = 3  # what the firm owes today, step-ups included
    RECEIVED = 4  # what holders keep of that
    RECOVERY = 5
    ASSETS = 6
    SHARES = 7  # SECOND times the assets
    EQUITY = 8  # the claims' values if the rule does not hold
    BOND = 9


class Outcome(IntEnum):
    """What becomes of the bond."""

    CONTINUE = 0
    CALL = 1
    PUT = 2
    CONVERSION = 3
    DEFAULT = 4
    TEST = 5  # a barrier that is tested on dates
    BARRIER = 6  # a continuous one


class Claim(IntEnum):
    """The values that a sweep carries: the first two, or all. The later ones add up to the bond."""

    EQUITY = 0
    BOND = 1
    COUPONS = 2
    PRINCIPAL = 3
    EARLY_REDEMPTION = 4
    RECOVERY_PAYMENT = 5
    RECOVERY_BARRIER = 6
    RECOVERY_INTENSITY = 7


AMOUNT, SECOND, ACCRUED, PAYMENT, RECEIVED, RECOVERY, ASSETS, SHARES, EQUITY, BOND = np.eye(
    len(Quantity)
)
NOTHING = np.zeros(len(Quantity))
DIRTY_PRICE = AMOUNT + ACCRUED


class Rule(NamedTuple):
    """Where every form in `when` is positive, the claims become `equity` and `bond`.

    `extra` is added to the day's coupon, and `pays` says that `bond` includes the day's payment.
    """

    when: tuple[Array, ...]
    equity: Array = EQUITY
    bond: Array = BOND
    outcome: Outcome = Outcome.CONTINUE
    extra: Array = NOTHING
    pays: bool = False


class Act(IntEnum):
    """The rules by name. NONE does nothing, and PYTHON hands the sweep back to its caller."""

    NONE = 0
    PYTHON = 1
    STEP_UP = 2
    CALL = 3
    CALL_FOR_CASH = 4
    FORCE_CONVERSION = 5
    PAY = 6
    EQUITY_DEFAULT = 7
    ASSETS_DEFAULT = 8
    PUT = 9
    PUT_DEFAULT = 10
    CONVERT = 11
    TEST = 12
    BARRIER = 13


_CALLED = ASSETS - DIRTY_PRICE
_DILUTED = ASSETS - SHARES
_AFTER_PUT = ASSETS - DIRTY_PRICE - PAYMENT
_PUT_PROCEEDS = DIRTY_PRICE + RECEIVED
# Where default is certain anyway, forcing it is a tie, and a window's many dates add up rounding.
_FORCED = (1 - 3e-10) * RECOVERY

RULES = {
    Act.STEP_UP: Rule((AMOUNT - ASSETS,), extra=SECOND),
    Act.CALL: Rule((_CALLED - EQUITY,), _CALLED, DIRTY_PRICE, Outcome.CALL),
    # Holders who may convert take the better of cash and shares.
    Act.CALL_FOR_CASH: Rule(
        (DIRTY_PRICE - SHARES, _CALLED - EQUITY), _CALLED, DIRTY_PRICE, Outcome.CALL
    ),
    Act.FORCE_CONVERSION: Rule(
        (SHARES - DIRTY_PRICE, _DILUTED - EQUITY), _DILUTED, SHARES, Outcome.CONVERSION
    ),
    Act.PAY: Rule((), EQUITY - PAYMENT, BOND + RECEIVED, pays=True),
    Act.EQUITY_DEFAULT: Rule((PAYMENT, -EQUITY), NOTHING, RECOVERY, Outcome.DEFAULT),
    Act.ASSETS_DEFAULT: Rule((PAYMENT - ASSETS,), NOTHING, RECOVERY, Outcome.DEFAULT),
    Act.PUT: Rule(
        (_AFTER_PUT, _PUT_PROCEEDS - BOND), _AFTER_PUT, _PUT_PROCEEDS, Outcome.PUT, pays=True
    ),
    Act.PUT_DEFAULT: Rule((-_AFTER_PUT, _FORCED - BOND), NOTHING, RECOVERY, Outcome.DEFAULT),
    Act.CONVERT: Rule((SHARES - BOND,), _DILUTED, SHARES, Outcome.CONVERSION),
    Act.TEST: Rule((AMOUNT - ASSETS,), SECOND, RECOVERY, Outcome.TEST),
    Act.BARRIER: Rule((AMOUNT - ASSETS,), SECOND, RECOVERY, Outcome.BARRIER),
}

#: Where a change in the bond's value is booked, for each outcome.
ACCOUNTS = np.array(
    [Claim.EARLY_REDEMPTION] * 4 + [Claim.RECOVERY_PAYMENT] + [Claim.RECOVERY_BARRIER] * 2
)

# The same rules as arrays, for the kernels. FORMS[act] holds equity, bond, extra, conditions.
_TABLE = [RULES.get(act, Rule(())) for act in Act]
FIRST_CONDITION = 3
FORMS = np.array(
    [[r.equity, r.bond, r.extra, *r.when, *[NOTHING] * (2 - len(r.when))] for r in _TABLE]
)
CONDITIONS = np.array([len(rule.when) for rule in _TABLE])
OUTCOMES = np.array([rule.outcome for rule in _TABLE])
PAYS = np.array([rule.pays for rule in _TABLE])
