"""The rules' multipliers, which follow the openings from step to step.

The cover is priced in its linear form, so each of its groups has an opening and a multiplier too.
"""

import copy

import numpy as np

from llptl_heuristics.bounds.prices.augmented import averaging_at
from llptl_heuristics.bounds.prices.site_term import Proximal, SiteTerm, site_term, step_openings
from llptl_heuristics.core.rules import Rules, linear
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray


class RowPrices:
    """Under a cover, openings are stiffer by a typical site's `worth`: revenue may be 0."""

    def __init__(self, rules: Rules, plan: BoolArray, worth: float) -> None:
        self._rules, self._linear = rules, linear(rules)
        self._multipliers, self._average = np.zeros((2, len(self._linear.low)))
        counted = (rules.cover.hits(plan) > 0).astype(np.float64)
        self._groups = Proximal(counted, (worth or 1.0) * rules.cover.weight)
        self._stiffness, self._steps = worth, 0
        self.step_work = 25.0 * len(self._linear.site)

    def under(self, rules: Rules) -> "RowPrices":
        """Return a copy for the same rows, with perhaps fewer options allowed."""
        new, allowed = copy.copy(self), self._linear.allowed.copy()
        allowed[: len(rules.allowed)] = rules.allowed
        moving = {name: vars(self)[name] for name in ("_multipliers", "_average", "_groups")}
        vars(new).update(copy.deepcopy(moving), _linear=self._linear.allowing(allowed))
        return new

    def step(self, gain: FloatArray, sites: Proximal) -> None:
        """Move each site's opening by its gain, within the rules."""
        if self._rules.covers:
            stiffer = sites._replace(stiffness=sites.stiffness + self._stiffness)
            both = Proximal(*map(np.append, stiffer, self._groups))
            step_openings(self._linear, self._padded(gain), self._multipliers, both)
            sites.opening[:], self._groups.opening[:] = np.split(both.opening, [len(gain)])
        else:
            step_openings(self._linear, gain, self._multipliers, sites)
        self._average += averaging_at(self._steps) * (self._multipliers - self._average)
        self._steps += 1

    def term(self, gain: FloatArray, *, averaged: bool) -> SiteTerm:
        """Bound a plan's summed gain, from the latest multipliers or their recent average."""
        start, sites = self._average if averaged else self._multipliers, len(gain)
        if not self._rules.covers:
            return site_term(self._linear, gain, start)
        whole = site_term(self._linear, self._padded(gain), start)
        limit = whole.penalty_limit - float(np.minimum(whole.penalty[sites:, 1], 0.0).sum())
        own = whole.multipliers[: len(self._rules.low)]
        return SiteTerm(whole.bound, whole.regret[:sites], whole.penalty[:sites], limit, own)

    def charges(self) -> tuple[FloatArray, FloatArray]:
        """Return what each option's use of the rows is worth, and a unit of each cover."""
        rows, groups = len(self._rules.low), len(self._groups.opening)
        return self._rules.priced(self._average[:rows])[0], -self._average[rows + groups :]

    def _padded(self, gain: FloatArray) -> FloatArray:
        return np.vstack([gain, np.zeros((len(self._groups.opening), gain.shape[1]))])
