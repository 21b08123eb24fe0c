"""Rivals that no file lists with their distances: beside a table, or among the sites."""

import math
from dataclasses import replace

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray
from llptl_oss.territory.building.attraction import pairs_within
from llptl_oss.territory.cropping import cropped
from llptl_oss.territory.proximity import Effort
from llptl_oss.territory.territory import Distances, Territory


def with_straight_rivals(territory: Territory, detour: float = 1.0) -> Territory:
    """Return the territory with a table of its rivals' straight lines, times the detour."""
    assert territory.rival_points is not None
    pairs = pairs_within(territory, territory.rival_points, math.inf, Effort())
    return replace(territory, rival_distances=pairs._replace(distance=pairs.distance * detour))


def with_sites_as_rivals(territory: Territory, marked: BoolArray) -> Territory:
    """Add a rival for each marked site, with its place, its weight and its distances."""
    own, count = cropped(territory, sites=marked), len(territory.rival_ids)
    points, weight, table = own.site_points, None, own.site_distances
    if count:
        others = territory.rival_points
        points = None if others is None or points is None else np.concatenate([others, points])
    if own.site_weight is not None or territory.rival_weight is not None:
        sides = (territory.rival_weight, count), (own.site_weight, len(own.site_ids))
        weight = np.concatenate([np.ones(n) if each is None else each for each, n in sides])
    if table is not None:
        if count and territory.rival_distances is None:
            territory = with_straight_rivals(territory)
        shifted = table._replace(locker=table.locker + count)
        parts = [*filter(None, [territory.rival_distances]), shifted]
        table = Distances(*map(np.concatenate, zip(*parts, strict=True)))
    return replace(
        territory,
        rival_ids=(*territory.rival_ids, *own.site_ids),
        rival_points=points,
        rival_weight=weight,
        rival_distances=table,
    )
