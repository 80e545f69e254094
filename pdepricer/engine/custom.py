"""Applying a user's covenant to the claims on an open date.

The user's function is called on each smooth piece of the claims. What it returns is split and
projected by the same routines as a built-in rule, so it is as accurate.
"""

from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np

from grids.jit import Array, Record
from grids.lanes import WIDTH
from grids.mesh import Mesh
from grids.piecewise import NO_LAYER, clip, split
from pdepricer.engine import answers
from pdepricer.engine.answers import Occasion
from pdepricer.engine.calendar import DATE
from pdepricer.engine.events import BOND, EQUITY, TIE, Claims, settle
from pdepricer.engine.rules import ACCOUNTS, Outcome
from pdepricer.terms.custom import State


def apply_custom(occasion: Occasion, claims: Claims, count: int, mesh: Mesh) -> tuple[Claims, int]:
    """Act on the first `count` pieces. Returns the claims, perhaps moved, and their count."""
    for index in range(count - 1, -1, -1):  # downwards, as new pieces go in above
        piece = claims.pieces[index].copy()
        first, last = int(clip(mesh, piece["low"])), int(clip(mesh, piece["high"]))
        nodes = slice(max(first - WIDTH // 2, 0), min(last + WIDTH // 2 + 1, mesh.size))
        state = _state(occasion, claims, piece, nodes)
        undecided = [index]
        switches = answers.ask(occasion, state)
        for k, switch in enumerate(switches):
            conditions = answers.conditions(occasion, state, switch)
            triggers = [_without_ties(occasion, state, each) for each in conditions]
            count, chosen, undecided = _choose(claims, count, undecided, mesh, nodes, triggers)
            if chosen:
                places, parts = np.arange(nodes.start, nodes.stop)[:, None], claims.pieces[chosen]
                acts = ((parts["low"] <= places) & (places <= parts["high"])).any(axis=1)
                amounts = answers.amounts(occasion, state, switches, k, acts)
                outcome = Outcome[switch.outcome.upper()]
                claims = _act(occasion, claims, count, chosen, nodes, state, amounts, outcome)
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


def _without_ties(occasion: Occasion, state: State, condition: Array) -> Array:
    # Its unit is unknown, so rounding error is judged by money or by its own size.
    size = np.minimum(occasion.bond.face + state.assets, 10 * abs(condition).max())
    return condition - TIE * size  # type: ignore[no-any-return]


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
    amounts: Sequence[Array],
    outcome: Outcome,
) -> Claims:
    """Give the chosen parts of one piece a layer of their own, holding the switch's values."""
    equity, bond = amounts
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
