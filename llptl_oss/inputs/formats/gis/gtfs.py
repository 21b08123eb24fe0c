"""The stops of a GTFS feed."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_oss.inputs.formats.table import Table, mask, warn

_NEEDED = {"stop_id", "stop_lat", "stop_lon"}


def is_stops(table: Table) -> bool:
    return {column.header for column in table.columns} >= _NEEDED


def read_stops(table: Table) -> Table:
    """Return one row for each place: a station stands for its platforms and entrances."""
    columns = {column.header: column.text for column in table.columns}
    parts = np.full(len(table), False)
    if "location_type" in columns:  # entrances, nodes of pathways, boarding areas
        parts |= mask(pc.is_in(columns["location_type"], pa.array(["2", "3", "4"])))
    if "parent_station" in columns:
        parts |= mask(pc.is_in(columns["parent_station"], columns["stop_id"]))
    if parts.any():
        warn(
            f"{table.name}: {parts.sum():,} of {len(table):,} stops are platforms, entrances or "
            "other parts of a station, and are left out. The stations stay."
        )
    return replace(table.take(np.flatnonzero(~parts)), id_header="stop_id")
