"""Steps of the augmented Lagrangian with capacity, by block-coordinate Frank-Wolfe.

Each size at each site is a *locker* with multipliers of its own: with one set a site, a mix of two
sizes would pass for any size between. Each zone keeps a running mix of offers, and each site one of
sizes. A fee rises where a zone offers a locker for longer than it is open, and a locker's price
where its load passes its room.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from llptl_heuristics.bounds.prices.augmented import averaging_at, followed, penalty_at
from llptl_heuristics.capacity.fixed_costs import OfferSearch, Rest, best_with_fees
from llptl_heuristics.capacity.room import Room
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.rules import Rules
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel

_PAIR = np.dtype([(name, np.float64) for name in ("centre", "average", "time", "share")])
_LOCKER = np.dtype(
    [(name, np.float64) for name in ("centre", "average", "scale", "load", "capacity", "opening")]
    + [(name, np.float64) for name in ("price", "fees", "stiffness")]
)
_LIMIT = np.dtype([(name, np.float64) for name in ("centre", "average", "scale", "used")])


class Lists(NamedTuple):
    """Zone i prices the pairs `zone_start[i]:end[i]`. A list grows while its rest is in use."""

    instance: Instance
    room: Room
    stop: BoolArray
    end: OffsetArray
    rest: FloatArray
    """Rows of the rest's weight and attraction, had a zone i's list ended at pair p: row p + i."""


class Multipliers(NamedTuple):
    pairs: NDArray[Any]
    """Pairs × open sizes. Fees are per parcel of the zone's demand."""
    lockers: NDArray[Any]
    """Sites × sizes, closed included."""
    limits: NDArray[Any]
    """By row of the rules."""
    won: FloatArray
    """By zone: the share under its mix."""

    @classmethod
    def zeros(cls, instance: Instance) -> "Multipliers":
        pairs = np.zeros((len(instance.site), instance.cost.shape[1] - 1), _PAIR)
        lockers, rows = np.zeros(instance.cost.shape, _LOCKER), len(instance.rules.low)
        return cls(pairs, lockers, np.zeros(rows, _LIMIT), np.zeros(len(instance.value)))


class Step(NamedTuple):
    fee_scale: float
    slack: float
    """By what part of its revenue a zone's offer may fall short of the best."""
    negligible: float
    """A rest that brings a zone less revenue than this may stay."""
    penalty: float = 0.0
    averaging: float = 0.0
    """The weight of these multipliers in their average. `take_steps` sets these two."""


@kernel
def take_steps(
    lists: Lists, state: Multipliers, last: Step, steps: tuple[int, int], search: OfferSearch
) -> None:
    for number in range(steps[0], steps[1]):
        step = Step(*last[:3], penalty_at(number), averaging_at(number))
        _move_zones(lists, state, step, search)
        _move_sites(lists.instance, state, step)


