"""Planning rules as rows, and in words. No other code knows what a row stands for."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.rules import Row
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, PlanArray
from llptl_oss.checks import Id
from llptl_oss.errors import InputError

_TOLERANCE = 1e-12
"""A sum may pass its limit by this fraction, so that 0.1 + 0.2 fits into 0.3."""


class Rule(NamedTuple):
    name: str
    """For exported models."""
    row: Row
    wording: tuple[str, str, str]
    """For a plan that breaks it: the words before its sum, and after a low or a high one."""


def rule(name: str, weight: FloatArray, low: float, high: float, *wording: str) -> Rule:
    """Return the rule that the weights of a plan's options, sites × options, sum to this range."""
    sites = np.flatnonzero(weight.any(axis=1))
    cancelled = min(weight.max(), -weight.min())
    low, high = (
        end + side * _TOLERANCE * (abs(end) + cancelled) for end, side in ((low, -1), (high, 1))
    )
    if (weight % 1 == 0).all():
        low, high = float(np.ceil(low)), float(np.floor(high))
    before, too_low, too_high = wording
    return Rule(name, Row(sites, weight[sites], low, high), (before, too_low, too_high))


def counts_and_budget(
    cost: FloatArray, min_sites: int, max_sites: int | None, budget: float | None
) -> Iterator[Rule]:
    """Yield those of these rules that are given. `cost` is sites × options."""
    is_open = np.ones_like(cost) * (np.arange(cost.shape[1]) > 0)
    if min_sites:
        words = "it opens", f"min_sites is {min_sites:,}", ""
        yield rule("min_sites", is_open, min_sites, math.inf, *words)
    if max_sites is not None:
        words = "it opens", "", f"max_sites is {max_sites:,}"
        yield rule("max_sites", is_open, -math.inf, min(max_sites, len(cost)), *words)
    if budget is not None:
        words = "it costs", "", f"the budget is {amount(budget)}"
        yield rule("budget", cost, -math.inf, budget, *words)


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
        raise InputError(f"Sites both required and forbidden: {_names(both, site_ids)}.")
    if least > allowed:
        raise InputError(f"min_sites is {least:,}, but only {allowed:,} may be opened.")
    if least > most:
        raise InputError(f"min_sites is {least:,}, but max_sites is {most:,}.")
    if count > most:
        raise InputError(f"{count:,} sites are required, but max_sites is {most:,}.")
    committed, money = cost[required].sum(), budget * (1 + _TOLERANCE)
    if committed > money:
        subject = "required site costs" if count == 1 else f"{count:,} required sites cost"
        raise InputError(f"The {subject} {amount(committed)}; the budget is {amount(budget)}.")
    cheapest = committed + np.sort(cost[~required & ~forbidden])[: max(0, int(least) - count)].sum()
    if cheapest > money:
        raise InputError(
            f"min_sites is {least:,}, and the cheapest such plan costs {amount(cheapest)}; "
            f"the budget is {amount(budget)}."
        )


def broken_rules(
    instance: Instance, rules: Sequence[Rule], plan: PlanArray, site_ids: Sequence[Id]
) -> list[str]:
    """Describe each rule that a plan breaks. `rules` are those of the instance's rows."""
    activity, excess = instance.rules.activity(plan), instance.rules.excess(plan)
    broken = [
        f"{wording[0]} {amount(total)} and {wording[1 if over < 0 else 2]}"
        for (_, _, wording), total, over in zip(rules, activity, excess, strict=True)
        if over
    ]
    if (missing := instance.rules.required & (plan == 0)).any():
        broken.append(f"it leaves required sites closed: {_names(missing, site_ids)}")
    if (banned := instance.rules.forbidden & (plan > 0)).any():
        broken.append(f"it opens forbidden sites: {_names(banned, site_ids)}")
    return broken


def amount(value: float) -> str:
    return f"{value:z,.11g}"


def _names(mask: BoolArray, site_ids: Sequence[Id]) -> str:
    sites = np.flatnonzero(mask)
    more = f" and {len(sites) - 5:,} more" if len(sites) > 5 else ""
    return ", ".join(repr(site_ids[site]) for site in sites[:5]) + more
