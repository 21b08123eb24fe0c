"""`candidates`: likely hosts for a locker, and the lockers that are mapped already."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.maps.features import DEGREE, Feature, Reading, Wanted, Window
from llptl_oss.inputs.maps.opening import opened
from llptl_oss.inputs.places.within import Within, read_region
from llptl_oss.inputs.table import quoted
from llptl_oss.territory.proximity import on_sphere

_SAME_SPOT = 0.025
"""Hosts within this many km are one, whatever they are: a filling station and its shop."""

_SAME_HOST = 0.15
"""So are hosts of one kind within this many km, unless they have different names."""

_SAME_LOCKER = 0.005

Row = dict[str, Any]
Kinds = Mapping[str, list[tuple[str, str]]]
"""Each kind's tags, any of which will do."""

_USUAL = "supermarket,convenience,fuel,station,post_office"
_STATIONS = [("railway", "station"), ("railway", "halt"), ("public_transport", "station")]
_KNOWN = {kind: [("shop", kind)] for kind in ("supermarket", "convenience", "kiosk", "mall")}
_KNOWN |= {k: [("amenity", k)] for k in ("fuel", "post_office", "pharmacy", "library", "parking")}
_KNOWN["station"] = [*_STATIONS, ("amenity", "bus_station")]


class Candidates(NamedTuple):
    """Two tables that `read_territory` takes. docs/streets.md lists their columns."""

    sites: pd.DataFrame
    rivals: pd.DataFrame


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
    region, window = None if within is None else read_region(within, None, None), Window()
    if region is not None:
        if not region.geographic:
            raise InputError(f"--within must be in degrees here, and {region.name} is not.")
        west, south, east, north = region.box
        window = Window(west, east - west + 360 * (east < west), south, north)
    kinds = _chosen_kinds(_USUAL if hosts is None else hosts)
    keys = {key for tags in kinds.values() for key, _ in tags} | {"amenity"}
    wanted = Wanted(keys, keys, keys, lambda tags: _is_locker(tags) or bool(_kind_of(tags, kinds)))
    sites, rivals = list[Row](), list[Row]()
    with opened(streets, ()) as file:
        features = list(reading := Reading(file, wanted, window))
    if lost := reading.unplaced:
        cure = "They are left out. End an Overpass query with `out center;`."
        warn(f"{file.name} gives no place for {len(lost):,} of its hosts, as {lost[0]}. {cure}")
    for feature in features:
        tags = {key: " ".join(value.split()) for key, value in feature.tags.items()}
        if not wanted.test(tags) or not window.holds(*(centre := _centre(feature))):
            continue
        row = {"id": f"{feature.kind}/{feature.id}", "longitude": centre[0], "latitude": centre[1]}
        row |= {key: tags.get(key, "") for key in ("name", "operator", "brand", "ref")}
        if _is_locker(tags):
            rivals.append(row | {"operator": row["operator"] or row["brand"]})
        if kind := _kind_of(tags, kinds):
            sites.append(row | {"kind": kind, "name": row["name"] or row["brand"]})
    if region and sites:
        points = np.array([(site["longitude"], site["latitude"]) for site in sites])
        sites = list(compress(sites, region.contains(points)))
    if not sites:
        cure = "Name others with --hosts, check any --within, or give a fuller extract."
        raise InputError(f"{file.name} has no host of the kinds {', '.join(kinds)}. {cure}")
    if hosts is not None and (absent := kinds.keys() - {site["kind"] for site in sites}):
        warn(f"{file.name} has no host of the kind {', '.join(map(quoted, sorted(absent)))}.")
    rank = {kind: place for place, kind in enumerate(kinds)}
    sites.sort(key=lambda site: (not site["name"], rank[site["kind"]]))
    sites = _distinct(sites, _SAME_HOST, _same_host)
    for site in sites:
        site["name"] = site["name"] or site["kind"].split("=")[-1].replace("_", " ").capitalize()
    place, rivals = ["latitude", "longitude"], _distinct(rivals, _SAME_LOCKER, _same_locker)
    return Candidates(
        pd.DataFrame(sites, columns=["id", "name", "kind", *place]),
        pd.DataFrame(rivals, columns=["id", "name", "operator", "brand", *place]),
    )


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


def _chosen_kinds(hosts: str | Iterable[str]) -> Kinds:
    text = hosts if isinstance(hosts, str) else ",".join(map(str, hosts))
    kinds = {}
    for word in [word.strip() for word in text.split(",") if word.strip()] or [""]:
        if (kind := re.sub("[ -]", "_", word.lower())) in _KNOWN:
            kinds[kind] = _KNOWN[kind]
        elif tag := re.fullmatch(r"([\w:]+)\s*=\s*([^=]+)", word):
            kinds[f"{tag[1]}={tag[2]}"] = [(tag[1], tag[2])]
        else:
            cure = f"Give any of {', '.join(_KNOWN)}, or a tag such as shop=bakery."
            raise InputError(f"--hosts: {word!r} is not a kind of host. {cure}")
    return kinds


def _kind_of(tags: Any, kinds: Kinds) -> str | None:
    """Return the first of the kinds that a place is, if it is open to the public."""
    for kind, marks in kinds.items():
        if any(value in _values(tags, key) for key, value in marks):
            return kind if _is_public(tags) else None
    return None


def _is_locker(tags: Any) -> bool:
    """Say whether parcels can be collected here. Older maps have lockers as vending machines."""
    amenity = tags.get("amenity")
    older = amenity == "vending_machine" and "parcel_pickup" in _values(tags, "vending")
    sends_only = "no" in _values(tags, "parcel_pickup") or "only" in _values(tags, "parcel_mail_in")
    return (amenity == "parcel_locker" or older) and not sends_only and _is_public(tags)


def _values(tags: Any, key: str) -> list[str]:
    text = tags.get(key)
    return [value.strip() for value in text.split(";")] if text else []


def _is_public(tags: Any) -> bool:
    closed = tags.get("disused") == "yes" or tags.get("abandoned") == "yes"
    return not closed and tags.get("access") not in ("no", "private")
