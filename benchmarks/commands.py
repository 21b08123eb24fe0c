"""Every command on a made-up city, and on one ten times its size.

Run `python -m benchmarks.commands [COMMAND ...]`. Times are of whole processes, on two threads.
"""

import math
import shlex
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import Rows, Targets, print_table, process
from llptl_oss import Assumptions, build_problem, evaluate
from llptl_oss.territory.datasets import scatter

_ZONES, _SITES, _SIDE = 3000, 300, 50.0
_MOST_RATIO = 15
_FILES = "--zones zones.csv --sites sites.csv --distance-unit km"
_MODEL = f"{_FILES} --alpha 1 --cost 500"
_QUICK = "--gap 0.02 --threads 2"
_SIZES = "--sizes sizes.csv --dwell-days 2 --period-days 30"
_COMMANDS = {
    "solve": f"solve {_MODEL} {_QUICK} --out plan",
    "solve with rules": f"solve {_MODEL} {_QUICK} --min-spacing 1km --cover-distance 3km "
    "--cover 70% --today plan/plan.json --out ruled",
    "solve with sizes": f"solve {_MODEL} {_SIZES} --gap 0.1 --threads 2 --out sized",
    "evaluate": f"evaluate {_MODEL} --plan plan/plan.json --out scored",
    "simulate": f"simulate {_MODEL} {_SIZES} --plan sized/plan.json --out played",
    "rollout": f"rollout {_MODEL} {_QUICK} --demand-factor 0.5,0.75,1 --out phases",
    "compare": f"compare {_MODEL} {_QUICK} --gamma 2 --out compared",
    "sweep": f"sweep {_MODEL} {_QUICK} --gamma 1,2 --out swept",
    "fit": "fit --zones zones.csv --sites lockers.csv --distance-unit km --orders orders.csv "
    "--out fit",
    "robust": f"robust {_FILES} --cost 500 --assumptions fit/fit.json --draws 3 {_QUICK} "
    "--out robust",
    "distances": f"distances {_FILES} --max-distance 10km --out distances.csv",
    "export": f"export {_MODEL} --max-distance 6km --out model.lp",
}
"""Some read what an earlier one wrote."""


def write_city(folder: Path, scale: int) -> None:
    """Write zones, sites and sizes, and twenty orders a zone at a third of the sites."""
    city = scatter(_ZONES * scale, _SITES * scale, _SIDE * math.sqrt(scale))
    zones = pd.DataFrame(city.zone_points, columns=["x", "y"]).assign(demand=city.demand.round())
    sites = pd.DataFrame(city.site_points, columns=["x", "y"])
    plan = evaluate(build_problem(city, Assumptions(cost=0)), city.site_ids[::3])
    home = plan.zones.assign(site="home", probability=1 - plan.zones["share"])
    orders = pd.concat([plan.choices, home], ignore_index=True)
    counts = np.random.default_rng(0).poisson(20 * orders["probability"])
    orders.loc[orders.index.repeat(counts), ["zone", "site"]].to_csv(
        folder / "orders.csv", index=False
    )
    for name, table in {"zones": zones, "sites": sites, "lockers": sites[::3]}.items():
        table.to_csv(folder / f"{name}.csv", index_label="id")
    (folder / "sizes.csv").write_text("size,compartments,cost\nsmall,100,0\nlarge,250,400\n")


def timings(folders: list[Path], names: list[str], targets: Targets) -> Rows:
    for name in names:
        arguments = shlex.split(_COMMANDS[name])
        process(*arguments, cwd=folders[0])  # compiles
        (usual, _), (large, megabytes) = (process(*arguments, cwd=each)[1:] for each in folders)
        targets.expect(large <= _MOST_RATIO * usual, f"{name} grows in step with its input")
        yield [name, f"{usual:.1f}", f"{large:.1f}", f"{large / usual:.1f}", f"{megabytes:,.0f}"]


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(_COMMANDS):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as usual, tempfile.TemporaryDirectory() as large:
        write_city(Path(usual), 1)
        write_city(Path(large), 10)
        header = ["Command", "Usual (s)", "Ten times (s)", "Ratio", "Peak (MB)"]
        names, targets = sys.argv[1:] or list(_COMMANDS), Targets()
        print_table(header, timings([Path(usual), Path(large)], names, targets))
    targets.finish()
