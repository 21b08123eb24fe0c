"""Rules as sparse rows, low <= A x <= high, where x marks the option that each site takes.

A plan is one option for each site. Option 0 is closed, and the others are sizes. Nothing in this
package knows what a row stands for, or may assume that any one plan meets the rows.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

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

    def allowing(self, allowed: BoolArray) -> "Rules":
        required, forbidden = ~allowed[:, 0], ~allowed[:, 1:].any(axis=1)
        return self._replace(allowed=allowed, required=required, forbidden=np.asarray(forbidden))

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
        return bool(of_plan(self.allowed, plan).all() and not self.excess(plan).any())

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


def rules_of(allowed: BoolArray, rows: Sequence[Row]) -> Rules:
    """Return these rules. What a row gives to closed sites is moved into its range."""
    lengths = np.array([len(row.sites) for row in rows], dtype=np.int64)
    number = np.repeat(np.arange(len(rows)), lengths)
    site = np.concatenate([np.empty(0, np.int64), *(row.sites for row in rows)])
    weight = np.vstack([np.empty((0, allowed.shape[1])), *(row.weight for row in rows)])
    closed = np.bincount(number, weight[:, 0], len(rows))
    low, high = (np.array([row[end] for row in rows], dtype=np.float64) - closed for end in (2, 3))
    entries = offsets(lengths), number, site, weight - weight[:, :1]
    by_site = offsets(np.bincount(site, minlength=len(allowed))), np.argsort(site, kind="stable")
    return Rules(allowed, allowed, allowed, low, high, *entries, *by_site).allowing(allowed)


def of_plan(table: np.ndarray, plan: PlanArray) -> np.ndarray:
    """Return each site's entry of a sites × options table."""
    return table[np.arange(len(plan)), plan]
