"""Choice probabilities and their gradients, in one compiled pass over the zones.

Given the lockers on offer, let N be the summed attraction of the outside option and of the lockers
within the threshold of the best, A that of every option, and s the stray share. An option's
probability is its attraction times

    (1 − s) · near / N + s / A

where `near` is 1 within the threshold and 0 beyond it. A zone's probability is the mean of that
over the segments and over the time for which each set of lockers was on offer, with the far
share's added. Lockers fill in one order, so each such set adds to the one before.
"""

import math
from typing import NamedTuple

from llptl_heuristics.runtime.arrays import FloatArray, IndexArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_oss.fitting.likelihood.layout import Customers, Offer, Options, Queries, Scratch, Sums
from llptl_oss.fitting.likelihood.parameters import (
    ALPHA,
    EXPONENT,
    FAR,
    FAR_LOCKER,
    FULL,
    LEVEL,
    PER_SEGMENT,
    SHARE,
    STRAY,
    THRESHOLD,
)

_TIE = 1e-9
_LEAST_UTILITY = -600.0
_LEAST_ATTRACTION = math.exp(_LEAST_UTILITY)
_TINY = 1e-300


class _List(NamedTuple):
    """One zone's part of `Options`."""

    locker: IndexArray
    closeness: FloatArray
    size: FloatArray
    number: FloatArray


class _Sloped(NamedTuple):
    """A utility, or a sum of attractions, with its slopes in alpha, the exponent and the level."""

    value: float
    closeness: float
    size: float
    level: float


class _Segment(NamedTuple):
    place: int
    """What to add to `ALPHA`, `LEVEL` and `SHARE` for this one's."""
    share: float
    stray: float
    threshold: float
    softness: float
    outside: _Sloped
    """Its utility is infinite here, as no threshold applies to it."""
    outside_attraction: float


class _Set(NamedTuple):
    """Some lockers on offer: the best one's utility, N with its slope in the threshold, and A."""

    best: _Sloped
    near: _Sloped
    near_threshold: float
    every: _Sloped


@kernel
def add_zones(
    lists: Options,
    queries: Queries,
    offer: Offer,
    customers: Customers,
    weights: FloatArray,
    fisher: bool,
    scratch: Scratch,
    sums: Sums,
) -> None:
    """Add every zone to the sums. `weights` says how much each adds to the information.

    That is the outer product of the orders' scores (Berndt, Hall, Hall and Hausman). With `fisher`,
    which is for one segment and one set of lockers, it is the expected information.
    """
    asked, parameters, home = queries.options, customers.parameters, len(offer.time) - 1
    for zone in range(len(lists.start) - 1):
        places, base = customers.places[customers.group[zone]], asked.start[zone]
        orders = 0.0
        for query in range(base, asked.start[zone + 1]):
            orders += asked.number[query]
            scratch.underflow[query - base] = -math.inf
            for place in range(len(places)):
                scratch.slope[query - base, place] = 0.0
        everyone = parameters[FAR] * _far_kept(offer, customers, zone)
        everyone += parameters[FAR_LOCKER] * offer.far_reach[zone]
        for layer in range(customers.outside.shape[1]):
            segment = _weigh(lists, asked, customers, zone, layer, home, scratch)
            everyone += segment.share
            for visit in range(queries.start[zone], queries.start[zone + 1]):
                whole = _add_period(lists, queries, offer, segment, zone, visit, scratch, sums)
                if fisher and weights[zone] > 0:
                    _add_fisher(lists, segment, whole, zone, weights[zone] * orders, scratch, sums)
        if parameters[FAR] > 0:
            _add_far_share(queries, offer, zone, sums)
        _add_queries(queries, offer, customers, zone, everyone, scratch, sums)
        if not (queries.expected or fisher) and weights[zone] > 0:
            _add_outer_products(asked, places, zone, weights[zone], scratch, sums)


@kernel
def _far_kept(offer: Offer, customers: Customers, zone: int) -> float:
    """Return the part of `FAR` that takes the outside option, or a locker in the zone's reach."""
    return float(customers.outside_share + (1 - customers.outside_share) * offer.far_reach[zone])


