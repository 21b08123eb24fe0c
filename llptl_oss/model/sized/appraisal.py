"""What each locker of a scored plan is worth, and what its lack of room costs."""

from contextlib import suppress

import numpy as np

from llptl_heuristics.capacity.allocation import Allocation, unlimited_loads
from llptl_heuristics.capacity.room import Room
from llptl_heuristics.capacity.vacancies import ScoredVacancies
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.rules import of_plan
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, PlanArray
from llptl_heuristics.search.vacancies import MOST_WORK, OutOfWork
from llptl_oss.model.appraisal import FALLBACKS, Appraisal, steps
from llptl_oss.model.sized.service import Service, service


def turned_away(
    instance: Instance, room: Room, plan: PlanArray, served: Service
) -> tuple[FloatArray, FloatArray]:
    """Return how many more parcels each full site would get if no site could fill up.

    Second comes that as a part of all that it would get.
    """
    wanted = unlimited_loads(instance, room._replace(margin=np.ones_like(room.margin)), plan > 0)
    more = np.maximum(wanted - served.load, 0.0) * served.is_full
    return more, more / np.maximum(wanted, 1e-300)


def value_of_room(
    instance: Instance, room: Room, scored: Allocation, full: BoolArray
) -> FloatArray:
    """Return the rate at which revenue grows with each site's room.

    A site with none has no price, so it is given a little.
    """
    price = scored.price
    if (empty := full & (of_plan(room.capacity, scored.plan) == 0)).any():
        capacity = np.where(empty[:, None], 1e-4 * room.ample[:, None], room.capacity)
        roomier = Allocation(instance, room._replace(capacity=capacity), scored.plan)
        price = np.where(empty, roomier.completed(scored.work + MOST_WORK).price, price)
    return np.where(full, price, 0.0)


def appraise(instance: Instance, room: Room, scored: Allocation, served: Service) -> Appraisal:
    """Score the plan without each open site in turn, and then with substitutes, as work allows."""
    plan, opened = scored.plan, np.flatnonzero(scored.plan)
    lost = np.full((2, len(plan)), np.nan)
    vacancies = ScoredVacancies(instance, room, scored, 3 * MOST_WORK)
    with suppress(OutOfWork):
        if len(opened) * scored.work <= MOST_WORK:
            rests = [vacancies.without(site) for site in opened.tolist()]
            lost[0, opened] = [max(0.0, scored.revenue - rest.revenue) for rest in rests]
            if len(opened) * served.mixes[-1].work <= MOST_WORK:
                parcels = [service(instance, room, rest).load.sum() for rest in rests]
                lost[1, opened] = served.load.sum() - np.array(parcels)
            return Appraisal(lost[0], lost[1], *steps(instance, plan, vacancies))
    return Appraisal(lost[0], lost[1], np.full((len(plan), FALLBACKS), -1), lost[0])


def fitting_sizes(instance: Instance, room: Room, offered: BoolArray, plan: PlanArray) -> PlanArray:
    """Give each site whose size is not known the one that earns most from those who choose it."""
    load = unlimited_loads(instance, room, plan != 0)
    margin = instance.value.sum() / max(room.demand.sum(), 1e-300)
    profit = margin * np.minimum(room.capacity, load[:, None]) - instance.cost
    return np.where(plan < 0, 1 + np.where(offered, profit[:, 1:], -np.inf).argmax(axis=1), plan)
