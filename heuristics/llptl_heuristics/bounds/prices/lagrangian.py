"""The Lagrangian bound: each zone buys its sites at prices, and each site collects them.

Any prices give a valid bound: the zones' surpluses plus the best plan for the sites' takings.
Good ones come from an augmented Lagrangian. Each zone keeps a running mix of the sets that it
has chosen, and a price rises where that mix uses a site more than the site is open.
"""

import math
from typing import NamedTuple

import numpy as np

from llptl_heuristics.bounds.prices.pricing import Pricer, new_pricer, surplus
from llptl_heuristics.bounds.prices.site_term import OpeningStep, SiteTerm, site_term, step_openings
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.marginals import marginal_shares, site_sums, typical_worth
from llptl_heuristics.core.offers import best_offers
from llptl_heuristics.core.trimming import trimmed
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.monitor import Monitor
from llptl_heuristics.runtime.threads import ThreadPool

_MEMORY = 0.45
"""How far each step moves the prices' centre toward the prices. Near 1 they oscillate."""
_COARSENESS = 0.02
"""Surpluses may be overstated by this much of the gap, which shortens their search."""
_THREADED_PAIRS = 30_000


class _Duals(NamedTuple):
    """The first four are by pair, the next two by zone, and the last by site."""

    price: FloatArray
    centre: FloatArray
    usage: FloatArray
    scale: FloatArray
    share: FloatArray
    surplus: FloatArray
    opening: FloatArray


class Lagrangian:
    """Prices that improve step by step. The attributes describe the best bound so far."""

    def __init__(self, instance: Instance, plan: BoolArray, pool: ThreadPool) -> None:
        self.instance = instance
        self._pool = pool
        sites = len(instance.cost)
        scale = instance.attraction / (1 + instance.attraction)
        marginal = pool.map(lambda plan: marginal_shares(instance, plan, pool.stop), [plan])[0]
        worth = typical_worth(site_sums(instance, marginal), plan)
        scale *= worth / max(typical_worth(site_sums(instance, scale), plan), worth, 1e-300)
        lone = site_sums(instance, scale)
        self.scale, self.worth = scale, worth
        self._stiffness = np.maximum(lone, 1e-9 * lone.max() + 1e-300)
        weight, used = best_offers(instance, plan)
        self._duals = _Duals(
            np.zeros_like(scale),
            marginal,
            (used if instance.choice.restricted else plan[instance.site]).astype(np.float64),
            scale,
            weight / (1 + weight),
            np.zeros_like(weight),
            plan.astype(np.float64),
        )
        parts = pool.threads if len(scale) > _THREADED_PAIRS else 1
        self._splits = np.searchsorted(instance.zone_start, np.linspace(0, len(scale), parts + 1))
        self._splits[-1] = len(weight)
        self._pricers = [new_pricer(instance) for _ in range(parts)]
        self._takings = np.zeros((parts, 2, sites))
        self._multipliers = np.zeros(2)
        self._slack = 0.0
        self.steps = 0
        self.bound = math.inf
        self.price, self.surplus = self._duals.price.copy(), self._duals.surplus.copy()
        self.sites = SiteTerm(math.inf, np.zeros(sites), np.zeros(sites), 0.0)

    @property
    def opening(self) -> FloatArray:
        """How far each site is open in the relaxation."""
        return self._duals.opening

    def improve(self, steps: int, profit: float = math.inf) -> None:
        """Take up to this many steps. A known `profit` says how precise they need to be."""
        instance, duals, pool = self.instance, self._duals, self._pool
        for _ in range(steps):
            if pool.clock.expired():
                return
            revenue = float((instance.value * duals.share).sum()) + 1e-300
            gap = self.bound - profit if self.bound > profit else 0.0
            self._slack = max(_COARSENESS * min(gap / revenue, 0.05), 1e-9)
            if len(duals.price) > _THREADED_PAIRS:
                pool.map(self._price_part, range(len(self._pricers)))
            else:
                self._price_part(0)
            if pool.stop[0]:  # some zones may not have been priced
                return
            gain, next_gain = self._takings.sum(axis=0) - instance.cost
            sites = site_term(instance, gain, self._multipliers[1])
            bound = float((instance.value * duals.surplus).sum()) + sites.bound
            if bound < self.bound:
                self.bound, self.sites = bound, sites
                self.price[:], self.surplus[:] = duals.price, duals.surplus
            stiffness = self._penalty() * self._stiffness
            step_openings(
                OpeningStep(
                    duals.opening,
                    next_gain,
                    stiffness,
                    instance.cost,
                    instance.rules,
                    self._multipliers,
                )
            )
            self.steps += 1

    def _penalty(self) -> float:
        """A stiff penalty moves prices fast at first; a soft one lets them settle."""
        return 0.25 + 30 / (40 + self.steps)

    def _price_part(self, part: int) -> None:
        self._takings[part] = 0.0
        _price_zones(
            self.instance,
            self._duals,
            self._pricers[part],
            self._splits[part],
            self._splits[part + 1],
            self._penalty(),
            self._slack,
            self._takings[part],
            self._pool.stop,
        )


@kernel
def _price_zones(
    instance: Instance,
    duals: _Duals,
    pricer: Pricer,
    first_zone: int,
    end_zone: int,
    penalty: float,
    slack: float,
    takings: FloatArray,
    stop: BoolArray,
) -> None:
    """Set prices, find each zone's best set, and mix it in by an exact line search.

    Adds to `takings` what each site collects at these prices (row 0) and at the next (row 1).
    """
    lowest = 0.0 if instance.choice.restricted else -1.0
    for zone in range(first_zone, end_zone):
        if stop[0]:
            return
        start, end = instance.zone_start[zone], instance.zone_start[zone + 1]
        site, price, centre = (
            instance.site[start:end],
            duals.price[start:end],
            duals.centre[start:end],
        )
        usage, scale, value = duals.usage[start:end], duals.scale[start:end], instance.value[zone]
        for place in range(end - start):
            excess = usage[place] - duals.opening[site[place]]
            price[place] = max(lowest, centre[place] + penalty * scale[place] * excess)
        best, duals.surplus[zone] = surplus(
            pricer,
            instance.attraction[start:end],
            price,
            instance.tail[zone],
            slack * duals.share[zone],
        )
        won, slope, curvature = best, best - duals.share[zone], 1e-300
        for place in range(end - start):
            won += price[place] * pricer.chosen[place]
            slope += price[place] * usage[place]
            curvature += penalty * scale[place] * (pricer.chosen[place] - usage[place]) ** 2
        step = min(1.0, max(0.0, slope / curvature))
        duals.share[zone] += step * (won - duals.share[zone])
        for place in range(end - start):
            mixed = usage[place] + step * (pricer.chosen[place] - usage[place])
            moved = centre[place] + _MEMORY * (price[place] - centre[place])
            # Values that decay for ever would turn denormal, which is many times slower.
            usage[place] = mixed if mixed > 1e-30 else 0.0
            centre[place] = moved if abs(moved) > 1e-200 else 0.0
            excess = mixed - duals.opening[site[place]]
            takings[0, site[place]] += value * price[place]
            takings[1, site[place]] += value * max(lowest, moved + penalty * scale[place] * excess)


def relaxation_of(instance: Instance, monitor: Monitor, pool: ThreadPool) -> Lagrangian:
    """Return fresh prices, on lists cut short around the best plan."""
    negligible = 0.1 * min(monitor.target_gap, 1e-3) * abs(monitor.profit)
    return Lagrangian(trimmed(instance, negligible, monitor.incumbent), monitor.incumbent, pool)
