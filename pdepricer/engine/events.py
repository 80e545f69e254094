"""Applying rules to the claims on one date. Money is in units of the face value.

Between rules the claims are a piecewise function of ln V (`grids.piecewise`), so that no jump or
kink is rounded to a node before the date's last rule has acted.
"""

import math
from typing import NamedTuple

import numpy as np

from grids.jit import Array, Record, Records, compiled, inline, inner, layout
from grids.lanes import WIDTH, load, store
from grids.mesh import Mesh, position
from grids.piecewise import NO_LAYER, PIECE_FIELDS, clip, divide, split
from pdepricer.engine import rules
from pdepricer.engine.rules import Claim, Outcome, Quantity

#: `extra` is the step-up of the day's coupon, and `paid` whether holders get the day's payment.
PIECE = layout(**PIECE_FIELDS, paid=np.bool_, outcome=np.int64, extra=np.float64)
#: A range of ln V, up to `high`, over which one thing happens on a date. Holders are paid
#: `received` of the day's payment there.
REGION = layout(date=np.int64, outcome=np.int64, high=np.float64, received=np.float64)
MAX_PIECES = 256
TOO_MANY_PIECES = (
    f"the covenants switch more than {MAX_PIECES} times along the assets on one date: give fewer, "
    "and make each custom trigger a smooth function that is not zero over a whole range"
)
#: A party acts only when that gains more than rounding error, relative to the amounts at stake.
TIE = 1e-11

EQUITY, BOND = int(Claim.EQUITY), int(Claim.BOND)


class Claims(NamedTuple):
    """The storage behind the claims on a date. Rows run along a padded mesh."""

    pieces: Records
    layers: Array  # [layer, claim, node]
    assets: Array
    trigger: Array

    @staticmethod
    def allocate(claims: int, nodes: int) -> "Claims":
        """Room for that many claims on a padded mesh of up to that many nodes."""
        rows = np.zeros((claims + 2, nodes + 2 * WIDTH))
        return Claims(np.empty(MAX_PIECES, PIECE), rows[None, 2:], rows[0], rows[1])

    def with_free_layer(self, count: int) -> tuple["Claims", int]:
        """These claims, with more room if need be, and a layer that no piece uses."""
        used = {0, *self.pieces["layer"][:count].tolist()}
        free = min(set(range(len(self.layers) + 1)) - used)
        if free < len(self.layers):
            return self, free
        return self._replace(layers=np.concatenate((self.layers, self.layers))), free


@inner
def begin(pieces: Records, at_maturity: bool) -> int:
    """Start a date with one piece: layer 0, or at maturity a firm without debt."""
    piece = pieces[0]
    piece.low, piece.high = -math.inf, math.inf
    piece.layer = NO_LAYER if at_maturity else 0
    piece.outcome, piece.paid, piece.extra = Outcome.CONTINUE.value, False, 0.0
    for claim in range(WIDTH):
        piece.constant[claim] = piece.slope[claim] = 0.0
    piece.slope[EQUITY] = 1.0 if at_maturity else 0.0
    return 1


@inline
def net_coupon(date: Record, piece: Record) -> float:
    """The day's coupon after step-up and tax."""
    return (date.coupon + piece.extra) * (1.0 - date.tax)  # type: ignore[no-any-return]


@inner
def _expand(form: Array, act: Array, date: Record, piece: Record) -> tuple[float, float]:
    """The part of a linear form that is constant + slope · V on a piece."""
    equity, bond = form[Quantity.EQUITY.value], form[Quantity.BOND.value]
    constant = (
        form[Quantity.AMOUNT.value] * act[1]
        + form[Quantity.SECOND.value] * act[2]
        + form[Quantity.ACCRUED.value] * date.accrued
        + form[Quantity.PAYMENT.value] * (date.coupon + piece.extra + date.principal)
        + form[Quantity.RECEIVED.value] * (net_coupon(date, piece) + date.principal)
        + form[Quantity.RECOVERY.value] * date.recovery_cash
        + (equity * piece.constant[EQUITY] + bond * piece.constant[BOND])
    )
    slope = (
        form[Quantity.ASSETS.value]
        + form[Quantity.SHARES.value] * act[2]
        + form[Quantity.RECOVERY.value] * date.recovery_share
        + (equity * piece.slope[EQUITY] + bond * piece.slope[BOND])
    )
    return constant, slope


