"""One plan for all that a fit leaves open: the plan with the least expected regret."""

from typing import Any

import numpy as np
import pandas as pd

from llptl_oss.errors import InputError
from llptl_oss.fitting.findings import Fit
from llptl_oss.outputs.files.writing import PathLike
from llptl_oss.studies.cross_scoring import cross_score, require_money
from llptl_oss.studies.runner import OnProgress, answer_table, solve_cases
from llptl_oss.studies.starting_point import saved_with_changes
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.territory import Territory

NEARLY_ALWAYS = 0.9

PLAN_FIGURES = ("expected_profit", "least_profit", "most_profit", "expected_regret", "worst_regret")

_DRAWN = ("alpha", "outside_distance", "xi", "gamma", "weight_exponent")
_DRAWN_BY_SEGMENT = ("share", "alpha", "outside_distance", "xi")


def robust(
    territory: Territory,
    assumptions: Fit | PathLike,
    *,
    draws: int = 20,
    folder: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: OnProgress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Solve under draws from a fit's uncertainty, and score each plan under them all.

    Returns one row a draw, the best fit first. Beside its parameters and its plan:

    - `expected_profit`, `least_profit`, `most_profit`: what the plan earns over all the draws.
    - `expected_regret`, `worst_regret`: how far that is below each draw's own plan.
    - `recommended`, which marks the plan whose expected regret is least.

    Under the goal npv, regret is in net present value, and there is an `expected_npv`.

    Args:
        assumptions: A `Fit`, or the path of its fit.json.
        draws: How many to solve, up to the 100 that a fit holds.
        options: Keywords of `Assumptions`, which hold in every draw, and of `solve`.

    The other arguments are those of `sweep`. After Ctrl-C no plan is recommended.
    """
    saved, changes = saved_with_changes(territory, assumptions, options)
    cases = saved.draws(draws, changes)
    return least_regret(territory, cases, options, folder, workers, scheduler, progress)


def least_regret(
    territory: Territory,
    cases: list[Assumptions],
    options: dict[str, Any],
    folder: PathLike | None,
    workers: int | None,
    scheduler: str | None,
    progress: OnProgress | None,
) -> pd.DataFrame:
    """Return the table of `robust` for cases that are equally likely."""
    require_money(cases[0], "robust")
    answers = solve_cases(territory, cases, options, folder, workers, scheduler, progress)
    for draw, answer in enumerate(answers):
        if answer.status == "refused":
            raise InputError(f"Under draw {draw}: {answer.notes[0]}")
    answers, profit, value = cross_score(territory, cases, answers, options.get("threads", 1))
    regret = value.diagonal() - value
    figures = profit.mean(1), profit.min(1), profit.max(1), regret.mean(1), regret.max(1)
    parameters = pd.DataFrame(map(_drawn, cases))
    table = parameters.astype(float).join(answer_table(answers)).rename_axis("draw")
    return table.assign(
        **dict(zip(PLAN_FIGURES, figures, strict=True)),
        **({"expected_npv": value.mean(1)} if "goal_value" in table else {}),
        recommended=(np.arange(len(cases)) == regret.mean(1).argmin()) & ~np.isnan(profit[0]),
    )


def _drawn(case: Assumptions) -> dict[str, float]:
    """Return a draw's numbers. Those of a segment are named as in `alpha_of_walkers`."""
    return {name: getattr(case, name) for name in _DRAWN} | {
        f"{name}_of_{segment.name}": value
        for segment in case.segments
        for name in _DRAWN_BY_SEGMENT
        if not isinstance(value := getattr(segment, name), str | None)
    }
