"""A zone's best offer when each site has a margin of its own, and a fee for being offered.

This is assortment optimisation with fixed costs, which is NP-hard, so it is searched depth-first.
In a best offer every site's margin is above the offer's revenue. Among such sites revenue is
submodular: a site that does not pay when added to part of an offer is not in the whole.
An item is a site at one size, and an offer holds no two items of one site.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from llptl_heuristics.core.instance import Choice
from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel

_DEEPEST, _CUTS = 24, 5
_ITEM = np.dtype(
    [(name, np.float64) for name in ("attraction", "margin", "fee")]
    + [("pair", np.int64), ("site", np.int64)]
)
_NODE = np.dtype(
    [(name, np.float64) for name in ("revenue", "weight", "fees")]  # weight counts the outside
    + [(name, np.int64) for name in ("item", "first", "end")]  # it may add candidates[first:end]
)
_BEST = np.dtype(
    [(name, np.float64) for name in ("value", "rest", "work")]
    + [("count", np.int64), ("most_nodes", np.int64)]
)


class Rest(NamedTuple):
    """The sites beyond a zone's list. They charge no fee and have the whole margin."""

    weight: float
    """The most that they can add to one offer."""
    attraction: float
    margin: float


class OfferSearch(NamedTuple):
    """Scratch space. The caller fills `items`, most attractive first, a site's sizes together."""

    items: NDArray[Any]
    best: NDArray[Any]
    chosen: OffsetArray
    """Out: the best offer is the first `best["count"]` of these items, and `best["rest"]`."""
    nodes: NDArray[Any]
    candidates: OffsetArray
    gains: FloatArray
    """What each candidate would add to its node alone."""
    trial: OffsetArray
    largest: FloatArray
    ceiling: FloatArray
    choice: Choice


def new_offer_search(length: int, choice: Choice) -> OfferSearch:
    room = (length + 1) * (_DEEPEST + 2)
    items, best = np.zeros(length, dtype=_ITEM), np.zeros(1, dtype=_BEST)
    nodes, candidates = np.zeros(_DEEPEST + 1, dtype=_NODE), np.zeros(room, dtype=np.int64)
    (chosen, trial), (largest, ceiling) = np.zeros((2, length + 1), int), np.zeros((2, length + 1))
    scratch = nodes, candidates, np.zeros(room), trial, largest, ceiling
    return OfferSearch(items, best, chosen, *scratch, choice)


@kernel
def best_with_fees(
    search: OfferSearch, count: int, rest: Rest, floor: float, slack: float
) -> float:
    """Find a good offer of `count` items, and return a bound on the value of the best.

    The two are within `slack`, unless the search grows too long. Offers worth no more than `floor`
    are not sought, and the bound is at least that.
    """
    items, best, root, ratio = search.items, search.best[0], search.nodes[0], search.choice.ratio
    alone = rest.margin * rest.weight / (1.0 + rest.weight)
    best["value"], best["rest"], best["count"] = max(alone, floor), rest.weight, 0
    bound, end, spent, nodes, ceiling = 0.0, 0, 0, 0, search.ceiling
    _weigh_alone(search, count)
    for top in range(count):
        if top and items[top]["site"] == items[top - 1]["site"]:
            continue
        while end < count and items[top]["attraction"] <= ratio * items[end]["attraction"]:
            end += 1
        with_rest = rest.weight > 0 and items[top]["attraction"] <= ratio * rest.attraction
        window, most = 2 * end + with_rest, ceiling[top] - ceiling[end] + alone * with_rest
        if window != spent and most > best["value"]:
            root["revenue"], root["weight"] = alone * with_rest, 1.0 + rest.weight * with_rest
            root["first"] = root["end"] = 0
            for item in range(top, end):
                _consider(search, root, item)
            open_bound, nodes, is_spent = _search(search, items[top]["site"], slack, nodes)
            bound, spent = max(bound, open_bound), window if is_spent else spent
    return max(bound, float(best["value"]))


@kernel
def _weigh_alone(search: OfferSearch, count: int) -> None:
    """From each site on, add up the most that the sites would bring one by one."""
    items, ceiling, later, most = search.items, search.ceiling, 0.0, 0.0
    ceiling[count] = 0.0
    for item in range(count - 1, -1, -1):
        if item + 1 < count and items[item]["site"] != items[item + 1]["site"]:
            later, most = later + most, 0.0
        most = max(most, _gain(items[item], 0.0, 1.0))
        ceiling[item] = later + most


@kernel
def _search(search: OfferSearch, top: int, slack: float, nodes: int) -> tuple[float, int, bool]:
    """Search the offers that the site `top` leads.

    Return a bound on those passed over, the nodes so far, and whether that bound covers the window.
    """
    depth, passed_over, best, before = 0, 0.0, search.best[0], nodes
    while True:
        node = search.nodes[depth]
        if depth == 0 and nodes > before and not _is_led_by(search, top):
            return passed_over, nodes, False
        bound = _node_bound(search, depth, slack)
        if bound <= best["value"] + slack or nodes >= best["most_nodes"] or depth == _DEEPEST:
            passed_over = max(passed_over, bound)
            if depth == 0:
                return passed_over, nodes, nodes == before
            depth -= 1
            continue
        if depth == 0 and not _is_led_by(search, top):
            return passed_over, nodes, False
        child, item = search.nodes[depth + 1], search.items[search.candidates[node["first"]]]
        child["item"], child["fees"] = search.candidates[node["first"]], node["fees"] + item["fee"]
        child["weight"] = node["weight"] + item["attraction"]
        earned = node["revenue"] * node["weight"] + item["attraction"] * item["margin"]
        child["revenue"] = earned / child["weight"]
        child["first"] = child["end"] = node["end"]
        node["first"] += 1
        depth, nodes = depth + 1, nodes + 1
        if depth < search.choice.max_offered:
            for place in range(node["first"], node["end"]):
                if search.items[search.candidates[place]]["site"] != item["site"]:
                    _consider(search, child, search.candidates[place])
        if child["revenue"] - child["fees"] > best["value"]:
            _record(search, depth, child["revenue"] - child["fees"], 0)


