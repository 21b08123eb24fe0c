"""`candidates`: likely hosts for a locker, and the lockers that are mapped already."""

import os
import re
from collections.abc import Callable, Iterable
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.table import quoted, warn
from llptl_oss.inputs.osm.features import DEGREE, Feature, Reading, Wanted
from llptl_oss.inputs.osm.host_kinds import LOCKER_KEYS, chosen_kinds, is_locker, kind_of
from llptl_oss.inputs.osm.opening import opened
from llptl_oss.inputs.osm.window import Window
from llptl_oss.inputs.within import Within, is_layer, read_region
from llptl_oss.territory.proximity import on_sphere

_SAME_SPOT = 0.025
"""Hosts within this many km are one, whatever they are: a filling station and its shop."""

_SAME_HOST = 0.15
"""So are hosts of one kind within this many km, unless they have different names."""

_SAME_LOCKER = 0.005

Row = dict[str, Any]


class Candidates(NamedTuple):
    """Two tables that `read_territory` takes as its `sites` and `rivals`."""

    sites: pd.DataFrame
    """With the columns id, name, kind, latitude and longitude."""
    rivals: pd.DataFrame
    """With the columns id, name, operator, brand, latitude and longitude."""


def candidates(
    streets: str | os.PathLike[str],
    *,
    hosts: str | Iterable[str] | None = None,
    within: Within | None = None,
) -> Candidates:
    """Find likely hosts and mapped parcel lockers in an OpenStreetMap extract.

    Args:
        streets: The extract, as .osm.pbf or .osm, or a reply of Overpass.
        hosts: Kinds, as in `"supermarket,pharmacy"`, or tags such as `"shop=bakery"`. By default
            supermarket, convenience, fuel, station and post_office.
        within: Look only in this box of degrees: west, south, east, north. Given a layer of
            polygons, hosts are those in it, and rivals those in the box around it.

    Raises:
        InputError: If the file cannot be read, or has no such host.
    """
    region = read_region(within, None, None) if is_layer(within) else None
    kinds, window = chosen_kinds(hosts), _window(region.box if region else within)
    keys = {key for tags in kinds.values() for key, _ in tags} | set(LOCKER_KEYS)
    wanted = Wanted(keys, keys, keys, lambda tags: is_locker(tags) or bool(kind_of(tags, kinds)))
    sites: list[Row] = []
    rivals: list[Row] = []
    with opened(streets, lines=False) as file:
        features = list(reading := Reading(file, wanted, window))
    if lost := reading.unplaced:
        warn(
            f"{file.name} gives no place for {len(lost):,} of its hosts and lockers, such as "
            f"{lost[0]}, so they are left out. End an Overpass query with `out center;`."
        )
    for feature in features:
        tags = {key: " ".join(value.split()) for key, value in feature.tags.items()}
        if not wanted.test(tags) or not window.holds(*(centre := _centre(feature))):
            continue
        row = {"id": f"{feature.kind}/{feature.id}", "longitude": centre[0], "latitude": centre[1]}
        row |= {key: tags.get(key, "") for key in ("name", "operator", "brand", "ref")}
        if is_locker(tags):
            rivals.append(row | {"operator": row["operator"] or row["brand"]})
        if kind := kind_of(tags, kinds):
            sites.append(row | {"kind": kind, "name": row["name"] or row["brand"]})
    if region and sites:
        points = np.array([(site["longitude"], site["latitude"]) for site in sites])
        sites = list(compress(sites, region.contains(points)))
    if not sites:
        raise InputError(
            f"{file.name} has no host of the kinds {', '.join(kinds)}"
            f"{' within that box' * (within is not None)}. Name others with --hosts, or give an "
            "extract that is whole and holds more than streets."
        )
    if hosts is not None and (absent := kinds.keys() - {site["kind"] for site in sites}):
        warn(f"{file.name} has no host of the kind {', '.join(map(quoted, sorted(absent)))}.")
    rank = {kind: place for place, kind in enumerate(kinds)}
    sites.sort(key=lambda site: (not site["name"], rank[site["kind"]]))
    sites = _distinct(sites, _SAME_HOST, _same_host)
    for site in sites:
        site["name"] = site["name"] or site["kind"].split("=")[-1].replace("_", " ").capitalize()
    place = ["latitude", "longitude"]
    return Candidates(
        pd.DataFrame(sites, columns=["id", "name", "kind", *place]),
        pd.DataFrame(
            _distinct(rivals, _SAME_LOCKER, _same_locker),
            columns=["id", "name", "operator", "brand", *place],
        ),
    )


def _window(within: Any) -> Window:
    if within is None:
        return Window()
    try:
        parts = re.split(r"[,\s]+", within.strip()) if isinstance(within, str) else within
        west, south, east, north = map(float, parts)
        if not (-90 <= south < north <= 90 and abs(west) <= 180 and abs(east) <= 180):
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(
            "--within must be four degrees, WEST,SOUTH,EAST,NORTH, as in --within=-1.2,52.1,-0.8,"
            f"52.3, not {within!r}."
        ) from None
    return Window(west, east - west + 360 * (east < west), south, north)


def _centre(feature: Feature) -> tuple[float, float]:
    """Return a node's place, or the middle of the box around a building."""
    vertices = np.array([vertex for line in feature.lines for vertex in line])
    box = Window.around(vertices[:, 1:] / DEGREE)
    longitude = (box.west + box.width / 2 + 180) % 360 - 180
    return round(longitude, 7), round((box.south + box.north) / 2, 7)


def _distinct(rows: list[Row], km: float, same: Callable[[Row, Row, float], bool]) -> list[Row]:
    """Drop each row that is the same as an earlier one that was kept, within `km` of it."""
    if not rows:
        return rows
    space = on_sphere(np.array([(row["longitude"], row["latitude"]) for row in rows]))
    kept: dict[int, Row] = {}
    for place, near in enumerate(cKDTree(space).query_ball_point(space, km)):
        gaps = np.linalg.norm(space[near] - space[place], axis=1)
        earlier = ((kept[k], gap) for k, gap in zip(near, gaps, strict=True) if k in kept)
        if not any(same(other, rows[place], gap) for other, gap in earlier):
            kept[place] = rows[place]
    return list(kept.values())


def _same_host(kept: Row, other: Row, km: float) -> bool:
    alike = other["name"].casefold() in ("", kept["name"].casefold())
    return km <= _SAME_SPOT or (alike and kept["kind"] == other["kind"])


def _same_locker(kept: Row, other: Row, km: float) -> bool:
    return all(kept[key] == other[key] for key in ("operator", "ref"))
