"""From an extract to the streets around a territory, which they must cover and connect."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.geometry import NAME_THE_SYSTEM
from llptl_oss.inputs.maps import access, scenery
from llptl_oss.inputs.maps.features import Reading, Wanted, Window
from llptl_oss.inputs.maps.opening import OsmFile, opened
from llptl_oss.inputs.maps.usable_ways import UsableWays, merged_ways
from llptl_oss.inputs.table import quoted
from llptl_oss.territory.streets import obstacles
from llptl_oss.territory.streets.network import build_network
from llptl_oss.territory.streets.obstacles import Doubts
from llptl_oss.territory.streets.street_map import CREDIT, TRAVEL, Streets
from llptl_oss.territory.territory import Territory

Progress = Callable[[str], None] | None

MARGINS = {"walk": 10.0, "bike": 15.0, "drive": 30.0}
"""The km of map kept around the points. A route that would leave it is over twice as long."""

_TELL_EVERY = 20_000
_FAR = 0.5
"""A point more km than this from a street is named in a warning."""
_OUTSIDE = 2.0
"""If most zones or most sites are more km than this from a street, the map is of another place."""
CURE = "Give an extract that covers them, and check that latitude and longitude are not swapped."


def with_streets(
    territory: Territory, source: str | os.PathLike[str], modes: Sequence[str], progress: Progress
) -> Territory:
    """Return the territory with its distances measured along the streets of an extract.

    The first way to travel is the run's own, and the others are those of segments.
    """
    if not territory.geographic:
        raise InputError(f"--streets needs places on the globe. {NAME_THE_SYSTEM}")
    with opened(source, modes) as file:
        read = [_read(territory, file, mode, progress) for mode in modes]
    streets, notes = zip(*read, strict=True)
    last = CREDIT if file.is_osm else "Every line counts as a street."
    others = tuple(replace(other, backdrop={}) for other in streets[1:]) or None
    territory = replace(territory, streets=streets[0], other_streets=others)
    return territory.noting([*notes[:-1], f"{notes[-1]} {last}"], Path(file.name))


def _read(
    territory: Territory, file: OsmFile, travel: str, progress: Progress
) -> tuple[Streets, str]:
    """Return the streets that may be travelled in one way, and a note on them."""
    layers = territory.zone_points, territory.site_points, territory.rival_points
    points = np.concatenate([layer for layer in layers if layer is not None])
    wanted = Wanted(
        node_keys=(*access.node_keys(travel), "place"),
        way_keys={*scenery.LINE_KEYS, *access.WAY_KEYS},
        area_keys={*scenery.AREA_KEYS, *access.WAY_KEYS},
        test=lambda tags: bool("highway" in tags or access.kind_of(tags) or scenery.layer_of(tags)),
    )
    reading = Reading(file, wanted, Window.around(points).widened(MARGINS[travel]))
    usable, drawn = UsableWays(travel), scenery.Scenery()
    for count, feature in enumerate(reading):
        if progress and count % _TELL_EVERY == 0:
            progress(f"reading the map: {len(usable):,} streets")
        if not feature.is_only_a_centre:
            parts = merged_ways(feature.tags)
            drawn.add(feature if len(parts) == 1 else feature._replace(tags=parts[0]))
            usable.add(feature, parts)
    backdrop = drawn.layers(file.is_osm)
    if not len(usable):
        cure = f"It may be cut off, or lack the nodes of its ways. Check --travel. {CURE}"
        raise InputError(f"{file.name} has no street near the zones to {travel} on. {cure}")

    ways, handicap, crossings = usable.ways(points)
    network, cut_off = build_network(ways, np.array(usable.barriers, dtype=np.int64))
    streets = Streets(travel, network, backdrop)
    moved, doubts = obstacles.avoid(streets, cut_off, handicap, drawn.water(), points)
    streets = streets.with_moved(moved)
    away = check(territory, streets, doubts, file.name)
    length = network.edges.length  # the lines across squares come last, and are one edge each
    km = f"{TRAVEL[travel]}, along {length[: len(length) - crossings].sum():,.1f} km of streets"
    note = f"{file.name}: distances {km}; the median zone is {1000 * away:,.0f} m from one."
    return streets, note


def check(territory: Territory, streets: Streets, doubts: Doubts, name: str) -> float:
    """Name the points that the streets serve badly, and return the median zone's km to them."""
    own, network, way = vars(territory), streets.network, TRAVEL[streets.travel]
    kinds = [kind for kind in ("zone", "site", "rival") if own[f"{kind}_points"] is not None]
    joins = {kind: streets.join(own[f"{kind}_points"]) for kind in kinds}
    for kind in kinds[:2]:
        if (outside := joins[kind].away > _OUTSIDE).mean() > 0.5:
            cause = f"over {_OUTSIDE:g} km from a street"
            some = _some(territory, kind, outside, joins[kind].away, cause)
            raise InputError(f"{name} does not cover the {kind}s: {some} {CURE}")
    pieces = {kind: network.piece[network.edges.tail[join.edge]] for kind, join in joins.items()}
    main, first = np.bincount(np.concatenate(list(pieces.values()))).argmax(), 0
    straight = "The way there counts as a straight line. Check the coordinates, and the map."
    larger = "If this is no island, give a larger extract."
    for kind, join in joins.items():
        rows, far = slice(first, first := first + len(join.away)), join.away > _FAR
        wet, stranded = doubts.across_water[rows] & ~far, doubts.past_a_street[rows] & ~far
        for marked, cause, effect in (
            (far, f"over {1000 * _FAR:g} m from a street that may be used {way}", straight),
            (wet, "joined to a street across water", straight),
            (stranded, "joined to a far street, as the nearest leads nowhere", straight),
            (pieces[kind] != main, f"on streets with no route {way} to the rest, or back", larger),
        ):
            if marked.any():
                warn(f"{name}: {_some(territory, kind, marked, join.away, cause)} {effect}")
    return float(np.median(joins["zone"].away))


def _some(territory: Territory, kind: str, marked: BoolArray, km: FloatArray, cause: str) -> str:
    """Count the marked points, and name the furthest five."""
    ids, demand = getattr(territory, f"{kind}_ids"), territory.demand
    rows = np.flatnonzero(marked)[np.argsort(-km[marked], kind="stable")]
    named = ", ".join(f"{quoted(str(ids[row]))} ({km[row]:,.1f} km)" for row in rows[:5])
    count = f"{len(rows):,} of {len(marked):,} {kind}s {'is' if len(rows) == 1 else 'are'}"
    if kind == "zone" and demand.any():
        named += f". That is {demand[marked].sum() / demand.sum():.1%} of the demand"
    return f"{count} {cause}: {named}."
