"""The first bound: one level a zone, moved by the primal-dual method of Chambolle and Pock.

Levels and openings take turns, with diagonal steps. With so few numbers to settle, this comes near
its best in some tens of steps, even where each zone has thousands of sites.
"""

import copy
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from llptl_heuristics.bounds.fixings import Fixings
from llptl_heuristics.bounds.prices.augmented import averaging_at
from llptl_heuristics.bounds.prices.level_steps import Zones, price_levels, step_levels
from llptl_heuristics.bounds.prices.row_prices import RowPrices
from llptl_heuristics.bounds.prices.site_term import OPEN, Proximal
from llptl_heuristics.core.instance import is_single, single_zones
from llptl_heuristics.core.marginals import worth_of
from llptl_heuristics.core.offers import weights_of
from llptl_heuristics.core.trimming import only
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_heuristics.runtime.threads import CALL_WORK, ThreadPool

_STRIDE = 6.0
"""How much further the levels move than the openings, at first. `_rebalance` corrects it."""
_PUSH = np.append(np.geomspace(0.01, 0.25, 200), np.geomspace(0.25, 5.0, 60))
"""By step of a dive: how far each opening moves away from a half, for its distance from there."""


class Levels:
    """`bound` is the best so far."""

    def __init__(self, fixings: Fixings, pool: ThreadPool) -> None:
        """Start from the best plan's shares. Strides are on the scale of what a best site adds."""
        self.fixings, self._pool, self._lists = fixings, pool, fixings.instance
        instance, plan, single = self._lists, fixings.monitor.is_open, is_single(self._lists.choice)
        worth, lengths = worth_of(instance, plan), np.diff(instance.zone_start)
        best, weight = np.zeros(len(lengths)), weights_of(instance, plan, pool)
        best[lengths > 0] = 1 - 1 / (1 + instance.attraction[instance.zone_start[:-1][lengths > 0]])
        stride = _STRIDE * worth * max(1, plan.sum()) / (float(instance.value @ best) or 1.0)
        level = np.clip((weight / (1 + weight)) ** (1 if single else 2), 1e-100, 1 - 1e-12)
        opening = plan.astype(np.float64) if single else np.full(len(plan), plan.mean())
        moving = level, level.copy(), level.copy(), stride * best + 1e-200, level + np.inf
        tied = single & ~single_zones(instance)
        self.zones = Zones(single, opening, *moving, lengths, 0 * level, tied)
        self.rows = RowPrices(instance.rules, plan, worth)
        self.bound, self.work, self._steps, self._damping = math.inf, 0.0, 0, 2.0 ** (single - 1)
        self._income: FloatArray | None = None
        self._far_income, self._stiffness = np.zeros((2, len(plan)))

    def turns(self) -> Iterator[float]:
        """Step, report the bound and fix sites, until it has settled. Yield each turn's work."""
        monitor, zones = self.fixings.monitor, self.zones
        latest = self._price()
        for _ in range(2 * PARAMETERS.steps):
            work, before, start = self.work, latest, (zones.level.copy(), zones.opening.copy())
            for _ in range(PARAMETERS.steps * (1 + 2 * zones.is_single)):  # those steps are cheap
                if monitor.done():
                    return
                self._step()
            is_steady = 0.5 < self._rebalance(*start) < 2 or not zones.is_single
            latest = self._price()
            yield self.work - work
            enough = PARAMETERS.settled * (self.bound - monitor.profit)
            if latest > self.bound + 10 * enough:  # where many sites tie, long steps can cycle
                self._damping *= 2
            elif is_steady and abs(before - latest) <= enough:
                return

    def dive(self, guide: BoolArray, random: np.random.Generator) -> tuple[FloatArray, float]:
        """Return openings that are nearly whole, and the work done.

        A copy goes on with the sites that are partly open, under a growing push towards 0 or 1.
        It leans towards the `guide` plan by a random amount, so that parts of both can be joined.
        """
        other, zones = copy.copy(self), copy.deepcopy(self.zones)
        other.zones, other.rows = zones, self.rows.under(self._lists.rules)
        vars(other).update(_lists=only(self._lists, (zones.opening > 0) | guide), _income=None)
        middle = random.uniform(0.4, 0.6, len(guide)) - random.uniform(0, 0.3) * (2 * guide - 1)
        for push in _PUSH:
            is_whole = np.minimum(zones.opening, 1 - zones.opening).sum() < 0.2
            if is_whole or self._pool.clock.expired():
                break
            Levels._step(other, push * (zones.opening - middle))
        return zones.opening, other.work - self.work + len(self._lists.site)

    def _step(self, push: FloatArray | float = 0.0) -> None:
        """Move the levels, and then the openings by the income that the next levels would give.

        Where zones use several sites, the bound's curvature steadies steps twice as long.
        """
        lists, zones = self._lists, self.zones
        step = partial(step_levels, lists, zones, averaging_at(self._steps))
        income, stiffness = self._pool.summed(lists.zone_start, lists.cost.shape, step).T
        income = income + self._far_income
        ahead = income if self._income is None else 2 * income - self._income
        least = float(lists.value @ zones.stride) / len(lists.value) + 1e-200
        self._income, self._stiffness = income, (stiffness + least) * self._damping
        gain = (ahead + push * self._stiffness)[:, None] * OPEN - lists.cost
        self.rows.step(gain, Proximal(zones.opening, self._stiffness))
        pairs = (zones.paid if zones.is_single else zones.near).sum()
        self.work += CALL_WORK + 4 * float(pairs) + 30 * len(lists.value) + self.rows.step_work
        self._steps += 1

    def _price(self) -> float:
        """Return the bound on all pairs. The lists lose the forbidden sites once half are."""
        fixings, zones, allowed = self.fixings, self.zones, ~self.fixings.instance.rules.forbidden
        if 2 * allowed.sum() < np.count_nonzero(~self._lists.rules.forbidden):
            self._lists = only(fixings.instance, allowed)
            self.rows = self.rows.under(fixings.instance.rules)
        lists, price = self._lists, partial(price_levels, self._lists, zones)
        incomes = self._pool.summed(lists.zone_start, (2, len(allowed), 2), price)
        near, self._far_income = incomes[..., 0]
        gain = (near + self._far_income)[:, None] * OPEN - lists.cost
        sites = self.rows.term(gain, averaged=True)
        self.work += CALL_WORK + 2 * len(lists.site) * (not zones.is_single)
        self.bound = min(self.bound, bound := float(lists.value @ zones.surplus) + sites.bound)
        fixings.fix(bound, sites.regret)
        return bound if zones.is_single else self.bound  # else the prices mend a poor turn

    def _rebalance(self, level: FloatArray, opening: FloatArray) -> float:
        """Lengthen the strides of whichever side has moved further, as in PDLP's primal weight."""
        zones, still = self.zones, 1e-12 * float(self._stiffness.min()) + 1e-300
        weight = self._lists.value * (1 + zones.paid) / zones.stride
        levels = float(weight @ (zones.level - level) ** 2)
        openings = float(self._stiffness @ (zones.opening - opening) ** 2)
        factor = float(np.clip(((levels + still) / (openings + still)) ** 0.25, 0.25, 4))
        zones.stride[:] *= factor
        return factor
