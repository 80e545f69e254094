"""Between the tables of a deal file and the terms. A table's keys are its class's fields."""

import datetime
from collections.abc import Collection, Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from typing import Any

from pdepricer.errors import InputError
from pdepricer.terms import checks
from pdepricer.terms.bond import Bond, FixedBond, Indenture
from pdepricer.terms.covenants import COVENANTS, Covenant
from pdepricer.terms.dated import DatedBond
from pdepricer.terms.firm import Firm
from pdepricer.terms.rates import RATE_MODELS, Rates
from pdepricer.terms.recovery import RECOVERIES, Recovery
from pdepricer.terms.steps import Step

VERSION = 1
TABLES = ("firm", "rates", "bond")
_LISTS = ("times", "coupons", "principals")
#: The key that names a table's class, and the classes that it may name.
_TAGS: dict[type, tuple[str, Mapping[str, type]]] = {
    Rates: ("model", RATE_MODELS),
    Recovery: ("kind", RECOVERIES),
    Covenant: ("kind", COVENANTS),
}


def parse_deal(document: object) -> dict[str, Any]:
    """The arguments of `Deal` that a file's content describes."""
    if not isinstance(document, Mapping):
        checks.refuse("the deal", document, "give the tables firm, rates and bond")
    _check_version(document.get("version", VERSION))
    _check_keys("", document, ("version", "valuation_date", *TABLES), TABLES)
    rates = document["rates"]
    if isinstance(rates, Mapping):
        rates = _tagged("rates", rates, Rates, "flat" if set(rates) <= {"rate"} else None)
    return {
        "firm": _build("firm", Firm, document["firm"]),
        "rates": rates,
        "bond": _bond(document["bond"]),
        "valuation_date": document.get("valuation_date"),
    }


def to_table(value: Any) -> Any:
    """Terms as tables, lists, numbers and strings. What no file can hold stays as it is."""
    if isinstance(value, tuple | list):
        return [to_table(entry) for entry in value]
    if isinstance(value, datetime.date):
        return value.isoformat()
    if not is_dataclass(value):
        return value
    cls: type = type(value)
    tag = {key: getattr(cls, key) for key, kinds in _TAGS.values() if cls in kinds.values()}
    if not tag and cls not in (Firm, Step, Bond, FixedBond, DatedBond):
        return value
    given = {key: getattr(value, key) for key in _keys(cls)[0]}
    return tag | {key: to_table(entry) for key, entry in given.items() if entry is not None}


def _check_version(version: object) -> None:
    if type(version) is int and version > VERSION:
        remedy = f"this pdepricer reads deal files up to version {VERSION}; upgrade pdepricer"
        checks.refuse("version", version, remedy)
    if type(version) not in (int, float) or version != VERSION:
        checks.refuse("version", version, f"give {VERSION}, or leave it out")


@cache
def _keys(cls: Any) -> tuple[list[str], list[str]]:
    """All the keys of a class's table, the required ones first; and the required ones."""
    given = sorted((f for f in fields(cls) if f.init), key=lambda f: f.default is not MISSING)
    return [f.name for f in given], [f.name for f in given if f.default is MISSING]


def _check_keys(
    prefix: str, table: Mapping[Any, Any], known: Collection[str], required: Collection[str]
) -> None:
    for key in table:
        if not isinstance(key, str):
            checks.refuse(f"a key of {prefix.rstrip('.') or 'the deal'}", key, "give a string")
        if key not in known:
            shown = key if key.isidentifier() and len(key) < 50 else repr(key[:50])
            raise InputError(f"{prefix}{shown} is not a known key: {_home(key, known)}")
    for key in required:
        if key not in table:
            raise InputError(f"{prefix}{key} is missing: give all of {', '.join(required)}")


def _home(key: str, known: Collection[str]) -> str:
    """The remedy for an unknown key, which in TOML is often a good one under the wrong header."""
    if key in ("version", "valuation_date"):
        return "move it to the top of the file, above the first table"
    remedy = checks.alternatives(key, known)
    for name, cls in (("firm", Firm), ("bond", DatedBond)):
        if key in _keys(cls)[0]:
            return f"it belongs in the table {name}; here, {remedy}"
    return remedy


def _table(path: str, value: object) -> dict[Any, Any]:
    if not isinstance(value, Mapping):
        checks.refuse(path, value, "give a table of keys and values")
    return dict(value)


def _build(path: str, cls: type, value: object) -> Any:
    if isinstance(value, cls):
        return value
    table = _table(path, value)
    _check_keys(f"{path}.", table, *_keys(cls))
    with checks.inside(path):
        return cls(**table)


def _tagged(path: str, value: object, base: type, default: str | None = None) -> Any:
    if isinstance(value, base):
        return value
    tag, classes = _TAGS[base]
    table = _table(path, value)
    if tag not in table and default is None:
        _check_keys(f"{path}.", table, _union(*classes.values()) | {tag: None}, ())
        raise InputError(f"{path}.{tag} is missing: {checks.alternatives(None, classes)}")
    name = checks.choice(f"{path}.{tag}", table.pop(tag, default), classes)
    return _build(path, classes[name], table)


def _union(*classes: type) -> dict[str, None]:
    return dict.fromkeys(key for cls in classes for key in _keys(cls)[0])


def _bond(value: object) -> Any:
    if isinstance(value, Indenture):
        return value
    table = _table("bond", value)
    _check_keys("bond.", table, _union(DatedBond, Bond), ())
    if "recovery" in table:
        table["recovery"] = _tagged("bond.recovery", table["recovery"], Recovery, "assets")
    if "covenants" in table:
        if isinstance(table["covenants"], Mapping):
            remedy = "give a list; in TOML, head each covenant with [[bond.covenants]]"
            checks.refuse("bond.covenants", table["covenants"], remedy)
        entries = enumerate(checks.listed("bond.covenants", table["covenants"]))
        table["covenants"] = [_tagged(f"bond.covenants[{i}]", c, Covenant) for i, c in entries]
    cls, form = _bond_form(table)
    for key in table:
        if key not in _keys(cls)[0]:
            checks.refuse(f"bond.{key}", table[key], f"a bond {form} has no {key}; leave one out")
    return _build("bond", cls, table)


def _bond_form(table: Mapping[str, Any]) -> tuple[type, str]:
    if any(key in table for key in _LISTS):
        return Bond, "given by the lists times, coupons and principals"
    if isinstance(checks.time("bond.maturity", table.get("maturity", 0.0)), datetime.date) or (
        "maturity" not in table and "issue" in table
    ):
        return DatedBond, "whose maturity is a date"
    return FixedBond, "whose maturity is in years, not a date,"
