"""A territory with only some of its zones, sites and rivals."""

from dataclasses import replace
from typing import Any

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray
from llptl_oss.territory.territory import Distances, Territory

_BY_ZONE = ("zone_ids", "demand", "zone_points", "zone_margin", "zone_outside", "zone_shares")
_BY_SITE: tuple[str, ...] = (
    "site_ids",
    "site_points",
    "site_names",
    "site_cost",
    "site_weight",
    "site_columns",
)
_BY_SITE += ("site_opening_cost", "site_closing_cost", "purchase", "site_cells")
_BY_RIVAL = ("rival_ids", "rival_points", "rival_weight")


def cropped(
    territory: Territory,
    zones: BoolArray | None = None,
    sites: BoolArray | None = None,
    rivals: BoolArray | None = None,
) -> Territory:
    """Keep those that are marked. Of a kind with no marks, all are kept."""
    own = vars(territory)
    changes = {
        name: _kept(own[name], np.flatnonzero(kept))
        for names, kept in ((_BY_ZONE, zones), (_BY_RIVAL, rivals))
        if kept is not None
        for name in names
    }
    changes["site_distances"] = _pairs(territory.site_distances, zones, sites)
    changes["rival_distances"] = _pairs(territory.rival_distances, zones, rivals)
    if zones is not None and (named := territory.zone_segment):
        changes["zone_segment"] = named._replace(index=named.index[zones])
    if zones is not None and territory.zone_table is not None:
        changes["zone_table"] = territory.zone_table.take(np.flatnonzero(zones))
    if sites is not None:
        changes |= of_sites(territory, np.flatnonzero(sites))
    if territory.dominance:
        zone_ids, site_ids = ({*changes.get(name, own[name])} for name in ("zone_ids", "site_ids"))
        changes["dominance"] = tuple(
            pair
            for pair in territory.dominance
            if site_ids.issuperset(pair[:2]) and zone_ids.issuperset(pair[2:])
        )
    return replace(territory, **changes)


def of_sites(territory: Territory, kept: np.ndarray) -> dict[str, Any]:
    """Return what a territory holds of the sites at these places, apart from distances."""
    own = {name: _kept(getattr(territory, name), kept) for name in _BY_SITE}
    ids = set(own["site_ids"])
    sizes, unmapped, table = territory.sizes, territory.unmapped_sites, territory.site_table
    return own | {
        "required": tuple(site for site in territory.required if site in ids),
        "forbidden": tuple(site for site in territory.forbidden if site in ids),
        "today": tuple(site for site in territory.today or () if site in ids) or None,
        "sizes": sizes and sizes._replace(capacity=sizes.capacity[kept], cost=sizes.cost[kept]),
        "unmapped_sites": unmapped and (unmapped[0][kept], unmapped[1]),
        "site_table": None if table is None else table.take(kept),
    }


def _kept(values: Any, kept: np.ndarray) -> Any:
    if isinstance(values, dict):
        return {name: _kept(column, kept) for name, column in values.items()}
    if isinstance(values, np.ndarray | str | None):
        return values[kept] if isinstance(values, np.ndarray) else values
    return tuple(map(values.__getitem__, kept.tolist()))


def _pairs(
    table: Distances | None, zones: BoolArray | None, lockers: BoolArray | None
) -> Distances | None:
    if table is None:
        return None
    zone, locker = (
        place if kept is None else np.where(kept, np.cumsum(kept) - 1, -1).astype(np.int32)[place]
        for place, kept in ((table.zone, zones), (table.locker, lockers))
    )
    both = (zone >= 0) & (locker >= 0)
    return type(table)(zone[both], locker[both], table.distance[both])