@kernel
def _move_zones(lists: Lists, state: Multipliers, step: Step, search: OfferSearch) -> None:
    """Find each zone's best offer, and mix it in by an exact line search."""
    instance, lockers, best = lists.instance, state.lockers, search.best[0]
    sizes = state.pairs.shape[1]
    for site in range(len(lockers)):
        for size in range(sizes):
            locker = lockers[site, size + 1]
            locker["fees"] = locker["stiffness"] = 0.0
            _set_price(locker, step.penalty)
    for zone in range(len(lists.room.demand)):
        demand, margin = lists.room.demand[zone], lists.room.margin[zone]
        if lists.stop[0] or demand * margin == 0:
            continue
        start, end, count = instance.zone_start[zone], lists.end[zone], 0
        rate, held = step.penalty * step.fee_scale * margin, margin * state.won[zone]
        curvature = 1e-300
        for number in range(start, end):
            site, attraction = instance.site[number], instance.attraction[number]
            alone = attraction / (1.0 + attraction)
            for size in range(sizes):
                pair, locker = state.pairs[number, size], lockers[site, size + 1]
                fee = max(0.0, pair["centre"] + rate * alone * (pair["time"] - locker["opening"]))
                held -= fee * pair["time"] + locker["price"] * pair["share"]
                curvature += rate * alone * pair["time"] ** 2
                curvature += step.penalty * locker["scale"] * demand * pair["share"] ** 2
                _remember(pair, fee, step, 1e-12 * rate * alone)
                net = margin - locker["price"]
                item = search.items[count]  # it counts only if it pays on its own
                item["attraction"], item["margin"], item["fee"] = attraction, net, fee
                item["pair"], item["site"] = number * sizes + size, site
                count += alone * net > fee and instance.rules.allowed[site, size + 1]
        slack = step.slack * margin * state.won[zone]
        best_with_fees(search, count, _rest(lists, zone, margin), held, slack)

        weight = 1.0 + best["rest"]
        for item in search.chosen[: best["count"]]:
            weight += search.items[item]["attraction"]
        for item in search.chosen[: best["count"]]:
            number, size = divmod(search.items[item]["pair"], sizes)
            attraction = instance.attraction[number]
            pair, share = state.pairs[number, size], attraction / weight
            curvature += rate * attraction / (1.0 + attraction) * (1 - 2 * pair["time"])
            stiffness = step.penalty * lockers[instance.site[number], size + 1]["scale"] * demand
            curvature += stiffness * share * (share - 2 * pair["share"])
        length = min(1.0, max(0.0, (best["value"] - held) / max(curvature, 1e-300)))
        state.won[zone] += length * (1 - 1 / weight - state.won[zone])

        place, listed = 0, 0.0
        for number in range(start, end):
            attraction = instance.attraction[number]
            stiffness = rate * attraction / (1.0 + attraction)
            for size in range(sizes):
                pair, locker = state.pairs[number, size], lockers[instance.site[number], size + 1]
                chosen, own = place < best["count"], number * sizes + size
                chosen = chosen and search.items[search.chosen[place]]["pair"] == own
                place += chosen
                if chosen or pair["time"] > 0:
                    time = pair["time"] + length * (chosen - pair["time"])
                    share = pair["share"] + length * (chosen * attraction / weight - pair["share"])
                    time, share = (time, share) if time > 1e-12 else (0.0, 0.0)
                    locker["load"] += demand * (share - pair["share"])
                    pair["time"], pair["share"] = time, share
                    _set_price(locker, step.penalty)
                    listed += share
                fee = max(0.0, pair["centre"] + stiffness * (pair["time"] - locker["opening"]))
                locker["fees"] += demand * fee
                locker["stiffness"] += demand * stiffness
        from_rest = demand * margin * (state.won[zone] - listed)
        if from_rest > step.negligible and end < instance.zone_start[zone + 1]:
            lists.end[zone] = min(end + 1 + (end - start) // 8, instance.zone_start[zone + 1])
            state.won[zone] = listed  # what the old rest won can no longer be had for nothing
        best["work"] += 150 + 25 * (end - start) * sizes


@kernel
def _move_sites(instance: Instance, state: Multipliers, step: Step) -> None:
    """Shift each site's mix from its worst size to its best, and update the multipliers."""
    rules, penalty = instance.rules, step.penalty
    for site in range(len(state.lockers)):
        lockers = state.lockers[site]
        entries = rules.by_site[rules.site_start[site] : rules.site_start[site + 1]]
        for _ in range(len(lockers)):
            up, down, most, least = 0, 0, -np.inf, np.inf
            for size in range(len(lockers)):
                locker = lockers[size]
                gain = locker["fees"] + locker["price"] * locker["capacity"]
                gain -= instance.cost[site, size]
                for entry in entries:
                    price = _row_price(rules, state, rules.row[entry], step)
                    gain -= price * rules.weight[entry, size]
                if rules.allowed[site, size] and gain > most:
                    up, most = size, gain
                if locker["opening"] > 0 and gain < least:
                    down, least = size, gain
            if least >= most:
                break
            curvature = 1e-300
            for locker in (lockers[up], lockers[down]):
                curvature += locker["stiffness"]
                curvature += penalty * locker["scale"] * locker["capacity"] ** 2
            for entry in entries:
                heavier = rules.weight[entry, up] - rules.weight[entry, down]
                curvature += penalty * state.limits[rules.row[entry]]["scale"] * heavier**2
            length = min(lockers[down]["opening"], (most - least) / curvature)
            _open_by(lockers[up], length, penalty)
            _open_by(lockers[down], -length, penalty)
            for entry in entries:
                heavier = rules.weight[entry, up] - rules.weight[entry, down]
                state.limits[rules.row[entry]]["used"] += length * heavier
        for size in range(1, len(lockers)):
            _remember(lockers[size], lockers[size]["price"], step, 1e-200)
    for row in range(len(state.limits)):
        _remember(state.limits[row], _row_price(rules, state, row, step), step, 1e-200)


@kernel
def zones_term(
    lists: Lists, state: Multipliers, slack: float, search: OfferSearch, fees: FloatArray
) -> float:
    """Bound the zones' surplus at the average multipliers, and add up each locker's fees.

    A fee over what a locker could bring alone deters no more, so it is cut to that.
    """
    instance, total, sizes = lists.instance, 0.0, state.pairs.shape[1]
    for zone in range(len(lists.room.demand)):
        demand, margin, count = lists.room.demand[zone], lists.room.margin[zone], 0
        if lists.stop[0] or demand * margin == 0:
            total += demand * margin
            continue
        for number in range(instance.zone_start[zone], lists.end[zone]):
            site, attraction = instance.site[number], instance.attraction[number]
            for size in range(sizes):
                fee = state.pairs[number, size]["average"]
                net = margin - state.lockers[site, size + 1]["average"]
                alone = max(0.0, net) * attraction / (1 + attraction)
                fees[site, size + 1] += demand * min(fee, alone)
                item = search.items[count]
                item["attraction"], item["margin"] = attraction, net
                item["fee"], item["site"] = fee, site
                count += alone > fee and instance.rules.allowed[site, size + 1]
        allowed = slack * margin * state.won[zone]
        total += demand * best_with_fees(search, count, _rest(lists, zone, margin), 0.0, allowed)
        search.best[0]["work"] += 60 + 8 * (lists.end[zone] - instance.zone_start[zone]) * sizes
    return total


@kernel
def _rest(lists: Lists, zone: int, margin: float) -> Rest:
    row = lists.end[zone] + zone
    return Rest(lists.rest[row, 0], lists.rest[row, 1], margin)


@kernel
def _open_by(locker: Any, length: float, penalty: float) -> None:
    locker["opening"] += length
    locker["fees"] -= length * locker["stiffness"]
    _set_price(locker, penalty)


@kernel
def _set_price(locker: Any, penalty: float) -> None:
    excess = locker["load"] - locker["opening"] * locker["capacity"]
    locker["price"] = max(0.0, locker["centre"] + penalty * locker["scale"] * excess)


@kernel
def _row_price(rules: Rules, state: Multipliers, row: int, step: Step) -> float:
    limit = state.limits[row]
    over = limit["centre"] + step.penalty * limit["scale"] * (limit["used"] - rules.high[row])
    under = limit["centre"] + step.penalty * limit["scale"] * (limit["used"] - rules.low[row])
    return float(max(0.0, over) + min(0.0, under))


@kernel
def _remember(multiplier: Any, value: float, step: Step, least: float) -> None:
    multiplier["centre"], multiplier["average"] = followed(
        value, multiplier["centre"], multiplier["average"], step.averaging, least
    )
