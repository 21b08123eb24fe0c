"""Today's network and a planner's rules: `python -m benchmarks.network [PART ...]`.

The parts are cases, vienna, rollout, phases, figures and growth.
Each solve has two threads.
"""

import math
import shlex
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.common import Rows, Targets, data_folder, reference, run_command, run_parts
from benchmarks.textbook_milp import solve_textbook
from llptl_oss import Assumptions, Problem, build_problem, evaluate, read_territory, solve
from llptl_oss.territory.datasets import scatter

_CUSTOMERS = ("--alpha", 4, "--outside-distance", 0.3)
_LINZ = ("--zones", "linz_zones.csv", "--sites", "linz_today.csv", *_CUSTOMERS, "--threads", 2)
_VIENNA_RULES = ("--min-spacing", "200m", "--cover-distance", "500m", "--margin", 0.08)
_VIENNA_CASES = ((50, "85%"), (35, "85%"), (25, "92%"))
"""The most sites in each of 20 made-up districts, and the coverage."""


def cases(targets: Targets) -> Rows:
    for _, case in reference("network").iterrows():
        name, flags, best = case["case"], shlex.split(case["flags"]), case["best_known"]
        plan, _, _ = run_command("solve", *_LINZ, *flags, cwd=data_folder() / "austria")
        targets.expect(not plan["broken_rules"], f"{name} obeys its rules")
        targets.expect(not plan["profit"] < best - 0.002 * abs(best), f"{name} is within 0.2%")
        targets.expect(plan["gap"] <= case["most_gap"], f"{name} meets its gap")
        ours = [f"{plan['profit']:,.2f}", f"{plan['gap']:.2%}", f"{plan['seconds']:.1f}"]
        yield [f"`{name}`", *ours, *(_in_highs(flags) if pd.notna(best) else [""] * 3)]


def _in_highs(flags: list[str]) -> list[str]:
    given = {
        f[2:].replace("-", "_"): value for f, value in zip(flags[::2], flags[1::2], strict=True)
    }
    folder, limits = data_folder() / "austria", given.pop("limits", None)
    files = folder / "linz_zones.csv", folder / "linz_today.csv"
    territory = read_territory(*files, limits=limits and folder / limits)
    numbers = {name: value if name == "cover" else float(value) for name, value in given.items()}
    assumptions = Assumptions(alpha=4, outside_distance=0.3, **numbers)
    profit, bound, seconds = solve_textbook(territory, assumptions, 60)
    return [f"{profit:,.2f}", f"{max(0, bound - profit) / abs(profit):.2%}", f"{seconds:.1f}"]


def vienna(targets: Targets) -> Rows:
    sites = pd.read_csv(data_folder() / "austria/vienna_sites.csv", skipinitialspace=True)
    north, east = (pd.qcut(sites.iloc[:, n], parts, labels=False) for n, parts in enumerate((4, 5)))
    with tempfile.TemporaryDirectory() as name:
        folder, zones = Path(name), data_folder() / "austria/vienna_zones.csv"
        sites.assign(district=5 * north + east).to_csv(folder / "sites.csv", index=False)
        files = ["--zones", zones, "--sites", "sites.csv", "--limits", "limits.csv"]
        flags = [*files, "--site-cost", "SPs (60)", *_CUSTOMERS, *_VIENNA_RULES, "--threads", 2]
        for most, cover in _VIENNA_CASES:
            (folder / "limits.csv").write_text(f"column,value,min,max\ndistrict,*,10,{most}\n")
            (early, _, _), (plan, _, megabytes) = (
                run_command("solve", *flags, "--cover", cover, "--time-limit", limit, cwd=folder)
                for limit in (15, 60)
            )
            case = f"{most} a district, {cover}"
            targets.expect(plan["gap"] <= 0.06, f"{case} has a gap within 6%")
            targets.expect(megabytes <= 3000, f"{case} fits in 3 GB")
            figures = f"{early['profit'] / plan['profit']:.2%}", f"{plan['gap']:.2%}"
            yield [case, len(plan["open_sites"]), *figures, f"{megabytes:,.0f}"]


def rollout(targets: Targets) -> Rows:
    flags = [*_LINZ, "--margin", 0.08, "--max-new", "10,20,30", "--time-limit", 120]
    found, seconds, _ = run_command("rollout", *flags, cwd=data_folder() / "austria")
    targets.expect(found["gap"] <= 0.03, "the roll-out has a gap within 3%")
    yield [f"{found['profit']:,.2f}", f"{found['gap']:.2%}", f"{seconds:.0f}"]


