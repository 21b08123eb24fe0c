"""Each case's plan, scored under the assumptions of every other case."""

import warnings

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputError, InputWarning, warn
from llptl_oss.model.evaluation import evaluate
from llptl_oss.studies.case import Answer, network_figures
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.building.build import build_problem
from llptl_oss.territory.territory import Territory


def require_money(case: Assumptions, study: str) -> None:
    if case.goal in ("coverage", "distance"):
        raise InputError(
            f"{study} weighs doubts about how customers choose, and the best plan for --goal "
            f"{case.goal} does not depend on that. Use solve or sweep."
        )


def cross_score(
    territory: Territory, cases: list[Assumptions], answers: list[Answer], threads: int
) -> tuple[list[Answer], FloatArray, FloatArray]:
    """Return the answers, and the profit and goal value of each plan (row) in each case (column).

    Each case gets the best of all the plans. A search that stopped short can be beaten by another
    case's plan, which obeys the same rules. Measured against the weaker plan, losses would be
    understated. The figures are NaN if a case has no plan, or after Ctrl-C.
    """
    try:
        if all(answer.open_sites is not None for answer in answers):
            scores = [_under(territory, case, answers, threads) for case in cases]
            profit = np.array([[answer.profit for answer in row] for row in scores]).T
            value = np.array([[answer.value for answer in row] for row in scores]).T
            own = np.arange(len(answers))
            chosen = np.where(value.max(axis=0) > value.diagonal(), value.argmax(axis=0), own)
            best = [
                row[plan]._replace(
                    status=a.status,
                    bound=max(a.bound, row[plan].value),
                    seconds=a.seconds,
                    notes=a.notes,
                )
                for a, row, plan in zip(answers, scores, chosen, strict=True)
            ]
            return best, profit[chosen], value[chosen]
    except KeyboardInterrupt:
        warn("Interrupted while scoring the plans.")
    unknown = np.full((len(cases), len(cases)), np.nan)
    return answers, unknown, unknown


def _under(
    territory: Territory, case: Assumptions, answers: list[Answer], threads: int
) -> list[Answer]:
    """Return each answer with the figures that its plan has in one case."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # given already
        problem = build_problem(territory, case, threads=threads)
    scored, today = [], evaluate(problem, []).today
    for answer in answers:
        plan = evaluate(problem, answer.sizes_by_site or answer.open_sites or [])
        vars(plan)["today"] = today  # it is the same for all
        figures = network_figures(plan)
        scored.append(answer._replace(profit=plan.profit, revenue=plan.revenue, network=figures))
    return scored


def relative(difference: FloatArray, base: FloatArray) -> FloatArray:
    """Return difference / |base|: 0 when both are 0, infinite when only the base is."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(difference == 0, 0.0, difference / np.abs(base))
