"""The plan as one GIS layer of points."""

import json
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from llptl_oss.territory.territory import Territory

_MARK = '"generator": "llptl-oss"'


def geojson_text(
    zones: pd.DataFrame, sites: pd.DataFrame, territory: "Territory | None"
) -> str | None:
    """Return GeoJSON of those zones, sites and rivals that have a longitude and latitude."""
    if territory is None or not territory.geographic:
        return None
    layers = {"zone": zones, "site": sites}
    if territory.rival_points is not None:
        rivals = pd.DataFrame(territory.rival_points, columns=["longitude", "latitude"])
        layers["rival"] = rivals.assign(rival=list(territory.rival_ids))
    features = [
        json.dumps(feature, allow_nan=False, separators=(",", ":"))
        for kind, table in layers.items()
        if "longitude" in table
        for feature in _features(kind, table)
    ]
    lines = ",\n".join(features)
    return f'{{"type": "FeatureCollection", {_MARK}, "features": [\n{lines}\n]}}\n'


def _features(kind: str, table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for row in table.to_dict("records"):
        point = [row.pop("longitude"), row.pop("latitude")]
        identity = {"kind": kind, "id": str(row.pop(kind))}  # a GIS gives a field one type
        yield {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": point},
            "properties": identity
            | {str(k): None if v != v or v == math.inf else v for k, v in row.items()},
        }
