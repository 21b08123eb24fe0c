"""Problems made from another, with which they share their attractions."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from llptl_heuristics.core.instance import Choice, Instance, dominance_ratio
from llptl_heuristics.runtime.arrays import FloatArray, offsets, owners
from llptl_oss import checks
from llptl_oss.checks import Id
from llptl_oss.model.business_case import Weights
from llptl_oss.model.internals import (
    ground_of,
    horizon_of,
    instance_of,
    labels_of,
    one_off_of,
    rules_in,
    sizes_of,
    twin,
)
from llptl_oss.model.problem import Problem, given_plan
from llptl_oss.model.ranking import ranked_pairs
from llptl_oss.model.rules.plan_rules import checked_numbers, renumbered, restated
from llptl_oss.model.rules.rule import Rule, as_rows


def with_rules(problem: Problem, rules: Sequence[Rule]) -> Problem:
    instance = instance_of(problem)._replace(rules=as_rows(rules, ground_of(problem).offered))
    return twin(problem, _rules=tuple(rules), _instance=instance)


def varied(problem: Problem, demand: FloatArray, numbers: dict[str, Any]) -> Problem:
    """Return the problem with other demand, counts, budget or cover."""
    demand = checks.vector("demand", demand, "zone", problem.zone_ids)
    ground = ground_of(problem)._replace(demand=demand)
    instance = instance_of(problem)._replace(value=demand * problem.margin)
    numbers = checked_numbers(vars(problem) | numbers)
    other = twin(problem, demand=demand, _ground=ground, _instance=instance, **numbers)
    return with_rules(other, renumbered(rules_in(problem), ground, vars(other)))


def with_statuses(problem: Problem, required: Sequence[Id], forbidden: Sequence[Id]) -> Problem:
    """Return the problem with more sites that must be open, and more that must be shut."""
    other = twin(
        problem,
        required=tuple(dict.fromkeys((*problem.required, *required))),
        forbidden=tuple(dict.fromkeys((*problem.forbidden, *forbidden))),
    )
    return with_rules(other, restated(rules_in(problem), ground_of(problem), vars(other)))


def with_pairs_of(problem: Problem, known: Problem) -> Problem:
    """Return a problem that has pairs only for its last sites, with those of the others merged in.

    A new pair that is weaker than all of a shortened list is omitted too.
    """
    new, old = instance_of(problem), instance_of(known)
    zone = owners(new.zone_start)
    low, high = old.zone_start[zone], old.zone_start[zone + 1]
    while len(unsure := np.flatnonzero(low < high)):
        middle = (low[unsure] + high[unsure]) // 2
        is_after = old.attraction[middle] >= new.attraction[unsure]
        low[unsure[is_after]], high[unsure[~is_after]] = middle[is_after] + 1, middle[~is_after]
    kept, zones = (low < old.zone_start[zone + 1]) | (old.tail[zone] == 0), len(old.tail)
    dropped = np.bincount(zone, new.attraction * ~kept, zones)
    merged = new._replace(
        zone_start=old.zone_start + offsets(np.bincount(zone[kept], minlength=zones)),
        site=_inserted(old.site, low[kept], new.site[kept]),
        attraction=_inserted(old.attraction, low[kept], new.attraction[kept]),
        tail=old.tail + new.tail + dropped,
    )
    return twin(problem, _instance=merged)


def _inserted(values: np.ndarray, places: np.ndarray, new: np.ndarray) -> np.ndarray:
    """For rising places, this is `np.insert` without its mask, which doubles the time."""
    first, *rest = np.split(values, places)
    return np.concatenate([first, *chain.from_iterable(zip(new[:, None], rest, strict=True))])


def compared(problem: Problem, sites: Iterable[Id]) -> Problem:
    """Set plans beside another one. The rules still speak of today's network."""
    other = given_plan(problem, "today", sites)
    ground = ground_of(problem)._replace(
        today=other != 0, capital=one_off_of(problem).capital(other)
    )
    ids = tuple(problem.site_ids[site] for site in np.flatnonzero(other))
    labels = labels_of(problem)._replace(baseline="the other plan")
    return twin(problem, today=ids, _today=other, _ground=ground, _labels=labels)


def present_costs(problem: Problem, weights: Weights) -> FloatArray:
    """Return each option's running cost and capital in one, beyond those of being closed."""
    ground = ground_of(problem)
    capital = ground.capital - ground.capital[:, :1]
    return np.where(ground.offered, weights.cost * ground.cost + weights.capital * capital, 0.0)


def for_swaps(problem: Problem, instance: Instance) -> tuple[Instance, FloatArray, float]:
    """Return the instance on which a site is set against its substitutes.

    A cost c there is one of (c - the table returned) × the factor returned, per period.
    """
    kept = [rule for rule in rules_in(problem) if rule.name not in ("max_new", "max_closed")]
    if len(kept) < len(rules_in(problem)):
        instance = instance._replace(rules=as_rows(kept, ground_of(problem).offered))
    if problem.goal != "npv" or (horizon := horizon_of(problem)) is None:
        return instance, 0 * instance.cost, 1.0
    weights = Weights(*np.divide(horizon.weights(), horizon.weights().revenue))
    instance = instance._replace(cost=present_costs(problem, weights))
    return instance, present_costs(problem, weights._replace(cost=0.0)), 1 / weights.cost


def repriced(problem: Problem, margin: FloatArray, cost: FloatArray, offset: float) -> Problem:
    """Return a problem for profit, with `cost` by site and option, which may be negative.

    Gaps are taken of the profit plus the offset.
    """
    if sizes := sizes_of(problem):
        sizes = sizes._replace(cost=np.where(sizes.offered, cost[:, 1:], np.nan))
    instance = instance_of(problem)._replace(value=problem.demand * margin, cost=cost)
    money = {"margin": margin, "cost": sizes.least_cost if sizes else cost[:, 1].copy()}
    return twin(problem, **money, goal="profit", _sizes=sizes, _instance=instance, _offset=offset)


def served_by_one(problems: Sequence[Problem], attraction: sparse.csr_array) -> list[Problem]:
    """Return the problems with each zone using only its best site, which never fills up."""
    first, ones = problems[0], np.ones(len(problems[0].zone_ids))
    start, site, weight = ranked_pairs(attraction, ones, first.zone_ids, first.site_ids)
    lists: dict[str, Any] = {"zone_start": start, "site": site, "attraction": weight}
    lists |= {"tail": 0 * ones, "choice": Choice(dominance_ratio(0), True, 1)}
    if sizes := sizes_of(first):
        sizes = sizes._replace(capacity=np.where(sizes.capacity > 0, np.inf, sizes.capacity))
    choice = {"outside": ones, "gamma": 0.0, "restricted": True, "max_offered": 1, "dominance": ()}
    return [
        twin(
            each, **choice, _pairs=None, _sizes=sizes, _instance=instance_of(each)._replace(**lists)
        )
        for each in problems
    ]
