"""A locker that can take no parcel serves nobody, so it is never built to meet another rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

from llptl_heuristics.core.rules import of_plan
from llptl_heuristics.runtime.arrays import BoolArray, PlanArray
from llptl_oss.checks import Id
from llptl_oss.model.rules.rule import Rule, named


@dataclass(frozen=True, eq=False, kw_only=True)
class NoRoom(Rule):
    barred: BoolArray
    """Sites × options."""
    site_ids: Sequence[Id]

    def rule_out(self, allowed: BoolArray) -> None:
        allowed[self.barred] = False

    def phrase(self) -> str:
        return f"a capacity of 0 at {named([*compress(self.site_ids, map(any, self.barred))])}"

    def breaches(self, plan: PlanArray) -> list[str]:
        ids = [*compress(self.site_ids, of_plan(self.barred, plan))]
        return [f"it opens lockers with a capacity of 0: {named(ids)}"] * bool(ids)
