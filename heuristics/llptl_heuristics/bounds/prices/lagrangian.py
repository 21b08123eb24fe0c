"""The Lagrangian bound: each zone buys its sites at prices, and each site collects them.

Any prices give a valid bound: the zones' surpluses plus the best plan for the sites' takings.
"""

import math
from collections.abc import Callable

import numpy as np

from llptl_heuristics.bounds.prices import shortlist
from llptl_heuristics.bounds.prices.duals import MEMORY, Step, price_zones, step_zones
from llptl_heuristics.bounds.prices.first_prices import first_duals
from llptl_heuristics.bounds.prices.levels import first_levels, is_whole
from llptl_heuristics.bounds.prices.pricing import Pricer, longest_list, new_pricer
from llptl_heuristics.bounds.prices.row_prices import RowPrices
from llptl_heuristics.bounds.prices.site_term import OPEN, Proximal, SiteTerm
from llptl_heuristics.core.horizons import Detail, horizons_of
from llptl_heuristics.core.instance import Instance, is_single
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_heuristics.runtime.monitor import Monitor
from llptl_heuristics.runtime.threads import Outcome, Span, ThreadPool

_FIRST_DETAIL = Detail(near=32, grain=0.03, spares=3, negligible=0.0)
_COARSENESS = 0.04
"""A step may overstate surpluses by this much of the gap, which shortens their search."""
_LEVEL_STEPS = 3
"""So many steps of the levels count as one, as they are that much cheaper."""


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
        self._duals, self.worth = first_duals(short, plan, pool)
        single = is_single(instance.choice)
        self._levels = first_levels(short, self._duals, self.worth, pool) if single else None
        lone = shortlist.takings(short, self.scale)
        self._stiffness = np.maximum(lone, 1e-9 * lone.max() + 1e-300)
        self._longest = longest_list(short.zone_start)
        self.rows = RowPrices(instance.rules, plan, self.worth)
        self.steps = 0
        self.work = 8.0 * len(instance.site) + 60.0 * len(short.site)
        """Operations so far, counted so that one takes roughly a nanosecond."""
        self.tied = 0.0
        """What the last bound from levels owes to sites that tie."""
        self.bound = math.inf
        self.price, self.surplus = self._duals.price.copy(), self._duals.surplus.copy()
        self.sites = SiteTerm(
            math.inf, 0 * instance.cost, 0 * instance.cost, 0.0, np.zeros(len(instance.rules.low))
        )

    @property
    def opening(self) -> FloatArray:
        """How far each site is open in the relaxation."""
        return self._duals.opening[:-1]

    @property
    def scale(self) -> FloatArray:
        """The size of a change that matters in each item's price."""
        return self._duals.scale

    def suggestion(self, guide: BoolArray, random: np.random.Generator) -> FloatArray:
        """Return openings to be rounded to a plan."""
        if not self._levels or is_whole(self.opening):
            return self.opening
        opening, work = self._levels.dive(self.rows, guide, random)
        self.work += work
        return opening

    def site_bounds(self) -> FloatArray:
        """Return the bound with each site closed or open, by reduced costs."""
        return self.bound - np.minimum(self.sites.regret, 1e300)

    def try_average(self, profit: float) -> None:
        """Work out the bound at the average of recent prices."""
        if not self._levels:
            self._try(profit)
            return
        self._levels.rebalance()
        untied = self._levels.state_prices(self._duals)
        self.tied = self._try(profit) - untied
        self.work += 8.0 * len(self.short.site)

    def leave_levels(self) -> None:
        """Go on with a price for each item, which can tell tied sites apart."""
        self._levels, self.steps, self.tied = None, self.steps // _LEVEL_STEPS, 0.0

    def _try(self, profit: float) -> float:
        duals, slack, surplus = self._duals, 0.1 * self._slack(profit), 0 * self._duals.surplus
        self._for_all_zones(
            lambda own, span: price_zones(self.short, duals, slack, own, span, surplus)
        )
        self._consider(duals.average, surplus, shortlist.takings(self.short, duals.average))
        return float(self.short.instance.value @ surplus)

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
        duals.centre[:] = duals.average[:] = self.carried(old.average, new, shared=True)
        duals.usage[:] = self.carried(old.usage, new, shared=False)
        # The old mix may have used what is no longer there. Doubting it makes a zone renew it.
        duals.share[:] = old.share * (1 - min(0.05, 3 * self.looseness() / self._revenue()))
        duals.opening[:], new.rows = old.opening, self.rows.under(instance.rules)
        new.steps, new._levels = self.steps, self._levels and new._levels
        if self._levels and new._levels:
            new._levels.follow(self._levels)
        return new

    def carried(self, values: FloatArray, other: "Lagrangian", *, shared: bool) -> FloatArray:
        """Return values by item of this shortlist as values by item of another."""
        spread = shortlist.by_pair(self.short, values, shared=shared)
        values = shortlist.by_item(other.short, spread, shared=shared)
        bands = shortlist.band_items(other.short)
        values[bands] = np.maximum(values[bands], 0.0)  # a band's price is never negative
        return values

    def _revenue(self) -> float:
        return float(self.short.instance.value @ self._duals.share) + 1e-300

    def _slack(self, profit: float) -> float:
        gap = self.bound - profit if self.bound > profit else 0.0
        return max(_COARSENESS * min(gap / self._revenue(), 0.15), 1e-9)

    def step(self, profit: float) -> None:
        if self._levels:
            self.work += sum(self._levels.step(self.rows) for _ in range(_LEVEL_STEPS))
        else:
            self._step_prices(profit)
        self.steps += 1

    def _step_prices(self, profit: float) -> None:
        """A stiff penalty moves prices fast at first; a soft one lets them settle."""
        short, duals, instance = self.short, self._duals, self.short.instance
        step = Step(
            0.25 + 30 / (40 + self.steps), MEMORY / (MEMORY + self.steps), self._slack(profit)
        )

        def run(pricer: Pricer, span: Span) -> FloatArray:
            step_zones(short, duals, step, pricer, span, paid := np.zeros((len(duals.opening), 2)))
            return paid

        now, later = sum(self._for_all_zones(run), np.zeros((len(duals.opening), 2)))[:-1].T
        self._consider(duals.price, duals.surplus, now)
        gain, stiffness = later[:, None] * OPEN - instance.cost, step.penalty * self._stiffness
        self.rows.step(gain, Proximal(self.opening, stiffness))
        self.work += 3 * self.rows.step_work

    def _consider(self, price: FloatArray, surplus: FloatArray, income: FloatArray) -> None:
        if self._pool.stop[0]:  # some zones may not have been priced
            return
        instance, averaged = self.short.instance, price is self._duals.average
        gain = income[:, None] * OPEN - instance.cost
        sites = self.rows.term(gain, averaged=averaged)
        bound = float((instance.value * surplus).sum()) + sites.bound
        if bound < self.bound:
            self.bound, self.sites = bound, sites
            self.price[:], self.surplus[:] = price, surplus

    def _for_all_zones(self, work: Callable[[Pricer, Span], Outcome]) -> list[Outcome]:
        def run(span: Span) -> tuple[Outcome, float]:
            pricer = new_pricer(self._longest, self.short.instance.choice)
            return work(pricer, span), pricer.work[0]

        parts = self._pool.share_out(self.short.zone_start, run)
        self.work += sum(spent for _, spent in parts)
        return [outcome for outcome, _ in parts]


def relaxation_of(instance: Instance, monitor: Monitor, pool: ThreadPool) -> Lagrangian:
    """Return fresh prices, on lists cut short around the best plan."""
    detail = _FIRST_DETAIL._replace(negligible=monitor.negligible() / len(instance.value))
    return Lagrangian(instance, monitor.is_open, detail, pool)
