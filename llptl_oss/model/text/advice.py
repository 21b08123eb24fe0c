"""What would narrow the gap that a solve left, judged from how the solve went."""

import math

from llptl_oss.model.text.wording import Outcome, Solved, gap_text, seconds_text

_STILL_FALLING = 0.9
"""A gap counts as falling if the second half of the solve left no more than this much of it."""


def advice(outcome: Outcome) -> list[str]:
    """Return a few sentences, or none for a plan that is proved or was only scored."""
    if not isinstance(outcome, Solved) or outcome.status == "optimal":
        return []
    if outcome.settings.method not in (None, "cuts", outcome.bound_from):
        return [*_on_the_plan(outcome), *_on_the_method(outcome)]
    if outcome.status != "feasible":
        return [*_on_the_plan(outcome), _on_time(outcome), *_on_cores(outcome)]
    if outcome.settings.mode == "heuristic":
        return ["Exact mode goes on from here, and may narrow the gap."]
    return ["This method can prove no more, however long it is given."]


def _on_the_method(result: Solved) -> list[str]:
    """The MICQP has got nowhere, and only `cuts` goes on with the heuristic's bounds."""
    method = str(result.settings.method)
    is_as_printed = result.settings.plain or method == "cvx-d"
    before = "the first bound" if is_as_printed else "the heuristic's bound"
    cure = "Try the method cuts, which is usually far quicker."
    if result.plan.problem.dominance:
        cure = "The method cuts is usually far quicker, but cannot honour dominance pairs."
    return [f"{method.upper()} did not improve on {before}.", cure]


def _on_the_plan(result: Solved) -> list[str]:
    value = result.plan.goal_value
    reached = (step for step in result.history if abs(step.profit - value) <= 1e-9 * abs(value))
    found = min((step.seconds for step in reached), default=math.inf)
    if found > result.seconds / 2:
        return []
    return [f"The plan was found after {seconds_text(found)}, and nothing since has beaten it."]


def _on_time(result: Solved) -> str:
    halfway = [step.gap for step in result.history if step.seconds <= result.seconds / 2]
    if not halfway or math.isinf(halfway[-1]):
        return "A longer time limit should narrow the gap."
    if result.gap <= _STILL_FALLING * halfway[-1]:
        return f"Halfway, the gap was {gap_text(halfway[-1])}: more time should narrow it further."
    return f"Halfway, the gap was {gap_text(halfway[-1])}: only far more time would narrow it much."


def _on_cores(result: Solved) -> list[str]:
    from loky import cpu_count  # slow to import; it heeds a container's limit

    cores, threads = cpu_count(), result.settings.threads
    if threads >= cores or result.settings.method not in (None, "cuts"):
        return []
    return [
        f"It used {threads} of this machine's {cores} cores: set threads to {cores} to use all."
    ]
