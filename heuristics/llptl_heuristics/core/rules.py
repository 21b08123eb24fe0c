"""Rules as sparse rows, low <= A x <= high, where x marks the option that each site takes.

A plan is one option for each site. Option 0 is closed, and the others are sizes. Nothing in this
package knows what a row stands for, or may assume that any one plan meets the rows. Beside the rows
stands the `cover`. A bound may ignore either, but a plan must pass `Rules.allow`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from llptl_heuristics.core.cover import Cover, cover_of
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray, PlanArray, offsets


class Row(NamedTuple):
    sites: OffsetArray
    weight: FloatArray
    """Those sites × options."""
    low: float
    high: float


class Rules(NamedTuple):
    """Row r has the entries `row_start[r]:row_start[r + 1]`, one for each site that it weighs."""

    allowed: BoolArray
    """Sites × options."""
    required: BoolArray
    forbidden: BoolArray
    """By site, as `allowed` implies."""
    low: FloatArray
    high: FloatArray
    row_start: OffsetArray
    row: OffsetArray
    site: OffsetArray
    weight: FloatArray
    """Entries × options. A closed site weighs nothing."""
    site_start: OffsetArray
    by_site: OffsetArray
    """Site j has the entries `by_site[site_start[j]:site_start[j + 1]]`."""
    cover: Cover

    def uncovered(self) -> "Rules":
        """Return the rules without the cover."""
        return self._replace(cover=cover_of((), len(self.allowed))) if self.covers else self

    @property
    def covers(self) -> bool:
        return len(self.cover.least) > 0

    @property
    def are_tangled(self) -> bool:
        """Whether there are several rows, and closing a site can break one."""
        return len(self.low) > 1 and bool((self.low > -np.inf).any() or (self.weight < 0).any())

    def allowing(self, allowed: BoolArray) -> "Rules":
        required, forbidden = ~allowed[:, 0], ~allowed[:, 1:].any(axis=1)
        return self._replace(allowed=allowed, required=required, forbidden=np.asarray(forbidden))

    def cliques(self) -> BoolArray:
        """Say which rows only let one of their sites open at most."""
        is_count = self.by_row((self.weight[:, 1:] != 1).any(axis=1)) == 0
        return np.asarray(is_count & (self.high == 1) & (self.low <= 0))

    def conflicts(self, sites: OffsetArray) -> sparse.csr_array:
        """Return, for all sites × these, whether the two share a clique."""
        members = self.cliques()[self.row], self.site, self.row_start
        matrix = sparse.csr_array(members, (len(self.low), len(self.allowed)))
        return sparse.csr_array(matrix.T @ matrix[:, sites])

    def rows(self) -> list[Row]:
        spans = map(slice, self.row_start, self.row_start[1:])
        sides = zip(spans, self.low.tolist(), self.high.tolist(), strict=True)
        return [Row(self.site[span], self.weight[span], low, high) for span, low, high in sides]

    def by_row(self, values: FloatArray) -> FloatArray:
        """Add up values by entry."""
        return np.bincount(self.row, values, len(self.low)).astype(np.float64)

    def activity(self, plan: PlanArray) -> FloatArray:
        """Return A x."""
        return self.by_row(of_plan(self.weight, plan[self.site]))

    def excess(self, plan: PlanArray) -> FloatArray:
        """Return how far each row is above its range, or as a negative number below it."""
        activity = self.activity(plan)
        return activity - np.clip(activity, self.low, self.high)

    def allow(self, plan: PlanArray | BoolArray) -> bool:
        plan = plan.astype(np.int64, copy=False)
        is_broken = self.excess(plan).any() or self.cover.shortfall(plan).any()
        return bool(of_plan(self.allowed, plan).all() and not is_broken)

    def priced(self, multipliers: FloatArray) -> tuple[FloatArray, float]:
        """Return the rows as one: a penalty on each option, and the most that a plan's add up to.

        A positive multiplier prices the row's upper side, and a negative one its lower.
        """
        penalty = np.zeros(self.allowed.shape)
        for size in range(1, self.weight.shape[1]):
            charged = multipliers[self.row] * self.weight[:, size]
            penalty[:, size] = np.bincount(self.site, charged, len(penalty))
        side = np.where(multipliers > 0, self.high, self.low)[multipliers != 0]
        return penalty, float(multipliers[multipliers != 0] @ side)


def rules_of(allowed: BoolArray, rows: Sequence[Row], cover: Cover | None = None) -> Rules:
    """Return these rules. What a row gives to closed sites is moved into its range."""
    lengths = np.array([len(row.sites) for row in rows], dtype=np.int64)
    site = np.concatenate([np.empty(0, np.int64), *(row.sites for row in rows)])
    weight = np.vstack([np.empty((0, allowed.shape[1])), *(row.weight for row in rows)])
    closed = np.bincount(np.repeat(np.arange(len(rows)), lengths), weight[:, 0], len(rows))
    low, high = (np.array([row[end] for row in rows], dtype=np.float64) - closed for end in (2, 3))
    rules = _indexed(allowed, low, high, lengths, site, weight - weight[:, :1])
    return rules if cover is None else rules._replace(cover=cover)


def linear(rules: Rules) -> Rules:
    """Return the cover as more rows, with one more site for each group, which is open if it counts.

    After the rules' own rows comes one for each group, and then one for each covering rule.
    """
    if not rules.covers:
        return rules
    cover, (sites, options) = rules.cover, rules.allowed.shape
    groups, count, option = len(cover.weight), len(cover.least), np.arange(options)
    own, first = sites + np.arange(groups), cover.start[:-1]
    links = np.insert(np.outer(-np.ones(len(cover.site)), option > 0), first, option == 1, axis=0)
    by_rule = np.bincount(cover.rule, minlength=count)
    return _indexed(
        np.vstack([rules.allowed, np.tile(option <= 1, (groups, 1))]),
        np.concatenate([rules.low, np.full(groups, -np.inf), cover.least]),
        np.concatenate([rules.high, np.zeros(groups), np.full(count, np.inf)]),
        np.concatenate([np.diff(rules.row_start), np.diff(cover.start) + 1, by_rule]),
        np.concatenate([rules.site, np.insert(cover.site, first, own), own]),
        np.vstack([rules.weight, links, np.outer(cover.weight, option == 1)]),
    )


def _indexed(
    allowed: BoolArray,
    low: FloatArray,
    high: FloatArray,
    lengths: OffsetArray,
    site: OffsetArray,
    weight: FloatArray,
) -> Rules:
    entries = offsets(lengths), np.repeat(np.arange(len(lengths)), lengths), site, weight
    by_site = offsets(np.bincount(site, minlength=len(allowed))), np.argsort(site, kind="stable")
    cover = cover_of((), len(allowed))
    return Rules(allowed, allowed, allowed, low, high, *entries, *by_site, cover).allowing(allowed)


def of_plan(table: np.ndarray, plan: PlanArray) -> np.ndarray:
    """Return each site's entry of a sites × options table."""
    return table[np.arange(len(plan)), plan]
