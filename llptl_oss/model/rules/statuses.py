"""Sites that must be open or shut, and the clashes that a sum shows at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, PlanArray
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.model.rules.rule import TOLERANCE, Rule, amount, named


@dataclass(frozen=True, eq=False, kw_only=True)
class Status(Rule):
    """Its name is required or forbidden, and its parts are the positions of the sites."""

    site_ids: Sequence[Id]

    def rule_out(self, allowed: BoolArray) -> None:
        allowed[list(self.parts), slice(0, 1) if self.name == "required" else slice(1, None)] = (
            False
        )

    def phrase(self) -> str:
        ids = [self.site_ids[site] for site in self.parts]
        return f"the {self.name} site{'s' * (len(ids) > 1)} {named(ids)}"

    def breaches(self, plan: PlanArray) -> list[str]:
        is_required = self.name == "required"
        ids = [self.site_ids[site] for site in self.parts if (plan[site] > 0) != is_required]
        fault = "leaves required sites closed" if is_required else "opens forbidden sites"
        return [f"it {fault}: {named(ids)}"] * bool(ids)


def refuse_impossible_rules(
    cost: FloatArray,
    required: BoolArray,
    forbidden: BoolArray,
    limits: tuple[int, int | None, float | None],
    site_ids: Sequence[Id],
) -> None:
    """Raise `InputError`, with the numbers, if min_sites, max_sites and the budget cannot be met.

    `cost` is each site's least. Other rules can only be tried by a solve.
    """
    least, most, budget = (math.inf if limit is None else limit for limit in limits)
    count, allowed = int(required.sum()), int((~forbidden).sum())
    if (both := required & forbidden).any():
        raise InputError(
            f"Sites both required and forbidden: {named([*compress(site_ids, both)])}."
        )
    if least > allowed:
        raise InputError(f"min_sites is {least:,}, but only {allowed:,} may be opened.")
    if least > most:
        raise InputError(f"min_sites is {least:,}, but max_sites is {most:,}.")
    if count > most:
        raise InputError(f"{count:,} sites are required, but max_sites is {most:,}.")
    committed, money = cost[required].sum(), budget * (1 + TOLERANCE)
    if committed > money:
        subject = "required site costs" if count == 1 else f"{count:,} required sites cost"
        raise InputError(f"The {subject} {amount(committed)}; the budget is {amount(budget)}.")
    cheapest = committed + np.sort(cost[~required & ~forbidden])[: max(0, int(least) - count)].sum()
    if cheapest > money:
        raise InputError(
            f"min_sites is {least:,}, and the cheapest such plan costs {amount(cheapest)}; "
            f"the budget is {amount(budget)}."
        )