@kernel
def _is_led_by(search: OfferSearch, site: int) -> bool:
    root = search.nodes[0]
    first, end = root["first"], root["end"]
    return bool(first < end and search.items[search.candidates[first]]["site"] == site)


@kernel
def _node_bound(search: OfferSearch, depth: int, slack: float) -> float:
    """Bound the offers that add candidates to a node and beat the best, and try some of them.

    Had every candidate the top margin, revenue would be concave in their summed attraction, and
    each tangent would give a bound. A lower margin counts as less attraction, by the ratio of the
    two margins' excesses over the least revenue that could beat the best.
    """
    node, best, items = search.nodes[depth], search.best[0], search.items
    candidates, weight = search.candidates[node["first"] : node["end"]], node["weight"]
    value, slots = node["revenue"] - node["fees"], search.choice.max_offered - depth
    bound = value + _summed_gains(search, node, slots)
    best["work"] += 25 + 8 * len(candidates)
    if bound <= best["value"] + slack or len(candidates) < 3:
        return float(bound)
    least, top = max(node["revenue"], best["value"] + node["fees"]), 0.0
    for number in candidates:
        top = max(top, items[number]["margin"])
    if top <= least:
        return float(best["value"])
    excess, low, low_fees = top - node["revenue"], 0.0, 0.0
    high, high_fees = _try_slope(search, depth, 1 / weight, least, excess / (top - least))
    bound = min(bound, value + high / weight - high_fees)
    for _ in range(_CUTS):
        if bound <= best["value"] + slack or high <= low:
            break
        slope = max((high_fees - low_fees) / (high - low), weight / (weight + high / excess) ** 2)
        slope = min(slope, weight / (weight + low / excess) ** 2)
        total, fees = _try_slope(search, depth, slope, least, excess / (top - least))
        intercept = excess * (1 - math.sqrt(slope * weight)) ** 2
        bound = min(bound, value + intercept + slope * total - fees)
        if not low < total < high:
            break
        if weight / (weight + total / excess) ** 2 > slope:
            low, low_fees = total, fees
        else:
            high, high_fees = total, fees
    return float(bound)


@kernel
def _try_slope(
    search: OfferSearch, depth: int, slope: float, least: float, scale: float
) -> tuple[float, float]:
    """Add to a node each site's candidate that pays most at this slope, and keep it if it is best.

    Return their summed terms and fees.
    """
    node, items, trial = search.nodes[depth], search.items, search.trial
    taken, last, most = 0, -1, 0.0
    for number in search.candidates[node["first"] : node["end"]]:
        item = items[number]
        gain = slope * scale * item["attraction"] * (item["margin"] - least) - item["fee"]
        if gain > 0 and (item["site"] != last or gain > most):
            taken += item["site"] != last
            trial[taken - 1], last, most = number, item["site"], gain
    earned, added, fees = 0.0, 0.0, 0.0
    for number in trial[:taken]:
        item = items[number]
        earned, added = earned + item["attraction"] * item["margin"], added + item["attraction"]
        fees += item["fee"]
    revenue = (node["revenue"] * node["weight"] + earned) / (node["weight"] + added)
    value = revenue - node["fees"] - fees
    if depth + taken <= search.choice.max_offered and value > search.best[0]["value"]:
        _record(search, depth, value, taken)
    search.best[0]["work"] += 40 + 4 * (node["end"] - node["first"])
    return scale * (earned - least * added), fees


@kernel
def _record(search: OfferSearch, depth: int, value: float, taken: int) -> None:
    """Keep a node's offer, with the first `taken` items of the trial."""
    best = search.best[0]
    for level in range(depth):
        search.chosen[level] = search.nodes[level + 1]["item"]
    for place in range(taken):
        search.chosen[depth + place] = search.trial[place]
    best["value"], best["count"] = value, depth + taken
    best["rest"] = search.nodes[0]["weight"] - 1.0


@kernel
def _consider(search: OfferSearch, node: Any, number: int) -> None:
    gain = _gain(search.items[number], node["revenue"], node["weight"])
    search.candidates[node["end"]], search.gains[node["end"]] = number, gain
    node["end"] += gain > 0


@kernel
def _gain(item: Any, revenue: float, weight: float) -> float:
    part = item["attraction"] / (weight + item["attraction"])
    return float(part * (item["margin"] - revenue) - item["fee"])


@kernel
def _summed_gains(search: OfferSearch, node: Any, most: int) -> float:
    """Add up the best gain of each of a node's candidate sites, or the `most` largest of those."""
    largest, count, last = search.largest, 0, -1
    for place in range(node["first"], node["end"]):
        site, gain = search.items[search.candidates[place]]["site"], search.gains[place]
        count += site != last
        largest[count - 1], last = gain if site != last else max(gain, largest[count - 1]), site
    for place in range(most if most < count else 0):
        for later in range(place + 1, count):
            if largest[later] > largest[place]:
                largest[place], largest[later] = largest[later], largest[place]
    return float(largest[: min(count, most)].sum())
