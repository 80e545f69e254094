"""Applying a user's covenant to the claims on an open date.

The user's function is called on each smooth piece of the claims. What it returns is split and
projected by the same routines as a built-in rule, so it is as accurate.
"""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple, NoReturn

import numpy as np

from grids.jit import Array, Record
from grids.lanes import WIDTH
from grids.mesh import Mesh
from grids.piecewise import NO_LAYER, clip, split
from pdepricer.engine.calendar import DATE
from pdepricer.engine.events import BOND, EQUITY, TIE, Claims, settle
from pdepricer.engine.rules import ACCOUNTS, Outcome
from pdepricer.errors import InputError
from pdepricer.terms.bond import Bond
from pdepricer.terms.custom import CustomCovenant, State, Switch


class Occasion(NamedTuple):
    """When a covenant is asked: the calendar's `date`, its `time` in years, and the `rate`."""

    covenant: CustomCovenant
    bond: Bond
    date: Record
    time: float
    rate: float

    def refuse(self, fault: str) -> NoReturn:
        """Say what is wrong with the covenant's answer."""
        raise InputError(f"covenant {self.covenant.name!r} at time {self.time:g}: {fault}")


def apply_custom(occasion: Occasion, claims: Claims, count: int, mesh: Mesh) -> tuple[Claims, int]:
    """Act on the first `count` pieces. Returns the claims, perhaps moved, and their count."""
    for index in range(count - 1, -1, -1):  # downwards, as new pieces go in above
        piece = claims.pieces[index].copy()
        first, last = int(clip(mesh, piece["low"])), int(clip(mesh, piece["high"]))
        nodes = slice(max(first - WIDTH // 2, 0), min(last + WIDTH // 2 + 1, mesh.size))
        state = _state(occasion, claims, piece, nodes)
        undecided = [index]
        for switch in _switches(occasion, state):
            triggers = _triggers(occasion, state, switch.when)
            count, chosen, undecided = _choose(claims, count, undecided, mesh, nodes, triggers)
            if chosen:
                claims = _act(occasion, claims, count, chosen, nodes, state, switch)
    return claims, count


def _state(occasion: Occasion, claims: Claims, piece: Record, nodes: slice) -> State:
    date, bond = (
        SimpleNamespace(**dict(zip(DATE.names or (), occasion.date.item(), strict=True))),
        occasion.bond,
    )
    assets = claims.assets[nodes]
    values = piece["constant"][:2, None] + piece["slope"][:2, None] * assets
    if piece["layer"] != NO_LAYER:
        values += claims.layers[piece["layer"], :2, nodes]
    payment = date.coupon + piece["extra"] + date.principal
    received = (payment - date.principal) * (1 - date.tax) + date.principal
    outstanding, cash = date.outstanding, date.recovery_cash
    if occasion.covenant.stage == "after-payment":
        scheduled = date.coupon * (1 - date.tax) + date.principal
        settled = {"assets": 0.0, "treasury": scheduled, "face": date.principal}
        cash -= bond.recovery.fraction * settled[bond.recovery.kind]
        payment, received, outstanding = 0.0, 0.0, outstanding - date.principal
    return State(
        time=occasion.time,
        assets=bond.face * assets,
        equity=bond.face * values[EQUITY],
        bond=bond.face * values[BOND],
        recovery=bond.face * (cash + date.recovery_share * assets),
        payment=float(bond.face * payment),
        received=float(bond.face * received),
        accrued=float(bond.face * date.accrued),
        outstanding=float(bond.face * outstanding),
        rate=occasion.rate,
    )


def _switches(occasion: Occasion, state: State) -> Sequence[Switch]:
    for array in (state.assets, state.equity, state.bond, state.recovery):
        array.flags.writeable = False
    with np.errstate(all="ignore"):  # what is not finite is reported below, with its place
        answer = occasion.covenant.rule(state)
    switches: Any = answer if isinstance(answer, list | tuple) else [answer]
    if not all(isinstance(switch, Switch) for switch in switches):
        occasion.refuse(
            f"it returned {type(answer).__name__}; return Switch(when=..., equity=..., bond=...), "
            "or a list of them, which may be empty"
        )
    return list(switches)


def _checked(occasion: Occasion, state: State, field: str, given: object) -> Array:
    """A field of a switch as one number for each level of the assets."""
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind == "b":
        occasion.refuse(
            f"{field} is true or false; give a smooth number, such as level - state.assets in "
            "place of state.assets < level, so that the switch can be found between the nodes"
        )
    if array.dtype.kind not in "iuf":
        occasion.refuse(f"{field} is {type(given).__name__}; give a number or an array of numbers")
    if array.shape not in ((), state.assets.shape):
        occasion.refuse(
            f"{field} has shape {array.shape}; give one number, or an array shaped like "
            f"state.assets, {state.assets.shape}"
        )
    array = np.broadcast_to(array.astype(float), state.assets.shape)
    if not (finite := np.isfinite(array)).all():
        at = finite.argmin()
        occasion.refuse(
            f"{field} is {array[at]} at assets {state.assets[at]:.6g}, where equity is "
            f"{state.equity[at]:.6g}; keep it finite, for instance by multiplying out a ratio"
        )
    return array


def _triggers(occasion: Occasion, state: State, when: object) -> list[Array]:
    several = isinstance(when, list | tuple) or getattr(when, "ndim", 0) == 2
    triggers = []
    for condition in when if several else [when]:  # type: ignore[attr-defined]
        trigger = _checked(occasion, state, "when", condition)
        # Its unit is unknown, so rounding error is judged by money or by its own size.
        size = np.minimum(occasion.bond.face + state.assets, 10 * abs(trigger).max())
        triggers.append(trigger - TIE * size)
    return triggers


def _choose(
    claims: Claims, count: int, among: list[int], mesh: Mesh, nodes: slice, triggers: list[Array]
) -> tuple[int, list[int], list[int]]:
    """Cut pieces where all triggers are positive. Returns the count, those parts, and the rest."""
    flags = claims.pieces["chosen"]
    roles: list[bool | None] = [True if k in among else None for k in range(count)]
    for trigger in triggers:
        claims.trigger[nodes] = trigger
        for k in range(count - 1, -1, -1):
            if roles[k]:
                before, count = count, split(claims.pieces, count, k, mesh, claims.trigger)
                roles[k : k + 1] = flags[k : k + 1 + count - before].tolist()
    chosen = [k for k, role in enumerate(roles) if role]
    return count, chosen, [k for k, role in enumerate(roles) if role is False]


def _act(
    occasion: Occasion,
    claims: Claims,
    count: int,
    chosen: list[int],
    nodes: slice,
    state: State,
    switch: Switch,
) -> Claims:
    """Give the chosen parts of one piece a layer of their own, holding the switch's values."""
    outcome = Outcome[switch.outcome.upper()]
    equity = _checked(occasion, state, "equity", switch.equity)
    bond = _checked(occasion, state, "bond", switch.bond)
    claims, layer = claims.with_free_layer(count)
    values, old = claims.layers[layer], claims.pieces[chosen[0]]["layer"]
    if outcome == Outcome.CONTINUE:
        equity, bond = equity - state.equity, bond - state.bond
    values[:] = claims.layers[old] if outcome == Outcome.CONTINUE and old != NO_LAYER else 0.0
    values[EQUITY, nodes] += equity / occasion.bond.face
    for claim in (BOND, ACCOUNTS[outcome]):
        if claim < len(values):
            values[claim, nodes] += bond / occasion.bond.face
    redeemed = outcome in (Outcome.CALL, Outcome.PUT)
    for k in chosen:
        piece = claims.pieces[k]
        piece["layer"] = layer
        if outcome != Outcome.CONTINUE:
            piece["constant"] = piece["slope"] = 0.0
            settle(piece, occasion.date, int(outcome), redeemed and state.payment > 0)
    return claims
