"""The plan that a solve starts from, which obeys the rules."""

from collections.abc import Iterable

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.presolve import presolved
from llptl_heuristics.runtime.arrays import PlanArray
from llptl_heuristics.runtime.monitor import Clock
from llptl_oss.checks import Id
from llptl_oss.errors import InputError, warn
from llptl_oss.model.internals import instance_of, rules_broken_by, sized_cheaply, today_of
from llptl_oss.model.problem import Problem, given_plan
from llptl_oss.model.rules.rule import named
from llptl_oss.model.site_sets import named_sites
from llptl_oss.solving.clash import explanation
from llptl_oss.solving.feasibility import feasible_plan

_LEAST_SECONDS = 1.0
"""With no plan there is nothing to return, so even a run with no time gets this long."""


def presolved_start(
    problem: Problem, warm_start: Iterable[Id] | None, clock: Clock
) -> tuple[Instance, PlanArray]:
    """Return the instance with its rules presolved, and a plan as near the warm start as they let.

    With no warm start that is today's network. A site of unknown size starts at its cheapest.
    """
    instance, wanted = instance_of(problem), today_of(problem)
    if warm_start is not None:
        wanted = given_plan(problem, "warm_start", _still_offered(problem, warm_start))
    wanted = sized_cheaply(problem, wanted)
    plan = None
    if (rules := presolved(instance.rules)) is not None:
        try:
            plan = feasible_plan(instance := instance._replace(rules=rules), wanted, patient(clock))
        except TimeoutError:
            if clock.interrupted:
                raise KeyboardInterrupt from None
            raise InputError(
                "Time ran out before any plan that meets all the rules was found. There may be "
                "one: allow more time, or give a warm start that meets them."
            ) from None
    if plan is None:
        raise InputError(explanation(problem, clock))
    if warm_start is not None and (broken := rules_broken_by(problem, wanted)):
        message = f"The warm start was adjusted to fit the rules: {'; '.join(broken)}."
        warn(message)
    return instance, plan


def patient(clock: Clock) -> Clock:
    return clock if clock.remaining() > _LEAST_SECONDS else Clock(_LEAST_SECONDS)


def _still_offered(problem: Problem, warm_start: Iterable[Id]) -> Iterable[Id]:
    """Drop the sites that the problem no longer has. If it has none of them, the ids are wrong."""
    given = named_sites("warm_start", warm_start, problem.site_ids, problem.size_ids)
    if (known := set(problem.site_ids)).isdisjoint(given):
        return given
    if gone := [site for site in given if site not in known]:
        message = f"Dropped from the warm start, as they are not among the sites: {named(gone)}."
        warn(message)
    return {site: size for site, size in given.items() if site in known}
