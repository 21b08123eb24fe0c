"""A zone's best offer when each site has a margin of its own.

This is assortment optimisation under the logit model, once for each window.
"""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.instance import Choice
from llptl_heuristics.runtime.arrays import FloatArray
from llptl_heuristics.runtime.compiled import kernel, shared_kernel

_STRICTLY = 1 + 1e-13
"""An offer must beat another by this factor, or rounding could hide a better one elsewhere."""


class Assortment(NamedTuple):
    """A zone's open sites, most attractive first, and scratch space of the same length."""

    attraction: FloatArray
    margin: FloatArray
    share: FloatArray
    """Out: what each site wins of the zone under the best offer."""
    suffix: FloatArray
    terms: FloatArray


def new_assortment(length: int) -> Assortment:
    return Assortment(*np.zeros((5, length + 1)))


@shared_kernel
def best_assortment(assortment: Assortment, count: int, choice: Choice, to_beat: float) -> float:
    """Return the most that an offer of the first `count` sites earns per parcel of demand.

    If none earns over `to_beat`, return that, with no shares. An offer earns over R exactly when
    its sum of attraction * (margin - R) is over R, so the offer with the largest such sum is taken
    until it is no better (Dinkelbach's method).
    """
    attraction, share = assortment.attraction, assortment.share
    best, total, first, last, used_hurdle, used_least = to_beat, 1.0, 0, 0, 0.0, 0.0
    while True:
        hurdle = best * _STRICTLY
        top, end, least = _best_window(assortment, count, choice, hurdle)
        if end == top:
            break
        earned, weight = _take(assortment, top, end, hurdle, least, choice.max_offered)
        if earned <= best * weight:
            break
        best, total, first, last = earned / weight, weight, top, end
        used_hurdle, used_least = hurdle, least
    _take(assortment, first, last, used_hurdle, used_least, choice.max_offered)
    for place in range(count):
        taken = first <= place < last and assortment.terms[place] > 0
        share[place] = attraction[place] / total if taken else 0.0
    return best


@kernel
def _best_window(
    assortment: Assortment, count: int, choice: Choice, hurdle: float
) -> tuple[int, int, float]:
    """Return the window with the largest sum over `hurdle`, and the least term that it offers.

    Sums run from the weak end, so that none is lost in a larger one.
    """
    attraction, margin, suffix = assortment.attraction, assortment.margin, assortment.suffix
    suffix[count] = 0.0
    for place in range(count - 1, -1, -1):
        suffix[place] = suffix[place + 1] + attraction[place] * max(0.0, margin[place] - hurdle)
    best, best_top, best_end, best_least, end = hurdle, 0, 0, 0.0, 0
    for top in range(count):
        if suffix[top] <= best:
            break
        while end < count and attraction[top] <= choice.ratio * attraction[end]:
            end += 1
        total, least = suffix[top] - suffix[end], 0.0
        if total > best and end - top > choice.max_offered:
            total, least = _largest_terms(assortment, top, end, hurdle, choice.max_offered)
        if total > best:
            best, best_top, best_end, best_least = total, top, end, least
        if end == count:
            break
    return best_top, best_end, best_least


@kernel
def _largest_terms(
    assortment: Assortment, top: int, end: int, hurdle: float, most: int
) -> tuple[float, float]:
    """Return the sum of a window's `most` largest terms, and the least of them."""
    largest = assortment.terms[:most]
    largest[:] = 0.0
    for place in range(top, end):
        term, rank = assortment.attraction[place] * (assortment.margin[place] - hurdle), most - 1
        if term > largest[rank]:
            while rank and term > largest[rank - 1]:
                largest[rank] = largest[rank - 1]
                rank -= 1
            largest[rank] = term
    return largest.sum(), largest[most - 1]


@kernel
def _take(
    assortment: Assortment, top: int, end: int, hurdle: float, least: float, most: int
) -> tuple[float, float]:
    """Mark the window's offer in `terms`. Return its margin-weighted and its total attraction."""
    attraction, margin, terms = assortment.attraction, assortment.margin, assortment.terms
    earned, weight, ties = 0.0, 1.0, most
    for place in range(top, end):
        terms[place] = attraction[place] * (margin[place] - hurdle)
        ties -= terms[place] > least
    for place in range(top, end):
        if terms[place] == least and least > 0 and ties > 0:
            ties -= 1
        elif terms[place] <= least:
            terms[place] = 0.0
            continue
        earned += attraction[place] * margin[place]
        weight += attraction[place]
    return earned, weight
