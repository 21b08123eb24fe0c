"""A planner's small made-up tables, and the command line run in this process."""

import contextlib
import io
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from llptl_oss.__main__ import main

ROOT = Path(__file__).parents[1]
TOWN = ["--zones", ROOT / "examples/town/zones.csv", "--sites", ROOT / "examples/town/sites.csv"]


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def record(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


def llptl(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            return Run(stop.code, out.getvalue(), err.getvalue())
    raise AssertionError("main() must exit")


def zones():
    random = np.random.default_rng(3)
    return pd.DataFrame(
        {
            "id": [f"{number:03}" for number in range(1, 13)],
            "demand": random.integers(300, 9000, 12),
            "latitude": random.uniform(51.48, 51.54, 12).round(6),
            "longitude": random.uniform(-0.17, -0.07, 12).round(6),
        }
    )


def sites():
    random = np.random.default_rng(4)
    return pd.DataFrame(
        {
            "id": ["Café 1", "Mühle", "S3", "S4", "060816029.00"],
            "cost": [2500.5, 3100.0, 1800.25, 9000.0, 2000.0],
            "latitude": random.uniform(51.48, 51.54, 5).round(6),
            "longitude": random.uniform(-0.17, -0.07, 5).round(6),
        }
    )


def haversine(first, second):
    """Return the km between each row of (longitude, latitude) in `first` and each in `second`."""
    (lon1, lat1), (lon2, lat2) = np.radians(first).T[:, :, None], np.radians(second).T[:, None, :]
    inner = np.sin((lat2 - lat1) / 2) ** 2
    inner = inner + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return 2 * 6371.0088 * np.arcsin(np.sqrt(inner))


def matrix(lockers=None):
    """Return the great-circle km from the zones, as rows, to the sites or other lockers."""
    lockers = sites() if lockers is None else lockers
    points = (frame[["longitude", "latitude"]].to_numpy() for frame in (zones(), lockers))
    return pd.DataFrame(haversine(*points), zones()["id"].tolist(), lockers["id"].tolist())


def long_table(lockers=None):
    return matrix(lockers).stack().rename_axis(["from", "to"]).reset_index(name="distance")


def save(folder, **tables):
    """Write each frame or text as <name>.csv, and return the flags that name the files."""
    flags = []
    for name, table in ({"zones": zones(), "sites": sites()} | tables).items():
        path = folder / f"{name}.csv"
        if isinstance(table, pd.DataFrame):
            table = table.to_csv(index=False)
        path.write_bytes(table.encode() if isinstance(table, str) else table)
        flags += [f"--{name}", path]
    return flags
