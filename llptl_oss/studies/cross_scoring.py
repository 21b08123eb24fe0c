"""Each case's plan, scored under the assumptions of every other case."""

import warnings

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputWarning, warn
from llptl_oss.model.evaluation import evaluate
from llptl_oss.studies.case import Answer
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.building.build import build_problem
from llptl_oss.territory.territory import Territory


def cross_score(
    territory: Territory, cases: list[Assumptions], answers: list[Answer], threads: int
) -> tuple[list[Answer], FloatArray]:
    """Return the answers, and the profit of each one's plan (row) under each case (column).

    The profits are NaN if a case has no plan, or after Ctrl-C.
    """
    if all(answer.open_sites is not None for answer in answers):
        try:
            return _with_best_plans(answers, _revenues(territory, cases, answers, threads))
        except KeyboardInterrupt:
            warn("Interrupted while scoring the plans.")
    return answers, np.full((len(cases), len(cases)), np.nan)


def _revenues(
    territory: Territory, cases: list[Assumptions], answers: list[Answer], threads: int
) -> FloatArray:
    """Return the revenue of each plan (row) under each model (column)."""
    revenue = np.empty((len(answers), len(cases)))
    for model, case in enumerate(cases):
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # given already
            problem = build_problem(territory, case, threads=threads)
        revenue[:, model] = [
            evaluate(problem, a.sizes_by_site or a.open_sites or []).revenue for a in answers
        ]
    return revenue


def _with_best_plans(answers: list[Answer], revenue: FloatArray) -> tuple[list[Answer], FloatArray]:
    """Give each model the best of all the plans, and return them with their profits under each.

    A search that stopped short can be beaten by another model's plan, which obeys the same rules.
    Measured against the weaker plan, losses would be understated.
    """
    profit = revenue - np.array([[answer.total_cost] for answer in answers])
    own = np.arange(len(answers))
    chosen = np.where(profit.max(axis=0) > profit.diagonal(), profit.argmax(axis=0), own)
    improved = [
        answer._replace(
            profit=profit[plan, model],
            revenue=revenue[plan, model],
            total_cost=answers[plan].total_cost,
            open_sites=answers[plan].open_sites,
            sizes=answers[plan].sizes,
            network={
                name: (answer if name == "profit_today" else answers[plan]).network.get(name, value)
                for name, value in answer.network.items()
            },
        )
        for model, (answer, plan) in enumerate(zip(answers, chosen, strict=True))
    ]
    return improved, profit[chosen]


def relative(difference: FloatArray, base: FloatArray) -> FloatArray:
    """Return difference / |base|: 0 when both are 0, infinite when only the base is."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(difference == 0, 0.0, difference / np.abs(base))
