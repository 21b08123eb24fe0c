"""How the time to read zones grows from 100,000 to 1,000,000, or compares with a release's.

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
import pandas as pd

from benchmarks.common import ROOT, Targets, print_table, release_source, use_source

SLOWEST = 1.2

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


def read_once(root, paths):
    """Return the seconds that the source under `root` takes, all checks included."""
    use_source(root)
    from llptl_oss.inputs import read

    return timeit.timeit(lambda: read.read_territory(*paths), setup=gc.enable, number=1)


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
    times = {form: seconds(write, 1_000_000, (release, ROOT)) for form, write in FORMS.items()}
    print_table(["File", "Release", "Now", "Ratio"], (row(form, *times[form]) for form in times))
    targets = Targets()
    for form, (then, now) in times.items():
        targets.expect(now <= SLOWEST * then, f"{form} is at most {SLOWEST} times slower")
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
