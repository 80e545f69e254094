"""Day counts, calendars and business-day rules by name. QuantLib supplies all of them.

Nothing here reads or sets QuantLib's global evaluation date.
"""

import datetime
import re
from collections.abc import Collection
from functools import cache
from typing import Any

from pdepricer.terms import checks

#: Each day count's QuantLib class, and its variant.
DAY_COUNTS = {
    "30/360": ("Thirty360", "BondBasis"),
    "30/360 US": ("Thirty360", "USA"),
    "30E/360": ("Thirty360", "European"),
    "ACT/ACT": ("ActualActual", "ISMA"),
    "ACT/ACT ISDA": ("ActualActual", "ISDA"),
    "ACT/360": ("Actual360",),
    "ACT/365": ("Actual365Fixed",),
}
#: What term sheets also call them.
_OTHER_NAMES = {
    "30/360 bond basis": "30/360",
    "ACT/ACT ICMA": "ACT/ACT",
    "ACT/ACT ISMA": "ACT/ACT",
    "ACT/365 fixed": "ACT/365",
    "ACT/365F": "ACT/365",
}
BUSINESS_DAY_RULES = {
    "unadjusted": "Unadjusted",
    "following": "Following",
    "modified-following": "ModifiedFollowing",
    "preceding": "Preceding",
    "modified-preceding": "ModifiedPreceding",
}
_COUNTRY_CODES = {"US": "UnitedStates", "UK": "UnitedKingdom"}
_NOT_A_PLACE = ("Calendar", "BespokeCalendar", "JointCalendar", "NullCalendar")
_SERIAL_ZERO = datetime.date(1899, 12, 30).toordinal()


def quantlib() -> Any:
    """The QuantLib module, imported on first use: undated deals never need it."""
    import QuantLib

    return QuantLib


def to_quantlib(day: datetime.date | None) -> Any:
    """The same day as a QuantLib date; None becomes its null date."""
    return quantlib().Date() if day is None else quantlib().Date(day.toordinal() - _SERIAL_ZERO)


def to_date(day: Any) -> datetime.date:
    """The same day as a Python date."""
    return datetime.date.fromordinal(day.serialNumber() + _SERIAL_ZERO)


def add_months(day: datetime.date, months: int) -> datetime.date:
    """The day so many months later. A month's end stays a month's end."""
    ql = quantlib()
    return to_date(calendar(None).advance(to_quantlib(day), months, ql.Months, ql.Unadjusted, True))


def spelt(field: str, value: object, options: Collection[str]) -> str:
    """One of `options`, whatever the letter case, spaces, hyphens, underscores and brackets."""
    if isinstance(value, str) and value not in options:
        names = {name: same for name, same in _OTHER_NAMES.items() if same in options}
        names |= {option: option for option in options}
        value = {_letters(name): same for name, same in names.items()}.get(_letters(value), value)
    return checks.choice(field, value, options)


def _letters(name: str) -> str:
    return re.sub(r"[\s_()-]", "", name.lower().replace("actual", "act"))


@cache
def day_counter(name: str) -> Any:
    """The QuantLib day counter for a key of `DAY_COUNTS`."""
    family, *variant = DAY_COUNTS[name]
    return _instance(family, variant)


def business_day_rule(name: str) -> Any:
    """The QuantLib convention for a key of `BUSINESS_DAY_RULES`."""
    return getattr(quantlib(), BUSINESS_DAY_RULES[name])


def calendar_name(field: str, value: object) -> str:
    """Check a calendar: a QuantLib class such as "TARGET", or "UnitedStates/GovernmentBond"."""
    if not isinstance(value, str):
        checks.refuse(field, value, "give a name, such as 'TARGET' or 'UnitedStates/NYSE'")
    place, slash, market = value.partition("/")
    place = spelt(field, _COUNTRY_CODES.get(place.strip().upper(), place), _markets())
    if not slash:
        return place
    return spelt(field, f"{place}/{market}", [place, *(f"{place}/{m}" for m in _markets()[place])])


@cache
def calendar(name: str | None) -> Any:
    """The QuantLib calendar for a checked name. Under None every day is a business day."""
    if name == "UnitedStates":  # the one class that has no default market
        name = "UnitedStates/Settlement"
    place, *market = (name or "NullCalendar").split("/")
    return _instance(place, market)


def _instance(class_name: str, variant: list[str]) -> Any:
    cls = getattr(quantlib(), class_name)
    return cls(*(getattr(cls, name) for name in variant))


@cache
def _markets() -> dict[str, list[str]]:
    return {
        place: [
            name for name, value in vars(cls).items() if isinstance(value, int) and name[0] != "_"
        ]
        for place, cls in sorted(vars(quantlib()).items())
        if isinstance(cls, type) and issubclass(cls, quantlib().Calendar)
        if place not in _NOT_A_PLACE
    }
