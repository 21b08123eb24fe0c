"""From files or frames to a territory."""

from typing import Any

import numpy as np
import pandas as pd

from llptl_oss.inputs import units
from llptl_oss.inputs.territory import Distances, Territory


def read_territory(
    zones: Any,
    sites: Any,
    *,
    distances: Any = None,
    distance_unit: str | None = None,
    site_id: str | None = None,
    demand: str | None = None,
    site_cost: str | None = None,
) -> Territory:
    """Read zones and sites with latitude and longitude, and a long table of distances."""

    def load(source: Any) -> pd.DataFrame:
        frame = source if isinstance(source, pd.DataFrame) else pd.read_csv(source, dtype=str)
        return frame.rename(columns=str.lower)

    def column(frame: pd.DataFrame, *names: str | None) -> Any:
        return next((frame[n.lower()] for n in names if n and n.lower() in frame), None)

    def points(frame: pd.DataFrame) -> np.ndarray:
        pair = column(frame, "long", "longitude"), column(frame, "lat", "latitude")
        return np.column_stack(pair).astype(float)

    def ids(frame: pd.DataFrame, *names: str | None) -> tuple[str, ...]:
        found = column(frame, *names, "name", "id")
        return tuple(map(str, range(1, len(frame) + 1) if found is None else found))

    zones, sites = load(zones), load(sites)
    zone_ids, site_ids, table = ids(zones), ids(sites, site_id), None
    if distances is not None:
        pairs = load(distances)
        zone, site = (
            next(
                pd.Index(known).get_indexer(pd.Index(pairs[c]))
                for c in pairs
                if pairs[c].isin(known).all()
            )
            for known in (zone_ids, site_ids)
        )
        length = pairs["distance"].to_numpy(float) * units.scale(distance_unit)
        table = Distances(zone.astype(np.int32), site.astype(np.int32), length)
    names = column(sites, "stop name")
    return Territory(
        zone_ids,
        column(zones, demand, "demand", "population", "pop2000").to_numpy(float),
        points(zones),
        site_ids,
        points(sites),
        geographic=True,
        site_names=None if names is None else tuple(names),
        site_distances=table,
    )
