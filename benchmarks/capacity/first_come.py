"""A plan's lockers, parcel by parcel: first come, first served. It shares no solver code."""

import heapq

import numpy as np
from numpy.typing import NDArray

from llptl_oss import Plan

_NEAREST, _WARM_UP_DAYS = 16, 15


def simulate(plan: Plan, dwell_days: float, days: float) -> tuple[float, NDArray[np.float64]]:
    """Return the daily profit, and the part of the time for which each open site is full.

    Demand is in parcels a day, and sizes are named by their compartments. Orders arrive at random.
    Each is offered the heaviest window of its nearest lockers that have a free compartment.
    """
    problem, rng = plan.problem, np.random.default_rng(0)
    free = np.array([int(size) for size in plan.sizes.values()])
    attraction = problem.attraction[:, np.flatnonzero(plan.sites["open"])].toarray()
    nearest = np.argsort(-attraction, axis=1)[:, :_NEAREST]
    pull = np.take_along_axis(attraction / problem.outside[:, None], nearest, axis=1)
    leader, member = pull[:, :, None], pull[:, None, :]
    windows = member * ((member <= leader) & (leader <= (1 + problem.gamma) * member))
    count = rng.poisson(problem.demand.sum() * (_WARM_UP_DAYS + days))
    times = np.sort(rng.uniform(-_WARM_UP_DAYS, days, count))
    zones = rng.choice(len(pull), count, p=problem.demand / problem.demand.sum())
    pickups: list[tuple[float, int]] = []
    revenue, found_full = 0.0, np.zeros(len(free))
    for time, zone, draw in zip(times.tolist(), zones.tolist(), rng.random(count), strict=True):
        while pickups and pickups[0][0] < time:
            free[heapq.heappop(pickups)[1]] += 1
        found_full += (free == 0) * (time > 0)
        has_room = free[nearest[zone]] > 0
        offer = (windows[zone, (windows[zone] @ has_room).argmax()] * has_room).cumsum()
        if (place := np.searchsorted(offer, draw * (1 + offer[-1]))) < len(offer):
            free[site := nearest[zone, place]] -= 1
            heapq.heappush(pickups, (time + rng.exponential(dwell_days), site))
            revenue += problem.margin[zone] * (time > 0)
    return revenue / days - plan.cost, found_full / np.count_nonzero(times > 0)
