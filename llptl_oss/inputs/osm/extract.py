"""From an extract to the streets around a territory."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from llptl_oss.errors import InputError
from llptl_oss.inputs.osm import access, coverage, scenery
from llptl_oss.inputs.osm.features import Reading, Wanted
from llptl_oss.inputs.osm.osm_file import OsmFile
from llptl_oss.inputs.osm.window import Window
from llptl_oss.territory.streets.network import Ways, build_network
from llptl_oss.territory.streets.street_map import CREDIT, TRAVEL, Streets
from llptl_oss.territory.territory import Territory

MARGINS = {"walk": 10.0, "bike": 15.0, "drive": 30.0}
"""The km of map kept around the points. A route that would leave it is over twice as long."""

_WANTED = Wanted(
    node_keys=("barrier", "place"),
    way_keys=scenery.LINE_KEYS,
    area_keys=scenery.AREA_KEYS,
    test=lambda tags: "highway" in tags or scenery.layer_of(tags) is not None,
)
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
    file = OsmFile(source)
    streets, notes = zip(*(_read(territory, file, mode, progress) for mode in modes), strict=True)
    return replace(
        territory,
        streets=streets[0],
        other_streets=tuple(replace(other, backdrop={}) for other in streets[1:]) or None,
        notes=(*territory.notes, *notes[:-1], f"{notes[-1]} {CREDIT}"),
        files=(*territory.files, file.path.absolute()),
    )


def _read(
    territory: Territory, file: OsmFile, travel: str, progress: Callable[[str], None] | None
) -> tuple[Streets, str]:
    """Return the streets that may be travelled in one way, and a note on them."""
    layers = territory.zone_points, territory.site_points, territory.rival_points
    points = np.concatenate([layer for layer in layers if layer is not None])
    reading = Reading(file, _WANTED, Window.around(points).widened(MARGINS[travel]))
    lines, drawn, barriers = scenery.Lines(), scenery.Scenery(), []
    rules: list[tuple[bool, bool, bool]] = []
    if progress:
        progress("reading the map")
    for count, feature in enumerate(reading, 1):
        if progress and count % _TELL_EVERY == 0:
            progress(f"reading the map: {len(lines):,} streets")
        drawn.add(feature)
        if feature.kind == "node" and not access.passable(feature.tags, travel):
            barriers.append(feature.id)
        elif feature.kind == "way" and any(allowed := access.directions(feature.tags, travel)):
            for line in feature.lines:
                lines.add(line)
                rules.append((*allowed, access.has_frontage(feature.tags)))
    backdrop = drawn.layers()
    if not rules:
        has_ways = bool(backdrop.keys() & {"main", "middle", "minor", "paths"})
        raise coverage.no_streets(file.name, travel, points, has_ways, reading.elsewhere)

    ways = Ways(*lines.arrays(), *np.array(rules).T)
    streets = Streets(travel, build_network(ways, np.array(barriers, dtype=np.int64)), backdrop)
    away = coverage.check(territory, streets, file.name)
    note = (
        f"{file.name}: distances {TRAVEL[travel]}, along "
        f"{streets.network.edges.length.sum():,.1f} km of streets; the median zone is "
        f"{1000 * away:,.0f} m from one."
    )
    return streets, note
