"""What the rest of the package may know of a problem. None of it is public."""

from typing import Any

import numpy as np

from llptl_heuristics.capacity.room import Room, room_of
from llptl_heuristics.core.instance import DominancePairs, Instance
from llptl_heuristics.runtime.arrays import BoolArray, PlanArray
from llptl_oss.checks import Id
from llptl_oss.model.access import Access
from llptl_oss.model.business_case import Horizon, OneOff
from llptl_oss.model.problem import Labels, Problem
from llptl_oss.model.rules.coverage import Coverage
from llptl_oss.model.rules.plan_rules import (
    Ground,
    coverage_among,
)
from llptl_oss.model.rules.rule import Rule
from llptl_oss.model.segments import Segmentation
from llptl_oss.model.sizes import Sizes


def instance_of(problem: Problem, restricted: bool | None = None) -> Instance:
    """Return the problem's arrays, not to be changed, perhaps under the other kind of choice."""
    if restricted is None:
        return problem._instance
    return problem._instance._replace(choice=problem._choice(restricted))


def dominance_of(problem: Problem) -> DominancePairs | None:
    """Return the problem's dominance pairs by position, closed transitively."""
    return problem._pairs


def sizes_of(problem: Problem) -> Sizes | None:
    """Return the sizes on offer, not to be changed, if the problem has capacity."""
    return problem._sizes


def annotate(problem: Problem, rows: Segmentation | None, labels: Labels) -> None:
    """Note on a new problem what its rows stand for, and what its plans must be read with."""
    vars(problem).update(_segmentation=rows, _labels=labels)


def segmentation_of(problem: Problem) -> Segmentation | None:
    return problem._segmentation


def mixed_rows(problem: Problem) -> Segmentation | None:
    """Return the segmentation only if some zone has several rows."""
    rows = problem._segmentation
    return rows if rows and rows.mixed else None


def zone_ids_of(problem: Problem) -> tuple[Id, ...]:
    """Return the ids of the zones, where `Problem.zone_ids` are those of its rows."""
    return (problem._segmentation or problem).zone_ids


def labels_of(problem: Problem) -> Labels:
    return problem._labels


def room_for(problem: Problem, sizes: Sizes, lists: Instance | None = None) -> Room:
    """Return the problem's own sizes in the solver's form, for the sites that `lists` hold."""
    return room_of(lists or problem._instance, sizes.capacity, problem.demand, problem.margin)


def rules_in(problem: Problem) -> tuple[Rule, ...]:
    """Return the problem's rules, in the order of its instance's rows."""
    return problem._rules


def twin(problem: Problem, **changes: Any) -> Problem:
    """Return a problem that shares all but these attributes, which are not checked."""
    other = object.__new__(Problem)
    vars(other).update(vars(problem) | changes)
    other._freeze()
    return other


def horizon_of(problem: Problem) -> Horizon | None:
    return problem._horizon


def one_off_of(problem: Problem) -> OneOff:
    return problem._one_off


def access_of(problem: Problem) -> Access | None:
    return problem._access


def offset_of(problem: Problem) -> float:
    """Return what is added to the profit before a gap is taken."""
    return problem._offset


def ground_of(problem: Problem) -> Ground:
    return problem._ground


def coverage_of(problem: Problem) -> Coverage | None:
    return coverage_among(problem._rules)


def today_of(problem: Problem) -> PlanArray:
    """Return each site's option today, which is -1 where its size is not known."""
    return problem._today


def rules_broken_by(problem: Problem, plan: PlanArray | BoolArray) -> list[str]:
    """Describe each rule that a plan breaks."""
    return [breach for rule in problem._rules for breach in rule.breaches(plan.astype(np.int64))]


def sized_cheaply(problem: Problem, plan: PlanArray) -> PlanArray:
    """Give each site whose size is not known its cheapest, and of those the largest."""
    if (sizes := problem._sizes) is None:
        return plan
    return np.where(plan < 0, 1 + np.lexsort((-sizes.capacity, sizes.cost))[:, 0], plan)
