"""`rollout`: which sites to open first, and which later."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from llptl_heuristics.runtime.monitor import Clock
from llptl_oss.errors import InputError
from llptl_oss.model.rollout import Rollout
from llptl_oss.studies.runner import all_options
from llptl_oss.studies.starting_point import Start, base_case
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.building.build import build_phases
from llptl_oss.territory.territory import Territory

MOST_PHASES = 50

ByPhase = Iterable[float | str] | float | str | None


def rollout(
    territory: Territory,
    assumptions: Start = None,
    *,
    max_new: ByPhase = None,
    max_sites: ByPhase = None,
    budget: ByPhase = None,
    cover: ByPhase = None,
    demand_factor: ByPhase = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Rollout:
    """Plan several phases for the greatest sum of their profits. A site that one opens stays open.

    With `years`, each phase lasts a year and the last to the end, for the best net present value.

    Args:
        territory: The zones and sites.
        assumptions: What holds in every phase: `Assumptions`, a `Fit`, or its fit.json.
        max_new, max_sites, budget, cover, demand_factor: A value for each phase, or one for all.
            Limits are totals since today.
        progress: Called with the stage in words.
        options: Keywords of `solve`. The time limit is for all the phases together, and counts
            the building of their problems.
    """
    from llptl_oss.solving.goals import Pursuit
    from llptl_oss.solving.options import checked_settings
    from llptl_oss.solving.phases.nesting import solve_rollout

    clock = Clock(math.inf)
    given = {"max_new": max_new, "max_sites": max_sites, "budget": budget}
    given |= {"cover": cover, "demand_factor": demand_factor}
    cases = phase_cases(base_case(territory, assumptions, options, {}), given)
    options = all_options(options)
    warm_start, threads = options.pop("warm_start"), options["threads"]
    pursuit = Pursuit(build_phases(territory, cases, threads, progress))
    settings = checked_settings(pursuit.stand_ins[0], **options)
    return solve_rollout(pursuit, settings, warm_start, progress, clock)


def phase_cases(base: Assumptions, given: dict[str, ByPhase]) -> list[Assumptions]:
    """Return the assumptions of each phase."""
    lists: dict[str, list[Any]] = {
        name: list(values)
        if isinstance(values, Iterable) and not isinstance(values, str)
        else [values]
        for name, values in given.items()
        if values is not None
    }
    if not lists:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in given)
        raise InputError(f"Give a value for each phase, as in 10,20,30, to one of {flags}.")
    longest = max(lists, key=lambda name: len(lists[name]))
    if (count := len(lists[longest])) > MOST_PHASES:
        raise InputError(f"{longest} has {count:,} phases; the most is {MOST_PHASES}.")
    for name, values in lists.items():
        if not values or len(values) not in (1, count):
            beside = f", and {longest} has {count}" * (name != longest)
            raise InputError(
                f"{name} has {len(values)} values{beside}. Give one for each phase, or one for all."
            )
    return [
        replace(base, **{name: values[phase % len(values)] for name, values in lists.items()})
        for phase in range(count)
    ]
