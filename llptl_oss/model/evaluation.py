"""`evaluate`: score a plan that the user gives."""

from collections.abc import Iterable, Mapping
from typing import Any, cast

from llptl_heuristics.runtime.arrays import PlanArray
from llptl_oss import checks
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.model.internals import instance_of, sizes_of
from llptl_oss.model.plan import Plan
from llptl_oss.model.plan_internals import options_of
from llptl_oss.model.problem import Problem, given_plan
from llptl_oss.model.site_sets import named_sites
from llptl_oss.model.sizes import size_positions
from llptl_oss.model.variants import compared


def evaluate(
    problem: Problem,
    open_sites: Iterable[Id],
    *,
    restricted: bool | None = None,
    sizes: Mapping[Id, Id] | None = None,
    today: Iterable[Id] | None = None,
) -> Plan:
    """Score any set of open sites, whether or not it obeys the problem's rules.

    `restricted` overrides the problem's setting, which shows what restricting offers is worth.
    Where a site offers several sizes, `sizes` says which it has. `open_sites` may itself be such a
    mapping, as `Result.sizes` is. `today` is another plan to set it beside, in place of today's
    network. The rules still speak of that network.
    """
    problem = problem if today is None else compared(problem, today)
    options = given_options(problem, open_sites, sizes)
    restricted = problem.restricted if restricted is None else bool(restricted)
    if sizes_of(problem) is None:
        return Plan(problem, options > 0, restricted)
    instance_of(problem, restricted)  # refuses unrestricted choice
    return scored_plan(problem, options)


def given_options(
    problem: Problem, open_sites: Iterable[Id], sizes: Mapping[Id, Id] | None
) -> PlanArray:
    """Return each site's size, counted from 1, or 0 where it is closed."""
    given = named_sites("open_sites", open_sites, problem.site_ids, problem.size_ids)
    options = given_plan(problem, "open_sites", list(given))
    if checks.is_series(sizes):
        sizes = cast(Any, sizes).dropna().to_dict()
    if sizes is not None and not isinstance(sizes, Mapping):
        raise InputError(f"sizes must map the ids of sites to those of sizes, not be {sizes!r}.")
    if (menu := sizes_of(problem)) is None:
        if sizes:
            raise InputError("sizes are given, but the problem has no capacity.")
        return options
    sizes = sizes or {site: size for site, size in given.items() if size is not None}
    plan = size_positions("sizes", menu, problem.site_ids, options != 0, sizes)
    if plan.min() < 0:
        site = int(plan.argmin())
        names = [size for size, on in zip(menu.ids, menu.offered[site], strict=True) if on]
        raise InputError(
            f"Site {problem.site_ids[site]!r} is open, but its size is not given. "
            f"It can be {', '.join(map(repr, names))}: name one with --open-sizes, or sizes=."
        )
    return plan


def scored_plan(problem: Problem, options: PlanArray) -> Plan:
    if (menu := sizes_of(problem)) is None:
        return Plan(problem, options > 0, problem.restricted)
    from llptl_oss.model.sized.sized_plan import SizedPlan

    return SizedPlan(problem, menu, options)


def rescored(plan: Plan, problem: Problem) -> Plan:
    """Return a plan in a problem with the same customers, and other margins and costs."""
    if (menu := sizes_of(problem)) and (plan.problem.margin == problem.margin).all():
        from llptl_oss.model.sized.sized_plan import SizedPlan, at_other_costs

        assert isinstance(plan, SizedPlan)
        return at_other_costs(plan, problem, menu)
    return scored_plan(problem, options_of(plan))
