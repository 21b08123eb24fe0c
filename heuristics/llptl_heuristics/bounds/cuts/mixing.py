"""The best mix of offers that fractional openings allow one zone, and the prices that prove it.

Maximise the expected share over a lottery of sets, using each site no more often than it is
open (exactly as often, with unrestricted choice). Sets come from pricing, one per pivot of a
small dense simplex. Its dual solution is the deepest cut.
"""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.bounds.prices.pricing import Pricer, surplus
from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel

_MOST_FRACTIONAL = 20


class Simplex(NamedTuple):
    """Scratch space. Row 0 sums the lottery to 1; row k + 1 belongs to the site at `place[k]`."""

    place: OffsetArray
    amount: FloatArray
    """In: how far each row's site is open. Then the values of the basic variables."""
    inverse: FloatArray
    dual: FloatArray
    column: FloatArray


class Zone(NamedTuple):
    """One zone's list, by place, while its cut is sought."""

    attraction: FloatArray
    price: FloatArray
    status: FloatArray
    """0 closed, 1 open, or the fraction of a site in the simplex."""
    prohibitive: float
    slack: float


@kernel
def best_value(pricer: Pricer, zone: Zone) -> float:
    return surplus(pricer, zone.attraction, zone.price, pricer.no_bands, zone.slack)[0]


def new_simplex() -> Simplex:
    rows = _MOST_FRACTIONAL + 1
    place = np.empty(rows, dtype=np.int64)
    return Simplex(place, np.empty(rows), np.empty((rows, rows)), np.empty(rows), np.empty(rows))


@kernel
def best_mix(simplex: Simplex, pricer: Pricer, zone: Zone, sites: int, enough: float) -> float:
    """Set the prices of the `sites` fractional sites, and return the value of the mix found.

    Other prices stay as they are. Stops early once the value reaches `enough`.
    """
    place, amount, inverse = simplex.place, simplex.amount, simplex.inverse
    dual, column = simplex.dual, simplex.column
    price, prohibitive, slack, rows = zone.price, zone.prohibitive, zone.slack, sites + 1
    lowest = 0.0 if pricer.choice.restricted else -prohibitive
    for row in range(rows):
        for other in range(rows):
            inverse[row, other] = row == other
    amount[0] = 1.0
    for row in range(1, rows):
        price[place[row - 1]], dual[row] = prohibitive, lowest
    value = dual[0] = best_value(pricer, zone)
    for row in range(1, rows):
        value += lowest * amount[row]

    for _ in range(30 * sites):
        if value >= enough:
            return value
        worst = 1
        for row in range(1, rows):
            price[place[row - 1]] = max(lowest, dual[row])
            if dual[row] < dual[worst]:
                worst = row
        improvement = lowest - dual[worst]
        if improvement > 1e-3 * slack:  # a slack variable enters
            for row in range(rows):
                column[row] = inverse[row, worst]
        else:
            improvement = best_value(pricer, zone) - dual[0]
            if improvement <= slack:
                return value
            for row in range(rows):
                column[row] = inverse[row, 0]
            for other in range(1, rows):
                if pricer.chosen[place[other - 1]]:
                    for row in range(rows):
                        column[row] += inverse[row, other]
        step = _pivot(simplex, rows, improvement)
        if step < 0:
            break
        value += step * improvement
    for row in range(1, rows):
        price[place[row - 1]] = max(lowest, dual[row])
    return value


@kernel
def _pivot(simplex: Simplex, rows: int, improvement: float) -> float:
    """Bring `column` into the basis. Return its amount, or -1 if rounding leaves no pivot."""
    amount, inverse, dual, column = simplex.amount, simplex.inverse, simplex.dual, simplex.column
    leaving, step = -1, np.inf
    for row in range(rows):
        if column[row] > 1e-9 and amount[row] < step * column[row]:
            leaving, step = row, max(0.0, amount[row] / column[row])
    if leaving < 0:
        return -1.0
    for other in range(rows):
        inverse[leaving, other] /= column[leaving]
        dual[other] += improvement * inverse[leaving, other]
    for row in range(rows):
        if row != leaving and column[row] != 0:
            amount[row] -= step * column[row]
            for other in range(rows):
                inverse[row, other] -= column[row] * inverse[leaving, other]
    amount[leaving] = step
    return step