def phases(targets: Targets) -> Rows:
    """Vienna in more and more phases, on limits that are too short to solve them."""
    files = [
        "--zones",
        "vienna_zones.csv",
        "--sites",
        "vienna_sites.csv",
        "--site-cost",
        "SPs (60)",
    ]
    flags, least = [*files, *_CUSTOMERS, "--margin", 0.08, "--threads", 2], math.inf
    for count, limit in ((1, 5), (6, 5), (50, 15)):
        most = ",".join(str(6 + 294 * phase // count) for phase in range(1, count + 1))
        own = "--max-new", most, "--time-limit", limit
        found, _, megabytes = run_command("rollout", *flags, *own, cwd=data_folder() / "austria")
        least, used = min(least, megabytes), found["seconds"] / limit
        targets.expect(used <= 1.25, f"{count} phases pass their limit by a quarter at most")
        targets.expect(megabytes <= 1.25 * least, f"{count} phases take the memory of one")
        yield [count, limit, f"{used:.2f}", f"{megabytes / least:.2f}", f"{found['profit']:,.0f}"]


def figures(targets: Targets) -> Rows:
    """How long the figures for each site take does not depend on how long the plan took."""
    austria, new_york = data_folder() / "austria", data_folder() / "new_york"
    walking = {"alpha": 4, "outside_distance": 0.3, "margin": 0.08}
    vienna_files = austria / "vienna_zones.csv", austria / "vienna_sites.csv"
    city = read_territory(*vienna_files, site_cost="SPs (60)")
    stations = read_territory(new_york / "block_groups.csv", new_york / "stations.csv")
    for name, territory, given in (
        ("Vienna", city, walking),
        ("Vienna, gamma infinite", city, walking | {"gamma": float("inf")}),
        ("Vienna, unrestricted", city, walking | {"restricted": False}),
        ("New York, power decay, gamma 10", stations, {"cost": 2e4, "decay": "power", "gamma": 10}),
    ):
        problem = build_problem(territory, Assumptions(**given))
        plan = solve(problem, "heuristic", time_limit=4, threads=2).plan
        started = time.perf_counter()
        opened = plan.sites["max_cost"].count()
        seconds = time.perf_counter() - started
        targets.expect(seconds <= 12, f"the figures for {name} take a fifth of a minute at most")
        yield [name, f"{opened:,}", f"{seconds:.1f}"]


def growth(targets: Targets) -> Rows:
    """The figures for each site of a made-up city, and of one ten times its size."""
    free = math.nan
    for name, rule in (("None", {}), ("Coverage", {"cover_distance": 4, "cover": 0.99})):
        assumptions = Assumptions(cost=300, alpha=4, outside_distance=0.3, **rule)
        seconds = []
        for size in (1, 10):
            city = scatter(3000 * size, 800 * size, 28 * math.sqrt(size))
            problem = build_problem(city, assumptions)
            seconds.append(min(_figures_seconds(problem) for _ in range(3)))
        free = free if rule else seconds[1]
        targets.expect(seconds[1] <= 2 * free, "coverage at most doubles the time of the figures")
        yield [name, *(f"{each:.2f}" for each in seconds), f"{seconds[1] / seconds[0]:.0f}"]


def _figures_seconds(problem: Problem) -> float:
    plan, started = evaluate(problem, problem.site_ids[::4]), time.process_time()
    assert plan.sites["max_cost"].count()
    return time.process_time() - started


if __name__ == "__main__":
    parts = {
        "cases": (cases, "Case | Profit | Gap | Time (s) | HiGHS: profit | Gap | Time (s)"),
        "vienna": (vienna, "Rules | Sites | Profit at 15 s ÷ at 60 s | Gap at 60 s | Peak (MB)"),
        "rollout": (rollout, "Profit | Gap | Process (s)"),
        "phases": (phases, "Phases | Limit (s) | Time ÷ limit | Memory ÷ the least | Profit"),
        "figures": (figures, "Case | Open sites | Time (s)"),
        "growth": (growth, "Rule | 800 sites (s) | 8,000 sites (s) | Ratio"),
    }
    run_parts(parts, __doc__)
