"""The best set to offer at given prices, when it may hold only `max_offered` sites."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.instance import Choice
from llptl_heuristics.core.offers import share
from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel


class Path(NamedTuple):
    """Scratch space, by depth: the sets that the search is inside of."""

    place: OffsetArray
    weight: FloatArray
    paid: FloatArray
    cheapest: FloatArray
    """The least price passed over at this depth."""
    slope: FloatArray
    intercept: FloatArray
    """Adding a site next leads to at most intercept + slope * attraction - price."""
    best: OffsetArray
    top_gain: FloatArray
    top_place: OffsetArray


def new_path(size: int) -> Path:
    """Return scratch space for sets of up to `size` sites."""
    weight, paid, cheapest, slope, intercept, top_gain = np.empty((6, size + 2))
    place, best, top_place = np.empty((3, size + 2), dtype=np.int64)
    return Path(place, weight, paid, cheapest, slope, intercept, best, top_gain, top_place)


@kernel
def best_few(
    path: Path, attraction: FloatArray, price: FloatArray, choice: Choice, slack: float, nodes: int
) -> tuple[float, float, int]:
    """Return the best value found, an upper bound, and how many places `path.best` lists.

    The search adds sites from the most attractive down. A site is never worth adding once one at
    least as attractive and as cheap has been passed over, unless that one would have been the
    leader and so have narrowed the window.
    """
    count, limit = len(price), choice.max_offered
    best, upper, size, end, depth, guess = 0.0, 0.0, 0, 0, 0, 0.0
    path.place[0], path.weight[0], path.paid[0], path.cheapest[0] = -1, 0.0, 0.0, np.inf
    path.slope[0], path.intercept[0] = 0.0, np.inf
    while depth >= 0:
        place, room = path.place[depth] + 1, limit - depth
        weight, paid, cheapest = path.weight[depth], path.paid[depth], path.cheapest[depth]
        slope, intercept, descend = path.slope[depth], path.intercept[depth], False
        while place < (end if depth else count) and cheapest > 0 and not descend:
            own, asked = attraction[place], price[place]
            place += 1
            if asked >= cheapest:
                continue
            most = weight + room * own
            if most <= (best + paid) * (1.0 + most):
                break
            while depth == 0 and end < count and own <= choice.ratio * attraction[end]:
                end += 1
            if depth or end == count or limit == 1:
                cheapest = asked
            bound = intercept + slope * own - asked
            if bound <= best + slack:
                upper = max(upper, bound)
                continue
            if own <= asked * (1.0 + weight) * (1.0 + weight + own):
                continue
            path.place[depth] = place - 1
            if weight + own > (best + paid + asked) * (1.0 + weight + own):
                best, size = share(weight + own) - paid - asked, depth + 1
                for level in range(size):
                    path.best[level] = path.place[level]
                guess = (weight + own - attraction[path.place[0]]) / max(1, depth)
            if room == 1 or place == end or most <= (best + paid + asked) * (1.0 + most):
                continue
            below = depth + 1
            path.place[below], path.cheapest[below] = place - 1, np.inf
            path.weight[below], path.paid[below] = weight + own, paid + asked
            path.slope[below], path.intercept[below] = 0.0, np.inf
            descend = room == 2
            if not descend:
                nodes -= 1
                bound = _tangent(
                    path, below, attraction[:end], price, room - 1, guess, best + slack
                )
                descend = bound > best + slack and nodes > 0
                upper = upper if descend else max(upper, bound)
        path.cheapest[depth] = cheapest
        depth += 1 if descend else -1
    return best, max(best, upper), size


@kernel
def _tangent(
    path: Path,
    depth: int,
    attraction: FloatArray,
    price: FloatArray,
    room: int,
    guess: float,
    enough: float,
) -> float:
    """Bound a node: the share is below any tangent, along which the best sites are found by rank.

    `guess` is how attractive those sites are likely to be.
    """
    first, weight, least = path.place[depth] + 1, path.weight[depth], np.inf
    touch = weight + room * min(guess, attraction[first])
    for _ in range(2 + room // 2):
        slope, taken, floor = 1.0 / (1.0 + touch) ** 2, 0, 0.0
        for place in range(first, len(attraction)):
            gain = slope * attraction[place] - price[place]
            if gain > floor:
                slot = min(taken, room - 1)
                taken = slot + 1
                while slot > 0 and path.top_gain[slot - 1] < gain:
                    path.top_gain[slot] = path.top_gain[slot - 1]
                    path.top_place[slot] = path.top_place[slot - 1]
                    slot -= 1
                path.top_gain[slot], path.top_place[slot] = gain, place
                floor = path.top_gain[room - 1] if taken == room else 0.0
            elif slope * attraction[place] <= floor:
                break
        bound, reached = share(touch) ** 2 + slope * weight - path.paid[depth], weight
        for slot in range(taken):
            bound += path.top_gain[slot]
            reached += attraction[path.top_place[slot]]
        if bound < least:
            least, path.slope[depth], path.intercept[depth] = bound, slope, bound - floor
        if least <= enough or reached == touch:
            break
        touch = 0.5 * (touch + reached)
    return least