@kernel
def _add_far_share(queries: Queries, offer: Offer, zone: int, sums: Sums) -> None:
    """The far share picks among the open lockers in the same proportions in every zone."""
    for visit in range(queries.start[zone], queries.start[zone + 1]):
        period = queries.period[visit]
        for query in range(queries.first[visit], queries.stop[visit]):
            locker = queries.options.locker[query]
            if _open(offer, locker, period):
                use = offer.far_use[locker] / offer.far_total[period]
                sums.far[query] += queries.weight[visit] * use


@kernel
def _add_queries(
    queries: Queries,
    offer: Offer,
    customers: Customers,
    zone: int,
    everyone: float,
    scratch: Scratch,
    sums: Sums,
) -> None:
    """Divide each query's mass by `everyone`'s, and turn its slopes into those of its logarithm."""
    asked, places = queries.options, customers.places[customers.group[zone]]
    far, far_locker = customers.parameters[FAR], customers.parameters[FAR_LOCKER]
    base, stays, far_kept = (
        asked.start[zone],
        customers.outside_share,
        _far_kept(offer, customers, zone),
    )
    for query in range(base, asked.start[zone + 1]):
        slope, number = scratch.slope[query - base], asked.number[query]
        slope[FAR_LOCKER] = sums.far[query]
        slope[FAR] = (1 - stays) * sums.far[query]
        if asked.locker[query] == len(offer.time) - 1:
            slope[FAR] = stays
        mass = sums.from_home[query] + far * slope[FAR] + far_locker * slope[FAR_LOCKER] + _TINY
        sums.from_home[query] /= everyone
        sums.far[query] *= (far * (1 - stays) + far_locker) / everyone
        scale, unit = 1 / mass, queries.unit[query]
        for place in range(len(places)):
            slope[place] *= scale
        for place in range(SHARE, len(places), PER_SEGMENT):
            slope[place] -= 1 / everyone
        slope[FAR] = (slope[FAR] - far_kept / everyone) * (far > 0)
        slope[FAR_LOCKER] = (slope[FAR_LOCKER] - offer.far_reach[zone] / everyone) * (far > 0)
        if queries.expected:
            number *= mass / everyone
            sums.value[unit] += number
        else:
            underflow = 0.0 if far > 0 else scratch.underflow[query - base]
            sums.value[unit] += number * (math.log(mass / everyone) + underflow)
        for place in range(len(places)):
            sums.slope[unit, places[place]] += number * slope[place]


@kernel
def _add_outer_products(
    asked: Options, places: IndexArray, zone: int, weight: float, scratch: Scratch, sums: Sums
) -> None:
    """Add orders × score × score, over the options that a zone chose."""
    for query in range(asked.start[zone], asked.start[zone + 1]):
        slope = scratch.slope[query - asked.start[zone]]
        for row in range(len(places)):
            part = weight * asked.number[query] * slope[row]
            if part != 0:
                for column in range(row + 1):
                    sums.information[places[row], places[column]] += part * slope[column]


@kernel
def _weigh(
    lists: Options,
    asked: Options,
    customers: Customers,
    zone: int,
    layer: int,
    home: int,
    scratch: Scratch,
) -> _Segment:
    """Put a segment's attractions in the scratch space, as parts of its most attractive option."""
    parameters, places = customers.parameters, customers.places[customers.group[zone]]
    place, outside = PER_SEGMENT * layer, customers.outside[zone, layer]
    alpha, level = parameters[places[ALPHA + place]], parameters[places[LEVEL + place]]
    exponent, top, listed = parameters[EXPONENT], outside[0], _listed(lists, zone)
    utilities, attraction = scratch.utility, scratch.attraction
    for row in range(len(listed.locker)):
        utilities[row] = utility = (
            alpha * listed.closeness[row] + exponent * listed.size[row] + level
        )
        if utility > top:
            top = utility
    for row in range(len(listed.locker)):
        behind = utilities[row] - top
        pull = math.exp(behind) if behind > _LEAST_UTILITY else _LEAST_ATTRACTION
        attraction[row] = pull * listed.number[row]
    for row in range(asked.start[zone + 1] - asked.start[zone]):
        query = asked.start[zone] + row
        utility = alpha * asked.closeness[query] + exponent * asked.size[query] + level
        utility = outside[0] if asked.locker[query] == home else utility
        scratch.query_utility[row] = utility
        scratch.query_attraction[row] = math.exp(min(max(utility - top, _LEAST_UTILITY), 600.0))
        underflow = min(utility - top - _LEAST_UTILITY, 0.0)
        scratch.underflow[row] = max(scratch.underflow[row], underflow)
    return _Segment(
        place,
        parameters[places[SHARE + place]],
        parameters[STRAY],
        parameters[THRESHOLD],
        customers.softness,
        _Sloped(math.inf, outside[1], outside[2], outside[3]),
        math.exp(outside[0] - top) + _TINY,
    )


