"""A built-in data set as the files that a planner would bring."""

from pathlib import Path

import pandas as pd

from llptl_oss.checks import number
from llptl_oss.outputs.files import ownership
from llptl_oss.outputs.files.writing import csv_bytes
from llptl_oss.territory.datasets import dataset

_FILES = dict.fromkeys(("zones.csv", "sites.csv"), ownership.table("id,x,y", is_editable=True))


def write_dataset(name: str, folder: Path, cost: float | None = None) -> list[Path]:
    """Write a built-in data set as zones.csv and sites.csv."""
    territory = dataset(name)
    zones = pd.DataFrame(territory.zone_points, columns=["x", "y"]).assign(demand=territory.demand)
    sites = pd.DataFrame(territory.site_points, columns=["x", "y"])
    if cost is not None:
        sites["cost"] = number("cost", cost)
    contents = {
        "zones.csv": csv_bytes(zones.reset_index(names="id")),
        "sites.csv": csv_bytes(sites.reset_index(names="id")),
    }
    return ownership.replace_files(folder, _FILES, contents)