@inner
def _choose(
    claims: Claims, count: int, index: int, mesh: Mesh, form: Array, act: Array, date: Record
) -> int:
    """Choose the parts of a piece on which a form is positive. Returns the new count."""
    piece = claims.pieces[index]
    constant, slope = _expand(form, act, date, piece)
    equity, bond = form[Quantity.EQUITY.value], form[Quantity.BOND.value]
    if piece.layer != NO_LAYER and (equity or bond):
        equities, bonds = claims.layers[piece.layer, EQUITY], claims.layers[piece.layer, BOND]
        first, last = int(clip(mesh, piece.low)), int(clip(mesh, piece.high))
        constant, slope = constant - TIE * (abs(constant) + 1e-4), slope - TIE * abs(slope)
        for j in range(first - WIDTH // 2, last + WIDTH // 2 + 1, WIDTH):
            linear = constant + slope * load(claims.assets, j)
            store(claims.trigger, j, linear + equity * load(equities, j) + bond * load(bonds, j))
        return split(claims.pieces, count, index, mesh, claims.trigger)
    if abs(slope) > TIE and constant * slope < 0:  # exact, even far off the mesh
        place = position(mesh, math.log(-constant / slope))
        return divide(claims.pieces, count, index, place, slope > 0)
    piece.chosen = slope > TIE or constant > TIE
    return count


@compiled
def settle(piece: Record, date: Record, outcome: int, pays: bool) -> None:
    """Record an outcome on a piece whose equity and bond are set, and balance its accounts."""
    if outcome != Outcome.CONTINUE.value:
        piece.outcome, piece.paid = outcome, False
        for claim in range(BOND + 1, WIDTH):
            piece.constant[claim] = piece.slope[claim] = 0.0
    if pays:
        piece.paid = True
        piece.constant[Claim.COUPONS.value] += net_coupon(date, piece)
        piece.constant[Claim.PRINCIPAL.value] += date.principal
    constant, slope = piece.constant[BOND], piece.slope[BOND]
    for claim in range(BOND + 1, WIDTH):
        constant -= piece.constant[claim]
        slope -= piece.slope[claim]
    piece.constant[rules.ACCOUNTS[outcome]] += constant
    piece.slope[rules.ACCOUNTS[outcome]] += slope


@inner
def apply_rule(claims: Claims, count: int, mesh: Mesh, act: Array, date: Record) -> int:
    """Apply one act, which is (rule, amount, second). Returns the new count of pieces."""
    rule, pieces = int(act[0]), claims.pieces
    forms = rules.FORMS[rule]
    for index in range(count):
        pieces[index].chosen = True
    for condition in range(rules.CONDITIONS[rule]):
        form = forms[rules.FIRST_CONDITION + condition]
        for index in range(count - 1, -1, -1):  # downwards, as new pieces go in above
            if pieces[index].chosen:
                count = _choose(claims, count, index, mesh, form, act, date)
    for index in range(count):
        piece = pieces[index]
        if piece.chosen:
            equity, bond = _expand(forms[0], act, date, piece), _expand(forms[1], act, date, piece)
            piece.extra += _expand(forms[2], act, date, piece)[0]
            piece.constant[EQUITY], piece.slope[EQUITY] = equity
            piece.constant[BOND], piece.slope[BOND] = bond
            if rules.OUTCOMES[rule] != Outcome.CONTINUE.value:
                piece.layer = NO_LAYER
            settle(piece, date, rules.OUTCOMES[rule], rules.PAYS[rule])
    return count


@inner
def log_regions(
    pieces: Records, mesh: Mesh, date: Record, index: int, log: Records, used: int
) -> int:
    """Append the date's regions to `log` while it has room. Returns how many it should hold."""
    for k in range(len(pieces)):
        piece = pieces[k]
        if k + 1 < len(pieces):
            above = pieces[k + 1]
            same_payment = above.paid == piece.paid and (
                above.extra == piece.extra or not piece.paid
            )
            if above.outcome == piece.outcome and same_payment:
                continue
        if used < len(log):
            region = log[used]
            region.date, region.outcome = index, piece.outcome
            region.high = mesh.origin + piece.high * mesh.spacing
            region.received = net_coupon(date, piece) + date.principal if piece.paid else 0.0
        used += 1
    return used
