"""What the workers do."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import PlanArray
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_oss.app.project.scenario import Sites
from llptl_oss.app.project.scoring import Scored, sites_of
from llptl_oss.app.work.worker import Report
from llptl_oss.cli.commands import fit
from llptl_oss.cli.flags import Data
from llptl_oss.cli.groups import called
from llptl_oss.errors import InputError
from llptl_oss.model.evaluation import scored_plan
from llptl_oss.model.problem import Problem
from llptl_oss.model.result import Result
from llptl_oss.model.run import Progress
from llptl_oss.outputs.files.plan_tables import site_table
from llptl_oss.outputs.folder import write_outputs
from llptl_oss.solving.goals import Pursuit
from llptl_oss.solving.nearby import near
from llptl_oss.solving.options import checked_settings
from llptl_oss.solving.solver import solve, watched_solve
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.building.build import build_problem
from llptl_oss.territory.cropping import cropped
from llptl_oss.territory.datasets import dataset

_MOST_STEPS = 40
"""Of a solve's history, that a project file keeps for the report's chart."""


class Found(NamedTuple):
    sites: Sites
    proof: dict[str, Any]


def warm_up(report: Report) -> None:
    """Compile or load the solver's kernels while the user loads files."""
    problem = build_problem(dataset("ds1"), Assumptions(cost=500, alpha=0.6, gamma=1))
    site_table(solve(problem, time_limit=0.3).plan, None)


def plan(
    report: Report, problem: Problem, start: PlanArray, options: dict[str, Any], changes: int | None
) -> Found:
    """With `changes`, at most so many sites open or close, or as few more as the rules need."""
    clock, history = Clock(options["time_limit"]), list[Progress]()
    if changes is not None:
        problem, changes, start = near(scored_plan(problem, start), changes, clock)
    pursuit = Pursuit([problem])
    settings = checked_settings(pursuit.stand_ins[0], **options)

    def found(sites: Sites, status: str, steps: Sequence[Progress], source: str) -> Found:
        kept = np.unique(np.linspace(0, len(steps) - 1, _MOST_STEPS).round().astype(int))
        proof = {
            "status": status,
            "source": source,
            "history": [" ".join(repr(float(number)) for number in steps[n]) for n in kept],
            "settings": {name: v for name, v in asdict(settings).items() if v is not None},
        }
        return Found(sites, proof | ({} if changes is None else {"changes": changes}))

    def sized(options: PlanArray) -> dict[Any, Any]:
        sizes = problem.size_ids or [None]
        return {
            problem.site_ids[site]: sizes[options[site] - 1] for site in np.flatnonzero(options)
        }

    def watch(step: Progress, monitor: Monitor) -> None:
        history.append(step)
        sites = {
            str(site): "" if size is None else str(size)
            for site, size in sized(monitor.plan).items()
        }
        report(found(sites, "interrupted", history, monitor.bound_from))

    warm_start = None if options["plain"] else sized(start) if problem.size_ids else [*sized(start)]
    result = watched_solve(problem, pursuit, settings, warm_start, watch, clock)
    return found(sites_of(result.plan), result.status, result.history, result.bound_from)


def fit_orders(report: Report, values: Mapping[str, Any], out: Path) -> Path:
    """The orders went to the lockers of their own file, or else to today's sites."""
    from llptl_oss.fitting.fit_files import write_fit

    if has_own := "lockers" in values:
        others = {name for name in values if name.startswith("site_")} - {
            "site_opened",
            "site_closed",
        }
        values = {n: v for n, v in values.items() if n not in others} | {"sites": values["lockers"]}
    data = called(Data, values, fit.NOT_USED)
    territory = data.ignoring(*fit.MONEY_COLUMNS).territory(progress=report)
    if not has_own:
        if not (today := set(territory.today or ())):
            raise InputError(
                "Which lockers could these customers use? Load them as --lockers, or give them the "
                "status current among the sites."
            )
        territory = cropped(territory, sites=np.array([s in today for s in territory.site_ids]))
    found = fit.fitted(territory, called(fit.OrderFile, values), data, fit.Held(), None, report)
    write_fit(out, found)
    return out / "fit.json"


def write(
    report: Report, folder: Path, scored: Scored, result: Result | None, by: str | None
) -> None:
    outcome = result or scored.plan
    write_outputs(
        folder,
        outcome,
        scored.territory,
        scored.assumptions,
        warnings=scored.warnings,
        summary_by=by,
    )
