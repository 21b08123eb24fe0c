"""From an extract to the streets around a territory."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.table import warn
from llptl_oss.inputs.osm import access, coverage, scenery
from llptl_oss.inputs.osm.features import Reading, Wanted
from llptl_oss.inputs.osm.opening import opened
from llptl_oss.inputs.osm.osm_file import OsmFile
from llptl_oss.inputs.osm.usable_ways import UsableWays, merged_ways
from llptl_oss.inputs.osm.window import Window
from llptl_oss.territory.streets import obstacles
from llptl_oss.territory.streets.network import build_network
from llptl_oss.territory.streets.street_map import CREDIT, TRAVEL, Streets
from llptl_oss.territory.territory import Territory

MARGINS = {"walk": 10.0, "bike": 15.0, "drive": 30.0}
"""The km of map kept around the points. A route that would leave it is over twice as long."""

_TELL_EVERY = 20_000


def with_streets(
    territory: Territory,
    source: str | os.PathLike[str],
    modes: Sequence[str],
    progress: Callable[[str], None] | None = None,
) -> Territory:
    """Return the territory with its distances measured along the streets of an extract.

    The first way to travel is the run's own, and the others are those of segments.
    """
    if not territory.geographic:
        raise InputError(
            "--streets needs places on the globe, but x and y are in no known coordinate system. "
            "Name it with --crs; for longitude and latitude, add --crs EPSG:4326."
        )
    with opened(source) as file:
        read = [_read(territory, file, mode, progress) for mode in modes]
    streets, notes = zip(*read, strict=True)
    if file.origin.vehicle_warning and set(modes) != {"walk"}:
        warn(file.origin.vehicle_warning)
    last = CREDIT if file.origin.osm else "Every line counts as a street."
    return replace(
        territory,
        streets=streets[0],
        other_streets=tuple(replace(other, backdrop={}) for other in streets[1:]) or None,
        notes=(*territory.notes, *notes[:-1], f"{notes[-1]} {last}"),
        files=(*territory.files, file.source.absolute()),
    )


def _read(
    territory: Territory, file: OsmFile, travel: str, progress: Callable[[str], None] | None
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
    if progress:
        progress("reading the map")
    for count, feature in enumerate(reading, 1):
        if progress and count % _TELL_EVERY == 0:
            progress(f"reading the map: {len(usable):,} streets")
        if not feature.is_only_a_centre:
            parts = merged_ways(feature.tags)
            drawn.add(feature if len(parts) == 1 else feature._replace(tags=parts[0]))
            usable.add(feature, parts)
    backdrop = drawn.layers(file.origin.osm)
    if not len(usable):
        has_ways = bool(backdrop.keys() & {"main", "middle", "minor", "paths"})
        raise coverage.no_streets(file.name, travel, points, has_ways, reading.elsewhere)

    ways, handicap, crossings = usable.ways(points)
    network, cut_off = build_network(ways, np.array(usable.barriers, dtype=np.int64))
    streets = Streets(travel, network, backdrop)
    moved, doubts = obstacles.avoid(streets, cut_off, handicap, drawn.water(), points)
    streets = streets.with_moved(moved)
    away = coverage.check(territory, streets, doubts, file.name)
    length = network.edges.length  # the lines across squares come last, and are one edge each
    note = (
        f"{file.name}: distances {TRAVEL[travel]}, along "
        f"{length[: len(length) - crossings].sum():,.1f} km of streets; the median zone is "
        f"{1000 * away:,.0f} m from one."
    )
    return streets, note
