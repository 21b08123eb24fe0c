"""Planning rules in words: why none can be met, or which ones a plan breaks."""

from collections.abc import Sequence

import numpy as np

from llptl_heuristics.core.instance import Instance, cheapest_plan
from llptl_heuristics.runtime.arrays import BoolArray
from llptl_oss.checks import Id
from llptl_oss.errors import InputError


def refuse_impossible_rules(instance: Instance, site_ids: Sequence[Id]) -> None:
    """Raise `InputError`, with the numbers, unless some plan obeys every rule."""
    rules = instance.rules
    required, allowed = int(rules.required.sum()), int((~rules.forbidden).sum())
    both = rules.required & rules.forbidden
    if both.any():
        raise InputError(f"Sites both required and forbidden: {_names(both, site_ids)}.")
    if rules.min_sites > allowed:
        raise InputError(f"min_sites is {rules.min_sites:,}, but only {allowed:,} may be opened.")
    if rules.min_sites > rules.max_sites:
        raise InputError(f"min_sites is {rules.min_sites:,}, but max_sites is {rules.max_sites:,}.")
    if required > rules.max_sites:
        raise InputError(f"{required:,} sites are required, but max_sites is {rules.max_sites:,}.")
    budget = f"the budget is {_money(rules.budget)}"
    committed = instance.cost[rules.required].sum()
    if committed > rules.budget:
        subject = "required site costs" if required == 1 else f"{required:,} required sites cost"
        raise InputError(f"The {subject} {_money(committed)}; {budget}.")
    least = instance.cost[cheapest_plan(instance)].sum()
    if least > rules.budget:
        raise InputError(
            f"min_sites is {rules.min_sites:,}, and the cheapest such plan costs "
            f"{_money(least)}; {budget}."
        )


def broken_rules(instance: Instance, is_open: BoolArray, site_ids: Sequence[Id]) -> list[str]:
    """Describe each rule that a plan breaks."""
    rules = instance.rules
    count, spent = int(is_open.sum()), instance.cost[is_open].sum()
    broken = []
    if count < rules.min_sites:
        broken.append(f"it opens {count:,} and min_sites is {rules.min_sites:,}")
    if count > rules.max_sites:
        broken.append(f"it opens {count:,} and max_sites is {rules.max_sites:,}")
    if spent > rules.budget:
        broken.append(f"it costs {_money(spent)} and the budget is {_money(rules.budget)}")
    if (missing := rules.required & ~is_open).any():
        broken.append(f"it leaves required sites closed: {_names(missing, site_ids)}")
    if (banned := rules.forbidden & is_open).any():
        broken.append(f"it opens forbidden sites: {_names(banned, site_ids)}")
    return broken


def _money(amount: float) -> str:
    return f"{amount:,.11g}"


def _names(mask: BoolArray, site_ids: Sequence[Id]) -> str:
    sites = np.flatnonzero(mask)
    more = f" and {len(sites) - 5:,} more" if len(sites) > 5 else ""
    return ", ".join(repr(site_ids[site]) for site in sites[:5]) + more
