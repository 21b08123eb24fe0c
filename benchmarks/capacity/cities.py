"""Three Austrian cities, with a menu of four lockers."""

from pathlib import Path

import pandas as pd

from benchmarks.common import data_folder
from llptl_oss import Assumptions, read_territory

CITIES = ("linz", "graz", "vienna")
COMPARTMENTS = (30, 60, 100, 150)
MODEL = Assumptions(alpha=4, outside_distance=0.3, margin=2, demand_factor=0.04)


def city_files(city: str) -> tuple[Path, Path, pd.DataFrame]:
    """Return the zones, the sites, and the sizes at each site's published costs."""
    zones, sites = (data_folder() / "austria" / f"{city}_{n}.csv" for n in ("zones", "sites"))
    costs = pd.read_csv(sites, skipinitialspace=True)
    ids = read_territory(zones, sites).site_ids
    sizes = pd.concat(
        pd.DataFrame({"site": ids, "size": n, "compartments": n, "cost": costs[f"SPs ({n})"]})
        for n in COMPARTMENTS
    )
    return zones, sites, sizes


def city_flags(city: str, folder: Path) -> list[object]:
    """Write the sizes to the folder, and return the flags for all but the rhythm."""
    zones, sites, sizes = city_files(city)
    sizes.to_csv(file := folder / "sizes.csv", index=False)
    model = ["--alpha", 4, "--outside-distance", 0.3, "--margin", 2, "--demand-factor", 0.04]
    return ["--zones", zones, "--sites", sites, "--sizes", file, "--period-days", 1, *model]
