"""All the rules of one problem, from its keywords."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss import checks
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.model.rules.coverage import Coverage, checked_share, coverage_rule
from llptl_oss.model.rules.limit import limit_rules, listed_limits
from llptl_oss.model.rules.no_room import NoRoom
from llptl_oss.model.rules.rule import Rule
from llptl_oss.model.rules.spacing import Spacing
from llptl_oss.model.rules.statuses import Status, refuse_impossible_rules
from llptl_oss.model.rules.total import totals

COUNTS = ("min_sites", "max_sites", "max_new", "max_closed")
BUDGETS = ("budget", "capital_budget")


class Ground(NamedTuple):
    """What the rules speak of."""

    site_ids: Sequence[Id]
    cost: FloatArray
    capital: FloatArray
    offered: BoolArray
    serves: BoolArray
    """These are sites × options, closed first. An option serves if it can take a parcel."""
    today: BoolArray
    points: FloatArray | None
    in_km: bool
    demand: FloatArray


def checked_numbers(given: dict[str, Any]) -> dict[str, Any]:
    """Return the rules' numbers, with None for those that are not given."""
    checkers: dict[str, Any] = dict.fromkeys(COUNTS, checks.whole_number) | {
        **dict.fromkeys(BUDGETS, partial(checks.number, infinite=True)),
        "min_spacing": checks.bounded,
        "cover": lambda _, value: checked_share(value),
    }
    return {
        name: None if given[name] is None else check(name, given[name])
        for name, check in checkers.items()
    }


def plan_rules(ground: Ground, given: dict[str, Any], covered_by: Any) -> tuple[Rule, ...]:
    """Return the rules for checked numbers, `limits`, and lists of `required` and `forbidden`."""
    ids, options = ground.site_ids, ground.cost.shape[1]
    rules: list[Rule] = [
        *totals(ground.cost, ground.capital, ground.today, given),
        *limit_rules(listed_limits(given["limits"]), ids, ground.offered[:, 1:]),
    ]
    if spacing := given["min_spacing"]:
        if ground.points is None:
            raise InputError("min_spacing needs site_points, the coordinates of the sites.")
        where: dict[str, Any] = {"points": ground.points, "today": ground.today, "site_ids": ids}
        rules.append(
            Spacing(name="spacing", number=spacing, options=options, in_km=ground.in_km, **where)
        )
    if covered_by is not None:
        rules.append(coverage_rule(covered_by, given["cover"], ground.demand, ground.serves))
    elif given["cover"] is not None:
        raise InputError("cover needs covered_by, which says which sites are near each zone.")
    return (*rules, *_statuses(ground, given), *_no_room(ground, given["required"]))


def renumbered(rules: Sequence[Rule], ground: Ground, given: dict[str, Any]) -> tuple[Rule, ...]:
    """Return the rules for other counts, budget, cover and demand. The rest are shared."""
    _statuses(ground, given)  # refuses numbers that plainly cannot be met
    cover: dict[str, Any] = {"number": given["cover"] or 0.0, "demand": ground.demand}
    kept = (
        replace(rule, **cover) if isinstance(rule, Coverage) else rule
        for rule in rules
        if rule.name not in (*COUNTS, *BUDGETS)
    )
    return (*totals(ground.cost, ground.capital, ground.today, given), *kept)


def restated(rules: Sequence[Rule], ground: Ground, given: dict[str, Any]) -> tuple[Rule, ...]:
    """Return the rules for other lists of `required` and `forbidden`. The rest are shared."""
    kept = (rule for rule in rules if not isinstance(rule, Status | NoRoom))
    return (*kept, *_statuses(ground, given), *_no_room(ground, given["required"]))


def coverage_among(rules: Sequence[Rule]) -> Coverage | None:
    return next((rule for rule in rules if isinstance(rule, Coverage)), None)


def _statuses(ground: Ground, given: dict[str, Any]) -> list[Status]:
    ids, bare = ground.site_ids, ~ground.offered[:, 1:].any(axis=1)
    index = {site: place for place, site in enumerate(ids)}
    places = {n: checks.positions(n, given[n], "site", index) for n in ("required", "forbidden")}
    required, forbidden = (np.isin(np.arange(len(ids)), sites) for sites in places.values())
    if (required & bare).any():
        site = ids[int((required & bare).argmax())]
        raise InputError(f"Site {site!r} is required, but no size is on offer there.")
    least = np.where(bare, 0.0, np.where(ground.offered, ground.cost, np.inf)[:, 1:].min(axis=1))
    limits = given["min_sites"], given["max_sites"], given["budget"]
    refuse_impossible_rules(least, required, forbidden | bare, limits, ids)
    return [
        Status(name=name, parts=sorted(set(sites)), site_ids=ids)
        for name, sites in places.items()
        if sites
    ]


def _no_room(ground: Ground, required: Sequence[Id]) -> list[NoRoom]:
    """A site that is required, or open today, may be open with no room if it can have no other."""
    barred, named = ground.offered & ~ground.serves, set(required)
    is_given = ground.today | [site in named for site in ground.site_ids]
    barred[:, 0] = barred[is_given & ~ground.serves.any(axis=1)] = False
    return [NoRoom(name="room", barred=barred, site_ids=ground.site_ids)] * bool(barred.any())
