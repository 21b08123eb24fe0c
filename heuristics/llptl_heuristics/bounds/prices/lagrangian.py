"""The Lagrangian bound: each zone buys its sites at prices, and each site collects them.

Any prices give a valid bound: the zones' surpluses plus the best plan for the sites' takings.
"""

import math
from collections.abc import Callable

import numpy as np

from llptl_heuristics.bounds.prices import shortlist
from llptl_heuristics.bounds.prices.augmented import averaging_at, penalty_at
from llptl_heuristics.bounds.prices.duals import Duals, Step, price_zones, start_zones, step_zones
from llptl_heuristics.bounds.prices.levels import Levels
from llptl_heuristics.bounds.prices.pricing import Pricer, longest_list, new_pricer
from llptl_heuristics.bounds.prices.row_prices import RowPrices
from llptl_heuristics.bounds.prices.site_term import OPEN, Proximal
from llptl_heuristics.core.horizons import Detail, horizons_of
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.marginals import typical_worth, worth_of
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_heuristics.runtime.threads import CALL_WORK, Outcome, Span, ThreadPool


class Lagrangian:
    """Prices on one shortlist. The attributes describe the best bound so far.

    Once `pool.stop` is set, they no longer change.
    """

    def __init__(
        self, instance: Instance, plan: BoolArray, detail: Detail, pool: ThreadPool
    ) -> None:
        self.detail, self._pool = detail, pool
        horizons = horizons_of(instance, plan, detail, pool)
        self.short = short = shortlist.shortlist_of(instance, horizons, pool)
        self.worth = worth_of(instance, plan)
        by_item, by_zone = np.zeros((5, len(short.site))), np.zeros((2, len(instance.value)))
        self._duals = Duals._make([*by_item, *by_zone, np.append(plan, 1.0)])
        np.divide(short.attraction, 1 + short.attraction, self.scale, where=short.site < len(plan))
        bands = shortlist.band_items(short)
        self.scale[bands] = short.attraction[bands] * (short.members[:, 1] > 0)
        lone = shortlist.takings(short, self.scale)
        factor = self.worth / max(typical_worth(lone, plan), self.worth, 1e-300)
        self.scale[:] *= factor
        self._stiffness = factor * np.maximum(lone, 1e-9 * lone.max()) + 1e-300
        self._longest = longest_list(short.zone_start)
        self.rows = RowPrices(instance.rules, plan, self.worth)
        self.steps = 0
        self.work = 10.0 * len(instance.site) + 100.0 * len(short.site)
        self.bound = math.inf
        self.price, self.surplus = self._duals.price.copy(), self._duals.surplus.copy()
        self.sites = self.rows.term(0 * instance.cost, averaged=False)

    @property
    def opening(self) -> FloatArray:
        """How far each site is open in the relaxation."""
        return self._duals.opening[:-1]

    @property
    def scale(self) -> FloatArray:
        """The size of a change that matters in each item's price."""
        return self._duals.scale

    def start_from(self, levels: Levels, profit: float) -> None:
        """Take the levels' prices and openings."""
        short, duals, zones = self.short, self._duals, levels.zones
        duals.opening[:-1], self.rows = zones.opening, levels.rows.under(short.instance.rules)
        self._pool.share_out(short.zone_start, lambda span: start_zones(short, duals, zones, span))
        self._doubt(2 * (levels.bound - profit))
        if zones.is_single:
            self.try_average(profit)

    def try_average(self, profit: float) -> float:
        """Return the bound at the average of recent prices."""
        duals, slack, surplus = self._duals, self._slack(profit) / 8, 0 * self._duals.surplus
        self._for_all_zones(
            lambda own, span: price_zones(self.short, duals, slack, own, span, surplus)
        )
        return self._consider(duals.average, surplus, shortlist.takings(self.short, duals.average))

    def looseness(self) -> float:
        """Estimate the revenue that the bound owes to the shortlist alone."""
        short, duals = self.short, self._duals
        merged = np.flatnonzero(short.site == len(self.opening))
        zone = np.searchsorted(short.zone_start, merged, side="right") - 1
        rate = (short.instance.value * (1 - duals.share) ** 2)[zone]
        revenue = rate * duals.usage[merged] * short.attraction[merged]
        # A band is nearly exact unless windows cut through it. The rest is not paid for at all.
        blur = self.detail.grain / 4 if math.isinf(short.instance.choice.ratio) else 0.25
        return float(revenue @ np.where(duals.scale[merged] > 0, blur, 1.0))

    def continued(self, instance: Instance, plan: BoolArray, detail: Detail) -> "Lagrangian":
        """Return these prices on a new shortlist, of an instance that may have more sites fixed."""
        new = Lagrangian(instance, plan, detail, self._pool)
        old, duals = self._duals, new._duals
        duals.centre[:] = shortlist.carried(self.short, old.average, new.short, shared=True)
        duals.usage[:] = shortlist.carried(self.short, old.usage, new.short, shared=False)
        duals.average[:], duals.share[:], duals.opening[:] = duals.centre, old.share, old.opening
        new._doubt(min(PARAMETERS.slack * self._revenue(), 2 * self.looseness()))
        new.work += self.work
        new.steps, new.rows = self.steps, self.rows.under(instance.rules)
        return new

    def _doubt(self, revenue: float) -> None:
        """A mix that is taken over may win less than it is said to. Doubt makes a zone renew it."""
        self._duals.share[:] *= 1 - min(max(revenue / self._revenue(), 0.0), 0.25)

    def _revenue(self) -> float:
        return float(self.short.instance.value @ self._duals.share) + 1e-300

    def _slack(self, profit: float) -> float:
        gap = self.bound - profit if self.bound > profit else 0.0
        return max(PARAMETERS.slack * min(gap / self._revenue(), 0.125), 1e-9)

    def step(self, profit: float) -> None:
        short, duals, instance = self.short, self._duals, self.short.instance
        step = Step(penalty_at(self.steps), averaging_at(self.steps), self._slack(profit))
        self.steps += 1

        def run(pricer: Pricer, span: Span) -> FloatArray:
            step_zones(short, duals, step, pricer, span, paid := np.zeros((len(duals.opening), 2)))
            return paid

        now, later = sum(self._for_all_zones(run), np.zeros((len(duals.opening), 2)))[:-1].T
        self._consider(duals.price, duals.surplus, now)
        gain, stiffness = later[:, None] * OPEN - instance.cost, step.penalty * self._stiffness
        self.rows.step(gain, Proximal(self.opening, stiffness))
        self.work += CALL_WORK + 2 * self.rows.step_work

    def _consider(self, price: FloatArray, surplus: FloatArray, income: FloatArray) -> float:
        if self._pool.stop[0]:  # some zones may not have been priced
            return math.inf
        instance, averaged = self.short.instance, price is self._duals.average
        gain = income[:, None] * OPEN - instance.cost
        sites = self.rows.term(gain, averaged=averaged)
        bound = float((instance.value * surplus).sum()) + sites.bound
        if bound < self.bound:
            self.bound, self.sites = bound, sites
            self.price[:], self.surplus[:] = price, surplus
        return bound

    def _for_all_zones(self, work: Callable[[Pricer, Span], Outcome]) -> list[Outcome]:
        def run(span: Span) -> tuple[Outcome, float]:
            pricer = new_pricer(self._longest, self.short.instance.choice)
            return work(pricer, span), pricer.work[0]

        parts = self._pool.share_out(self.short.zone_start, run)
        self.work += sum(spent for _, spent in parts)
        return [outcome for outcome, _ in parts]
