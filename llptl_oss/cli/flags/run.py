"""The flags that say how to solve, and where the results go."""

import time
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from llptl_oss.cli.flags.panels import OUTPUT, SOLVER, flag

if TYPE_CHECKING:
    from llptl_oss.territory.assumptions import Assumptions
    from llptl_oss.territory.territory import Territory

_MOST_THREADS = 8
"""By default. Each has tables of its own, and the search gains little from more."""


def threads_to_use(given: int | None) -> int:
    """Return `--threads`, or else the cores that this process may use."""
    if given is not None:
        return given
    from loky import cpu_count  # slow to import; it heeds affinity and a container's limit

    return min(int(cpu_count()), _MOST_THREADS)


@dataclass(frozen=True)
class Solver:
    mode: Annotated[str, flag(SOLVER, "NAME", "exact or heuristic.")] = "exact"
    method: Annotated[
        str | None,
        flag(SOLVER, "NAME", "cuts, micqp-d, micqp-a or cvx-d. By default cuts, where it applies."),
    ] = None
    zone_solver: Annotated[str, flag(SOLVER, "NAME", "auto, sweep or cp-sat.")] = "auto"
    plain: Annotated[
        bool, flag(SOLVER, None, "Build a MICQP exactly as the paper prints it.", "--plain")
    ] = False
    time_limit: Annotated[
        float, flag(SOLVER, "SECONDS", "Stop then, with the best plan so far.")
    ] = 60.0
    gap: Annotated[
        float, flag(SOLVER, "NUMBER", "Stop once no plan can earn this fraction more.")
    ] = 1e-4
    seed: Annotated[int, flag(SOLVER, "NUMBER", "Seed of the search.")] = 0
    threads: Annotated[
        int | None,
        flag(SOLVER, "COUNT", "By default all cores, up to 8, or one for each case of a study."),
    ] = None
    warm_start: Annotated[
        Path | None, flag(SOLVER, "FILE", "Start from a plan.json or a list of site ids.")
    ] = None

    def time_left(self, started: float) -> float:
        """Reading counts against the time limit, but leaves half of it for the search."""
        limit = self.time_limit
        return max(limit - (time.perf_counter() - started), limit / 2) if limit > 0 else limit

    def keywords(
        self, territory: "Territory", assumptions: "Assumptions", *, is_study: bool = False
    ) -> dict[str, Any]:
        """Return the keywords of `llptl_oss.solve`, with the warm start read."""
        from llptl_oss.inputs.saved.plans import read_sized_plan

        start = self.warm_start
        return asdict(self) | {
            "threads": 1 if is_study and self.threads is None else threads_to_use(self.threads),
            "warm_start": start and read_sized_plan(start, territory, assumptions, "start"),
        }


@dataclass(frozen=True)
class Output:
    json: Annotated[
        bool, flag(OUTPUT, None, "Print one JSON object in place of the summary.", "--json")
    ] = False
    out: Annotated[Path | None, flag(OUTPUT, "DIR", "Write the results to this folder.")] = None
    quiet: Annotated[bool, flag(OUTPUT, None, "Show no progress or summary.", "--quiet")] = False


@dataclass(frozen=True)
class PlanOutput(Output):
    out: Annotated[
        Path | None, flag(OUTPUT, "DIR", "Write the results to this folder, or to a .xlsx file.")
    ] = None
    summary_by: Annotated[
        str | None, flag(OUTPUT, "COLUMN", "Sum the figures by a column of the sites or the zones.")
    ] = None
