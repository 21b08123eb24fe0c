"""Each choice model's best plan, scored under every other model."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from llptl_oss.errors import InputError
from llptl_oss.model.text.wording import model_name
from llptl_oss.outputs.files.writing import PathLike
from llptl_oss.studies.cross_scoring import cross_score, relative, require_money
from llptl_oss.studies.runner import OnProgress, answer_table, distinct_values, solve_cases
from llptl_oss.studies.starting_point import Start, base_case
from llptl_oss.territory.territory import Territory

MOST_MODELS = 100


def compare(
    territory: Territory,
    assumptions: Start = None,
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

    Under the goal npv, losses are those of `npv_under_M`.

    The other arguments are those of `sweep`. After Ctrl-C no plan is scored under other models.
    """
    gammas = {model_name(g): g for g in sorted([0.0, *distinct_values("gamma", gamma), math.inf])}
    if len(gammas) > MOST_MODELS:
        raise InputError(f"{len(gammas):,} models are too many; the most is {MOST_MODELS}.")
    base = base_case(territory, assumptions, options, {"gamma": 0})
    cases = [replace(base, gamma=value) for value in gammas.values()]
    require_money(base, "compare")
    answers = solve_cases(territory, cases, options, folder, workers, scheduler, progress)
    for model, answer in zip(gammas, answers, strict=True):
        if answer.status == "refused":
            raise InputError(f"Under {model}: {answer.notes[0]}")

    answers, profit, value = cross_score(territory, cases, answers, options.get("threads", 1))
    table = answer_table(answers).set_axis(pd.Index(list(gammas), name="model"))
    table.insert(0, "gamma", list(gammas.values()))
    revenue, best = table["revenue"].to_numpy(), value.diagonal()
    loss = relative(best - value, best)
    worst = loss.max(axis=1)
    # Between plans with equal worst losses, such as two infinite ones, the amount lost decides.
    safest = np.lexsort([(best - value).max(axis=1), worst])[0]
    return table.assign(
        delta=relative(revenue[-1] - revenue, revenue),
        worst_loss=worst,
        safest=(np.arange(len(cases)) == safest) & ~np.isnan(worst),
        **{f"rel_loss_under_{model}": loss[:, place] for place, model in enumerate(gammas)},
        **{f"profit_under_{model}": profit[:, place] for place, model in enumerate(gammas)},
        **{
            f"npv_under_{m}": value[:, place]
            for place, m in enumerate(gammas)
            if "goal_value" in table
        },
    )
