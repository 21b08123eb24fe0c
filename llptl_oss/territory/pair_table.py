"""`distances`: a territory's distances as a long table."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from llptl_oss.errors import InputError
from llptl_oss.territory.building.attraction import pairs_within
from llptl_oss.territory.customers import Customers
from llptl_oss.territory.proximity import checked_effort
from llptl_oss.territory.scales import check_distances, distance_unit
from llptl_oss.territory.territory import Territory


def distances(
    territory: Territory,
    *,
    max_distance: float | str | None = None,
    threads: int = 1,
    progress: Callable[[str], None] | None = None,
) -> pd.DataFrame:
    """Return the columns zone, site and distance_km, which `read_territory` takes as `distances`.

    They are along the territory's streets if it has any, and else in straight lines. Rivals are
    listed among the sites. Where x and y have no known unit, the last column is `distance`.

    Args:
        max_distance: Leave out pairs that are further apart: km, or as in "800m".
        threads: For routing along streets.
        progress: Called with the stage of that routing, in words.
    """
    if not isinstance(territory, Territory):
        kind = type(territory).__name__
        raise InputError(f"Distances need a Territory, from read_territory or dataset, not {kind}.")
    points = [territory.site_points, *[territory.rival_points] * bool(territory.rival_ids)]
    if territory.site_distances or any(each is None for each in (territory.zone_points, *points)):
        raise InputError("Distances are measured from coordinates. Leave out --distances.")
    if shared := set(map(str, territory.site_ids)) & set(map(str, territory.rival_ids)):
        raise InputError(
            f"A site and a rival both have the id {min(shared)!r}, so the table could not tell "
            "them apart. Give the rivals ids of their own; --rival-id names the column."
        )
    customers = Customers(max_distance=max_distance, outside_distance=0)
    check_distances(territory, customers)
    furthest = math.inf if customers.max_distance is None else customers.max_distance
    lockers = np.concatenate([each for each in points if each is not None])
    pairs = pairs_within(territory, lockers, furthest, checked_effort(threads, progress))
    if not len(pairs.zone):
        limit = f"within {furthest:g} of" if furthest < math.inf else "connected to"
        raise InputError(f"No site is {limit} any zone. Check --max-distance and the coordinates.")
    zone_ids: pd.Index[Any] = pd.Index(territory.zone_ids)
    locker_ids: pd.Index[Any] = pd.Index([*territory.site_ids, *territory.rival_ids])
    return pd.DataFrame(
        {
            "zone": pd.Categorical.from_codes(pairs.zone, zone_ids),
            "site": pd.Categorical.from_codes(pairs.locker, locker_ids),
            "distance_km" if distance_unit(territory) else "distance": pairs.distance,
        }
    )
