"""How the time to read zones grows from 100,000 to 1,000,000.

python -m benchmarks.reading [SMALLER LARGER]
"""

import gc
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import print_table
from llptl_oss.inputs.read import read_territory

FORMS = {
    "CSV": lambda frame, path: frame.to_csv(path, index=False),
    "CSV, quoted, decimal commas, UTF-16": lambda frame, path: frame.to_csv(
        path, index=False, decimal=",", encoding="utf-16"
    ),
    "Parquet": lambda frame, path: frame.to_parquet(path),
}


def made_up(count):
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "id": [f"{number:09}" for number in range(count)],
            "demand": random.uniform(0, 1000, count).round(2),
            "latitude": random.uniform(48, 54, count).round(6),
            "longitude": random.uniform(6, 14, count).round(6),
        }
    )


def seconds(write, count):
    """Return the best of three readings of `count` zones and 100 sites, all checks included."""
    with tempfile.TemporaryDirectory() as folder:
        zones, sites = Path(folder, "zones"), Path(folder, "sites")
        write(made_up(count), zones)
        write(made_up(100), sites)
        timer = timeit.Timer(lambda: read_territory(zones, sites), setup=gc.enable)
        return min(timer.repeat(repeat=3, number=1))


def rows(smaller, larger):
    for form, write in FORMS.items():
        small, large = seconds(write, smaller), seconds(write, larger)
        yield form, f"{small:.2f} s", f"{large:.2f} s", f"{large / small:.1f}"


def main():
    smaller, larger = map(int, sys.argv[1:] or (100_000, 1_000_000))
    print_table(["File", f"{smaller:,} zones", f"{larger:,} zones", "Ratio"], rows(smaller, larger))


if __name__ == "__main__":
    main()
