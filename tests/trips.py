"""Made-up road distances for the planner's tables, and what a reader makes of them."""

import numpy as np
import pandas as pd

from llptl_oss import read_territory
from tests.planner import haversine, sites, zones


def roads(starts=None, ends=None):
    """Return km from each start to each end: the great circle, and a detour that differs by way."""
    starts, ends = zones() if starts is None else starts, sites() if ends is None else ends
    first, second = (frame[["longitude", "latitude"]].to_numpy() for frame in (starts, ends))
    detour = 1.3 + 0.1 * np.sin(9000 * first[:, :1] + 4000 * second[:, 1])
    return pd.DataFrame(haversine(first, second) * detour, list(starts["id"]), list(ends["id"]))


def pairs(matrix, start="from", end="to", value="distance_km"):
    return matrix.stack().rename_axis([start, end]).reset_index(name=value)


def numbered(frame):
    return frame.assign(id=range(1, len(frame) + 1))


def unplaced(frame):
    return frame.drop(columns=["latitude", "longitude"])


def read(folder, options=None, **tables):
    """Read the planner's tables with these in their place. Frames and text are saved as files."""
    sources = {"zones": zones(), "sites": sites()} | tables
    for name, table in sources.items():
        if isinstance(table, pd.DataFrame | str):
            sources[name] = folder / f"{name}.csv"
            text = table if isinstance(table, str) else table.to_csv(index=False)
            sources[name].write_text(text, "utf-8")
    return read_territory(**sources, **options or {})


def found(territory):
    """Return the distances that were read, as zones × sites, with NaN for a missing pair."""
    matrix = np.full((len(territory.zone_ids), len(territory.site_ids)), np.nan)
    table = territory.site_distances
    matrix[table.zone, table.locker] = table.distance
    return matrix


def assert_distances(territory, expected, within=1e-9):
    np.testing.assert_allclose(found(territory), np.asarray(expected), rtol=1e-9, atol=within)
