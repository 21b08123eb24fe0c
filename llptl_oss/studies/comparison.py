"""Each choice model's best plan, scored under every other model."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputError, InputWarning
from llptl_oss.model.plan import evaluate
from llptl_oss.model.wording import model_name
from llptl_oss.outputs.files.writing import PathLike
from llptl_oss.studies.case import Answer
from llptl_oss.studies.runner import OnProgress, answer_table, distinct_values, solve_cases
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.build import build_problem
from llptl_oss.territory.territory import Territory

MOST_MODELS = 100


def compare(
    territory: Territory,
    assumptions: Assumptions | None = None,
    *,
    gamma: Iterable[float] | float = (1, 2, 3, 5),
    folder: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: OnProgress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Solve under BNL, each `gamma` and MNL, and return one row a model, indexed by its name.

    Beside each plan's own figures, with fractions for percentages:

    - `delta`: how much more revenue the MNL row shows, relative to this row's.
    - `profit_under_M`: what the plan earns if customers follow model M.
    - `rel_loss_under_M`: how far that falls short of M's own plan, relative to the latter.
    - `worst_loss`, and `safest`, which marks the plan whose worst loss is least.

    The other arguments are those of `sweep`. After Ctrl-C no plan is scored under other models.
    """
    gammas = {model_name(g): g for g in sorted([0.0, *distinct_values("gamma", gamma), math.inf])}
    if len(gammas) > MOST_MODELS:
        raise InputError(f"{len(gammas):,} models are too many; the most is {MOST_MODELS}.")
    cases = [replace(assumptions or Assumptions(), gamma=value) for value in gammas.values()]
    answers = solve_cases(territory, cases, options, folder, workers, scheduler, progress)
    for model, answer in zip(gammas, answers, strict=True):
        if answer.status == "refused":
            raise InputError(f"Under {model}: {answer.notes[0]}")

    profit = np.full((len(cases), len(cases)), np.nan)
    if all(answer.open_sites is not None for answer in answers):
        try:
            answers, profit = _with_best_plans(answers, _revenues(territory, cases, answers))
        except KeyboardInterrupt:
            warnings.warn("Interrupted while scoring the plans.", InputWarning, stacklevel=2)
    table = answer_table(answers).set_axis(pd.Index(list(gammas), name="model"))
    table.insert(0, "gamma", list(gammas.values()))
    revenue, best = table["revenue"].to_numpy(), profit.diagonal()
    loss = _relative(best - profit, best)
    worst = loss.max(axis=1)
    # Between plans with equal worst losses, such as two infinite ones, the amount lost decides.
    safest = np.lexsort([(best - profit).max(axis=1), worst])[0]
    return table.assign(
        delta=_relative(revenue[-1] - revenue, revenue),
        worst_loss=worst,
        safest=(np.arange(len(cases)) == safest) & ~np.isnan(worst),
        **{f"rel_loss_under_{model}": loss[:, place] for place, model in enumerate(gammas)},
        **{f"profit_under_{model}": profit[:, place] for place, model in enumerate(gammas)},
    )


def _revenues(territory: Territory, cases: list[Assumptions], answers: list[Answer]) -> FloatArray:
    """Return the revenue of each plan (row) under each model (column)."""
    revenue = np.empty((len(answers), len(cases)))
    for model, case in enumerate(cases):
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # given already
            problem = build_problem(territory, case)
        revenue[:, model] = [evaluate(problem, a.open_sites or []).revenue for a in answers]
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
        )
        for model, (answer, plan) in enumerate(zip(answers, chosen, strict=True))
    ]
    return improved, profit[chosen]


def _relative(difference: FloatArray, base: FloatArray) -> FloatArray:
    """Return difference / |base|: 0 when both are 0, infinite when only the base is."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(difference == 0, 0.0, difference / np.abs(base))
