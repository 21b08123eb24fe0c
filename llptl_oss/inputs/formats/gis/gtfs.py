"""The stops of a GTFS feed."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_oss.inputs.formats.table import Table, mask, warn

_NEEDED = {"stop_id", "stop_lat", "stop_lon"}


def stations(table: Table) -> Table:
    """Return stops with one row for each place, and any other table as it is."""
    columns = {column.header.lower(): column for column in table.columns}
    if not columns.keys() >= _NEEDED:
        return table
    parts = np.full(len(table), False)
    if "location_type" in columns:  # entrances, nodes of pathways, boarding areas
        parts |= mask(pc.is_in(columns["location_type"].text, pa.array(["2", "3", "4"])))
    if "parent_station" in columns:
        parts |= mask(pc.is_in(columns["parent_station"].text, columns["stop_id"].text))
    if parts.any():
        warn(
            f"{table.name}: {parts.sum():,} of {len(table):,} stops are platforms, entrances or "
            "other parts of a station, and are left out. The stations stay."
        )
    return replace(table.take(np.flatnonzero(~parts)), id_header=columns["stop_id"].header)