@kernel
def _add_period(
    lists: Options,
    queries: Queries,
    offer: Offer,
    segment: _Segment,
    zone: int,
    visit: int,
    scratch: Scratch,
    sums: Sums,
) -> _Set:
    """Add each set of lockers that was on offer in a period, the least first. Return the last."""
    period, listed = queries.period[visit], _listed(lists, zone)
    utility, attraction, time = scratch.utility, scratch.attraction, offer.time
    outside = _plus(_Sloped(0.0, 0.0, 0.0, 0.0), segment.outside_attraction, segment.outside)
    best, near, near_threshold, every = _Sloped(-math.inf, 0.0, 0.0, 0.0), outside, 0.0, outside
    joined, upper, count = 0, len(time) - 1, len(listed.locker)
    while True:
        summed, joined = joined, count
        if time[listed.locker[-1]] < time[upper]:
            joined = summed
            while time[listed.locker[joined]] >= time[upper]:
                joined += 1
        for row in range(max(summed, 0), joined):
            if utility[row] > best.value and _open(offer, listed.locker[row], period):
                best = _Sloped(utility[row], listed.closeness[row], listed.size[row], 1.0)
                summed, near, near_threshold, every = 0, outside, 0.0, outside  # start again
        for row in range(max(summed, 0), joined):  # `max` spares a test for indices below 0
            if not offer.dated or _open(offer, listed.locker[row], period):
                pull = attraction[row]
                option = _Sloped(utility[row], listed.closeness[row], listed.size[row], 1.0)
                every = _plus(every, pull, option)
                part, fall = _nearness(best.value - option.value, segment)
                if part > 0:
                    near = _plus(near, pull * part, option)
                if fall > 0:
                    near = _plus(_plus(near, pull * fall, option), -pull * fall, best)
                    near_threshold += pull * fall * (best.value - option.value) / segment.threshold
        found = _Set(best, near, near_threshold, every)
        lower = listed.locker[joined] if joined < count else -1
        _add_set(queries, offer, segment, found, zone, visit, (lower, upper), scratch, sums)
        if lower < 0:
            return found
        upper = lower


@kernel
def _listed(lists: Options, zone: int) -> _List:
    rows = slice(lists.start[zone], lists.start[zone + 1])
    return _List(lists.locker[rows], lists.closeness[rows], lists.size[rows], lists.number[rows])


@kernel
def _open(offer: Offer, locker: int, period: int) -> bool:
    return offer.opens[locker] <= period < offer.closes[locker]


@kernel
def _plus(total: _Sloped, attraction: float, option: _Sloped) -> _Sloped:
    return _Sloped(
        total.value + attraction,
        total.closeness + attraction * option.closeness,
        total.size + attraction * option.size,
        total.level + attraction * option.level,
    )


