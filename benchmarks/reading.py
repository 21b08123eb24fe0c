"""How the time to read zones grows, or how reading tables and maps compares with a release's.

python -m benchmarks.reading [SMALLER LARGER]
python -m benchmarks.reading REVISION
"""

import gc
import multiprocessing
import sys
import tempfile
import timeit
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import osmium
import pandas as pd
from osmium.osm.mutable import Node, Way

from benchmarks.common import ROOT, Targets, print_table, release_source, use_source

NOISE = 1.05
WORKBOOK_ROWS, WORKBOOK_SPEED_UP, GRID = 100_000, 3, 250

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


def street_grid(path):
    """Write a made-up town of GRID × GRID crossings, 70 to 110 m apart."""
    with osmium.SimpleWriter(str(path)) as writer:
        numbers = 1 + np.arange(GRID**2).reshape(GRID, GRID)
        for (north, east), node in np.ndenumerate(numbers):
            writer.add_node(Node(id=int(node), location=(10 + east / 1000, 50 + north / 1000)))
        streets = [*numbers, *numbers.T]
        blocks = (street[at : at + 4] for street in streets for at in range(0, GRID - 1, 3))
        for way, nodes in enumerate(blocks, 1):
            writer.add_way(Way(id=way, nodes=nodes.tolist(), tags={"highway": "residential"}))


def write_with_map(frame, path):
    """Write the table, moved into a town whose streets are written beside it."""
    side = (GRID - 1) / 1000
    north, east = (frame["latitude"] - 48) / 6, (frame["longitude"] - 6) / 8
    frame.assign(latitude=50 + side * north, longitude=10 + side * east).to_csv(path, index=False)
    if not (streets := path.with_name("streets.osm.pbf")).exists():
        street_grid(streets)


def write_workbook(frame, path):
    with open(path, "wb") as file:
        frame.to_excel(file, index=False, engine="openpyxl")


def read_once(root, paths):
    """Return the seconds that the source under `root` takes, all checks included."""
    use_source(root)
    from llptl_oss.inputs import read

    streets = next(paths[0].parent.glob("*.pbf"), None)
    return timeit.timeit(
        lambda: read.read_territory(*paths, streets=streets), setup=gc.enable, number=1
    )


def seconds(write, count, roots=(ROOT,)):
    """Return each source's best of three turns at reading `count` zones and 100 sites."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        paths = Path(folder, "zones"), Path(folder, "sites")
        write(made_up(count), paths[0])
        write(made_up(100), paths[1])
        spawn = multiprocessing.get_context("spawn")
        workers = {root: stack.enter_context(ProcessPoolExecutor(1, spawn)) for root in roots}
        turns = [
            [workers[root].submit(read_once, root, paths).result() for root in roots]
            for _ in range(3)
        ]
    return np.min(turns, axis=0)


def row(form, first, second):
    return form, f"{first:.2f} s", f"{second:.2f} s", f"{second / first:.2f}"


def against(release):
    """Each case has its writer, its zones, and how many times as fast it should be read."""
    cases = {form: (write, 1_000_000, 1) for form, write in FORMS.items()}
    cases["Workbook"] = write_workbook, WORKBOOK_ROWS, WORKBOOK_SPEED_UP
    cases[f"Map of {GRID**2:,} crossings"] = write_with_map, 1000, 1
    times = {form: seconds(*case[:2], (release, ROOT)) for form, case in cases.items()}
    print_table(["File", "Release", "Now", "Ratio"], (row(form, *times[form]) for form in times))
    targets = Targets()
    for form, (then, now) in times.items():
        speed_up = cases[form][2]
        targets.expect(speed_up * now <= NOISE * then, f"{form} is {speed_up} times as fast")
    targets.finish()


def growth(smaller=100_000, larger=1_000_000):
    rows = (row(form, *seconds(w, smaller), *seconds(w, larger)) for form, w in FORMS.items())
    print_table(["File", f"{smaller:,} zones", f"{larger:,} zones", "Ratio"], rows)


if __name__ == "__main__":
    if len(sys.argv) == 2:
        with release_source(sys.argv[1]) as folder:
            against(folder)
    else:
        growth(*map(int, sys.argv[1:]))
