"""A zone's surplus for every way of opening its core sites, from a few pricings.

Windows that hold the same core sites see only the summed attraction B of the open ones. Their best
value is priced at a few knots of B, and bounded in between. Let A be the weight that the upper knot
buys, and v = 1 / (1 + B + A). A set heavier than A has a value that is convex in v, so it lies
below the chord. A lighter one falls behind A's as B falls. So one line in v bounds them all.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from llptl_heuristics.bounds.prices.pricing import Pricer, list_windows, load_items, search_windows
from llptl_heuristics.core.offers import share
from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel

_MOST_KNOTS = 32
_KNOT = np.dtype(
    [
        ("base", np.float64),  # B
        ("upper", np.float64),
        ("bought", np.float64),  # A
        ("paid", np.float64),
        ("slope", np.float64),  # of the line from the knot before
        ("error", np.float64),  # how far above the truth that line may be
    ]
)


class Curves(NamedTuple):
    """One thread's scratch space. In a zone's states, bit k is its k-th best core site."""

    value: FloatArray
    """Out: the surplus in each state."""
    own: FloatArray
    """By state of one group's sites: their summed attraction, and then the group's value."""
    knots: NDArray[Any]
    core_item: OffsetArray
    core_attraction: FloatArray


class _Group(NamedTuple):
    """Consecutive leaders, whose windows hold the same core sites."""

    first_leader: int
    end_leader: int
    floor: float
    """A value that every state has without them."""
    tolerance: float


def new_curves(core_size: int) -> Curves:
    value, own = np.empty((2, 1 << core_size))
    knots, items = np.empty(_MOST_KNOTS, _KNOT), np.empty(core_size + 1, dtype=np.int64)
    return Curves(value, own, knots, items, np.empty(core_size + 1))


@kernel
def fill_states(
    curves: Curves,
    pricer: Pricer,
    attraction: FloatArray,
    price: FloatArray,
    bands: FloatArray,
    places: OffsetArray,
    tolerance: float,
) -> int:
    """Fill `value`, and return how many bits it depends on. The others change nothing.

    The core sites are at `places`, and have a price of 0. `max_offered` is ignored.
    """
    sack, windows, value, core_item = pricer.sack, pricer.windows, curves.value, curves.core_item
    items, given = load_items(pricer, attraction, price, bands, False), 0
    for item in range(items):
        if given < len(places) and sack.place[item] == places[given]:
            core_item[given], curves.core_attraction[given] = item, sack.attraction[item]
            sack.attraction[item] = sack.lone_share[item] = 0.0
            given += 1
    core_item[given] = items
    leaders, restricted = list_windows(pricer, items), pricer.choice.restricted
    floor = _search(pricer, _Group(0, leaders * restricted, 0.0, tolerance), 0.0, 0.0)[1]
    bits, first, end, slot, value[0] = 0, 0, 0, 0, floor
    while slot < leaders:
        first_slot = slot
        while core_item[first] < windows.leaders[slot]:
            first += 1
        while core_item[end] < windows.end[windows.leaders[slot]]:
            end += 1
        while (
            slot < leaders
            and windows.leaders[slot] <= core_item[first]
            and windows.end[windows.leaders[slot]] <= core_item[end]
        ):
            slot += 1
        group = _Group(first_slot, slot, floor, tolerance)
        if (first < end or not restricted) and _bound_group(curves, pricer, group, first, end):
            for bit in range(bits, end):
                opened = value[1 << bit : 2 << bit]
                for state in range(len(opened)):
                    opened[state] = value[state]
            bits = end
            _raise(value, curves.own[: 1 << end - first], first, restricted)
            pricer.work[0] += (1 << end) // 2 + (4 << end - first)
    return bits


@kernel
def _bound_group(curves: Curves, pricer: Pricer, group: _Group, first: int, end: int) -> bool:
    """Fill `own` for the core sites `first:end`, unless no state of theirs beats the floor."""
    own, knots, heaviest = curves.own, curves.knots, 0.0
    for site in range(first, end):
        heaviest += curves.core_attraction[site]
    found, upper, bought = _search(pricer, group, heaviest, group.floor)
    if upper <= group.floor:
        return False
    _set_knot(knots[0], heaviest, found, upper, max(bought, 0.0))
    own[0], count = 0.0, 1
    for site in range(end - first):
        without, with_it = own[: 1 << site], own[1 << site :]
        for state in range(len(without)):
            with_it[state] = without[state] + curves.core_attraction[first + site]
    states = own[: 1 << end - first]
    for state in range(len(states)):
        base, above = states[state], np.uint64(0)
        for other in range(count - 1):
            above += np.uint64(knots[other]["base"] < base)
        knot = knots[above]
        if knot["error"] > group.tolerance and base < knot["base"] and count < len(knots):
            _add_knot(knots[: count + 1], int(np.int64(above)), pricer, group, base)
            count += 1
        fall = knot["slope"] * (knot["base"] - base) / (1.0 + base + knot["bought"])
        states[state] = knot["upper"] - fall
    return True


@kernel
def _add_knot(knots: NDArray[Any], place: int, pricer: Pricer, group: _Group, base: float) -> None:
    """Price the group at `base`, starting from the sets of the knots on either side."""
    for later in range(len(knots) - 1, place, -1):
        knots[later] = knots[later - 1]
    near = knots[place + 1]
    if place and _value(knots[place - 1], base) > _value(near, base):
        near = knots[place - 1]
    found, upper, bought = _search(pricer, group, base, _value(near, base))
    _set_knot(knots[place], base, found, upper, near["bought"] if bought < 0 else bought)
    for high in range(max(place, 1), place + 2):
        _join(knots[high - 1], knots[high], group.floor)


@kernel
def _search(pricer: Pricer, group: _Group, base: float, best: float) -> tuple[float, float, float]:
    """Return the best value, an upper bound, and the set's weight, or -1 if none beats `best`."""
    first, end, slack = group.first_leader, group.end_leader, 0.2 * group.tolerance
    found, upper, bought, leader = search_windows(pricer, first, end, base, best, slack)
    return found, upper, bought if leader >= 0 else -1.0


@kernel
def _set_knot(knot: Any, base: float, found: float, upper: float, bought: float) -> None:
    knot["base"], knot["upper"], knot["bought"] = base, upper, bought
    knot["paid"], knot["slope"], knot["error"] = share(base + bought) - found, 0.0, np.inf


@kernel
def _value(knot: Any, base: float) -> float:
    return share(base + knot["bought"]) - knot["paid"]


@kernel
def _join(low: Any, high: Any, floor: float) -> None:
    """Draw the line between two knots. Its excess is concave, so at most twice that halfway."""
    width = high["base"] - low["base"]
    left, right = 1.0 + low["base"] + high["bought"], 1.0 + high["base"] + high["bought"]
    high["slope"] = min((high["upper"] - low["upper"]) * left / width, 1.0 / right)
    halfway = low["base"] + width * left / (left + right)
    line = high["upper"] - 0.5 * high["slope"] * width / left
    excess = line - max(_value(low, halfway), _value(high, halfway))
    high["error"] = min(2 * excess, high["upper"] - floor)


@kernel
def _raise(value: FloatArray, own: FloatArray, first: int, restricted: bool) -> None:
    """With unrestricted choice, a window counts only while no better site is open."""
    run = 1 << first if restricted else 1
    if run < 8:
        for low in range(run):
            for state in range(len(own)):
                place = np.uint64((state << first) + low)
                value[place] = max(value[place], own[state])
        return
    for state in range(len(own)):
        row, least = value[state << first :], own[state]
        for low in range(run):
            row[low] = max(row[low], least)
