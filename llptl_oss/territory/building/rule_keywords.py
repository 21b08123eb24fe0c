"""From the planner's rules, in columns and distances, to the keywords of `Problem`."""

from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.model.access import Access
from llptl_oss.model.rules.plan_rules import BUDGETS, COUNTS
from llptl_oss.model.rules.spacing import length_text
from llptl_oss.territory import units
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.ids import match_ids
from llptl_oss.territory.proximity import on_sphere
from llptl_oss.territory.scales import check_distance, distance_unit
from llptl_oss.territory.territory import OWN_SIZE, Territory

_WIDE = 10
"""A spacing of fewer km than this was not meant as metres."""


def rule_keywords(territory: Territory, rules: Assumptions) -> dict[str, Any]:
    """Return all but `covered_by`. Sites' statuses add to `required` and `forbidden`."""
    names = (*COUNTS, *BUDGETS, "min_spacing", "cover")
    keywords = {name: getattr(rules, name) for name in names}
    for name in ("required", "forbidden"):
        named = match_ids(name, getattr(rules, name), territory.site_ids)
        keywords[name] = tuple(dict.fromkeys((*getattr(territory, name), *named)))
    keywords["today"] = today = today_in(territory, rules)
    if rules.max_closed is not None and not today:
        raise InputError(
            "--max-closed limits the closing of today's sites, and no site is open today. Give "
            "them the status current, name them with --today, or leave out --max-closed."
        )
    keywords["site_points"], keywords["in_km"] = points, in_km = straight_space(territory)
    if rules.min_spacing is not None:
        _check_spacing(rules.min_spacing, points, in_km)
    return keywords | {"limits": [limit.on(territory.site_columns) for limit in rules.limits]}


def today_in(territory: Territory, rules: Assumptions) -> dict[Id, Id | None]:
    """Return today's sites, each with its size if that is known."""
    given = territory.today or () if rules.today is None else rules.today
    sites = match_ids("today", given, territory.site_ids)
    if isinstance(given, Mapping):
        return dict(zip(sites, given.values(), strict=True))
    sizes, built = territory.sizes, set()
    if sizes and OWN_SIZE in sizes.ids:
        built = set(compress(territory.site_ids, sizes.offered[:, sizes.ids.index(OWN_SIZE)]))
    return {site: OWN_SIZE if site in built else None for site in sites}


def straight_space(territory: Territory) -> tuple[FloatArray | None, bool]:
    """Return the sites as points between which lines are straight, and whether that is in km."""
    own = territory.site_points, territory.geographic
    points, geographic = own if own[0] is not None else territory.unmapped_sites or own
    if points is None:
        return None, False
    if geographic:
        return on_sphere(points), True
    return points * units.scale(territory.unit), territory.unit is not None


def covered_by(
    territory: Territory, furthest: float | None, access: Access, rows: int
) -> sparse.csr_array | None:
    """Return which sites are near each row of the problem."""
    if furthest is None:
        return None
    check_distance(territory, "--cover-distance", furthest)
    row, site, _ = access.pairs(np.full(rows, furthest * (1 + 1e-12)))
    return sparse.csr_array((row >= 0, (row, site)), (rows, len(territory.site_ids)))


def cover_distance_text(territory: Territory, distance: float | None) -> str | None:
    if distance is None:
        return None
    unit = distance_unit(territory)
    return length_text(distance, unit == "km") + " min" * (unit == "min")


def _check_spacing(spacing: float, points: FloatArray | None, in_km: bool) -> None:
    if isinstance(spacing, units.Duration):
        raise InputError("--min-spacing is a length in a straight line, as in 200m, not a time.")
    if points is None:
        raise InputError(
            "--min-spacing needs the coordinates of the sites, and they have none. Add latitude "
            "and longitude, or x and y; --site-coordinates names the columns."
        )
    if isinstance(spacing, units.Length):
        if not in_km:
            raise InputError(
                "--min-spacing has a unit, but the sites' x and y state none. Name theirs with "
                "--crs or --distance-unit, or give the spacing as a bare number in their unit."
            )
    elif in_km and spacing > max(_WIDE, float(np.linalg.norm(np.ptp(points, axis=0)))):
        raise InputError(
            f"--min-spacing {spacing:g} is read as {spacing:g} km, and no two sites are that far "
            f"apart. For metres, write --min-spacing {spacing:g}m; to confirm it, {spacing:g}km."
        )