@kernel
def _add_set(
    queries: Queries,
    offer: Offer,
    segment: _Segment,
    found: _Set,
    zone: int,
    visit: int,
    between: tuple[int, int],
    scratch: Scratch,
    sums: Sums,
) -> None:
    """Add a set that was on offer from when one locker filled, if any, until another did."""
    asked, period, (lower, upper) = queries.options, queries.period[visit], between
    begin, begin_slope = (offer.time[lower], offer.time_slope[lower]) if lower >= 0 else (0.0, 0.0)
    for query in range(queries.first[visit], queries.stop[visit]):
        locker, row = asked.locker[query], query - asked.start[zone]
        if offer.time[locker] <= begin or not _open(offer, locker, period):
            continue
        option = segment.outside
        if locker < len(offer.time) - 1:
            option = _Sloped(
                scratch.query_utility[row], asked.closeness[query], asked.size[query], 1.0
            )
        factor, alpha, exponent, level, stray, threshold = _factor(option, segment, found)
        last = locker if offer.time[locker] < offer.time[upper] else upper
        pull, slope = queries.weight[visit] * scratch.query_attraction[row], scratch.slope[row]
        slope[FULL] += segment.share * pull * factor * (offer.time_slope[last] - begin_slope)
        pull *= offer.time[last] - begin
        slope[SHARE + segment.place] += pull * factor
        pull *= segment.share
        sums.from_home[query] += pull * factor
        slope[ALPHA + segment.place] += pull * alpha
        slope[LEVEL + segment.place] += pull * level
        slope[EXPONENT] += pull * exponent
        slope[STRAY] += pull * stray
        slope[THRESHOLD] += pull * threshold


@kernel
def _add_fisher(
    lists: Options,
    segment: _Segment,
    found: _Set,
    zone: int,
    orders: float,
    scratch: Scratch,
    sums: Sums,
) -> None:
    """Add orders × probability × score × score, over every option of a zone."""
    listed, utility, attraction = _listed(lists, zone), scratch.utility, scratch.attraction
    information = sums.information
    for row in range(len(listed.locker) + 1):
        option, pull = segment.outside, segment.outside_attraction
        if row < len(listed.locker):
            option = _Sloped(utility[row], listed.closeness[row], listed.size[row], 1.0)
            pull = attraction[row]
        factor, alpha, exponent, level, stray, _ = _factor(option, segment, found)
        pull *= orders / factor
        information[EXPONENT, EXPONENT] += pull * exponent * exponent
        information[STRAY, EXPONENT] += pull * stray * exponent
        information[STRAY, STRAY] += pull * stray * stray
        information[ALPHA, EXPONENT] += pull * alpha * exponent
        information[ALPHA, STRAY] += pull * alpha * stray
        information[ALPHA, ALPHA] += pull * alpha * alpha
        information[LEVEL, EXPONENT] += pull * level * exponent
        information[LEVEL, STRAY] += pull * level * stray
        information[LEVEL, ALPHA] += pull * level * alpha
        information[LEVEL, LEVEL] += pull * level * level


@kernel
def _factor(
    option: _Sloped, segment: _Segment, found: _Set
) -> tuple[float, float, float, float, float, float]:
    """Return an option's probability, then its slopes, all divided by its attraction."""
    best, near, every = found.best, found.near, found.every
    gap = max(best.value - option.value, 0.0)
    part, fall = _nearness(gap, segment)
    per_near, per_every = 1 / near.value, 1 / every.value
    keeping, straying = (1 - segment.stray) * per_near, segment.stray * per_every
    kept, fall = keeping * part, keeping * fall
    return (
        kept + straying,
        kept * (option.closeness - near.closeness * per_near)
        + straying * (option.closeness - every.closeness * per_every)
        + fall * (option.closeness - best.closeness),
        kept * (option.size - near.size * per_near)
        + straying * (option.size - every.size * per_every)
        + fall * (option.size - best.size),
        kept * (option.level - near.level * per_near)
        + straying * (option.level - every.level * per_every),
        per_every - part * per_near,
        (fall * gap / segment.threshold if fall else 0.0) - kept * found.near_threshold * per_near,
    )


@kernel
def _nearness(gap: float, segment: _Segment) -> tuple[float, float]:
    """Return `near` for a locker whose utility is `gap` below the best, and how fast it falls."""
    threshold, softness = segment.threshold, segment.softness
    if gap > threshold * (1 + softness) + _TIE:
        return 0.0, 0.0
    if gap <= threshold * (1 - softness) + _TIE:
        return 1.0, 0.0
    # A smoothstep. On a straight ramp, an order at the foot would have a score with no bound.
    per_width = 1 / (2 * softness * threshold)
    left = max(threshold * (1 + softness) - gap, 0.0) * per_width
    return left * left * (3 - 2 * left), 6 * left * (1 - left) * per_width
