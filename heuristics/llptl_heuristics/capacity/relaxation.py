"""The Lagrangian bound with capacity: zones pay a fee to offer a site, and a price for its room.

Any fees and prices give a valid bound: the zones' best surpluses, plus the best choice of sizes
when each site collects its fees and the price of all its room.
"""

import numpy as np

from llptl_heuristics.bounds.prices.site_term import SiteTerm, site_term
from llptl_heuristics.capacity.fixed_costs import new_offer_search
from llptl_heuristics.capacity.multipliers import Lists, Multipliers, Step, take_steps, zones_term
from llptl_heuristics.capacity.room import Room
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.marginals import lone_revenues
from llptl_heuristics.core.rules import Rules
from llptl_heuristics.core.trimming import truncated
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, PlanArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import CALL_WORK

_STEP_NODES, _BOUND_NODES = 25, 3000
"""How long a zone's search may grow. Cutting it short weakens a bound, and never breaks it."""


class Relaxation:
    """Multipliers for the plans that obey its rules, which `restrict` may tighten."""

    def __init__(
        self, instance: Instance, room: Room, plan: PlanArray, profit: float, stop: BoolArray
    ) -> None:
        self._lists = _lists_of(instance, room, sizes := instance.cost.shape[1] - 1, stop)
        rules = instance.rules
        self.state = state = Multipliers.zeros(self._lists.instance)
        state.lockers["capacity"], state.lockers["opening"] = room.capacity, np.eye(1 + sizes)[plan]
        lone, opened = lone_revenues(instance), max(1, int(np.count_nonzero(plan)))
        self._revenue = max(profit + instance.cost_of(plan), 0.1 * lone.max(), 1e-300)
        typical = lone[plan > 0].mean() if plan.any() else lone.max()
        self._fee_scale = min(2.0, self._revenue / opened / max(typical, 1e-300))
        margin = instance.value.sum() / max(room.demand.sum(), 1e-300)
        state.lockers["scale"] = margin / np.maximum(
            room.capacity, 1e-9 * room.capacity.max() + 1e-100
        )
        weight = rules.by_row(np.abs(rules.weight).max(axis=1)) / np.diff(rules.row_start)
        used = np.maximum(np.abs(rules.activity(plan)), weight)
        state.limits["scale"] = 2 * self._revenue / (opened * weight * used)
        longest = int(np.diff(self._lists.instance.zone_start).max())
        self._search = new_offer_search(sizes * longest + 1, instance.choice)
        self.steps = 0
        self.restrict(rules)

    @property
    def work(self) -> float:
        return float(self._search.best[0]["work"])

    @property
    def opening(self) -> FloatArray:
        """Sites × sizes: each site's mix."""
        return np.array(self.state.lockers["opening"])

    @property
    def arrays(self) -> list[np.ndarray]:
        """All that a node of a tree needs in order to go on from here."""
        return [self._lists.end, *self.state]

    def restrict(self, rules: Rules) -> None:
        """Allow other options from now on, under the same rows, and start the average afresh."""
        self.steps, mix = 0, self.state.lockers["opening"]
        self._lists = self._lists._replace(instance=self._lists.instance._replace(rules=rules))
        mix[:] = (mix + 1e-9) * rules.allowed
        mix /= mix.sum(axis=1, keepdims=True)
        self.state.limits["used"] = rules.by_row((mix[rules.site] * rules.weight).sum(axis=1))

    def advance(self, steps: int, gap: float) -> None:
        """Take steps. `gap` is about how far the bound is above the best profit."""
        part = min(max(gap / self._revenue, 1e-7), 0.1)
        negligible = PARAMETERS.slack * part * self._revenue / len(self.state.won)
        step = Step(self._fee_scale, PARAMETERS.slack * part, negligible)
        self._search.best["most_nodes"] = _STEP_NODES
        take_steps(self._lists, self.state, step, (self.steps, self.steps + steps), self._search)
        self.steps += steps

    def bound(self, gap: float) -> SiteTerm:
        """Return the bound at the average of recent multipliers, with the zones' part in it."""
        room, state, instance = self._lists.room, self.state, self._lists.instance
        fees, slack = (
            np.zeros(instance.cost.shape),
            PARAMETERS.slack / 8 * min(max(gap / self._revenue, 0), 0.1),
        )
        self._search.best["most_nodes"] = _BOUND_NODES
        surplus = zones_term(self._lists, state, slack, self._search, fees)
        self._search.best["work"] += CALL_WORK
        gain = fees + state.lockers["average"] * room.capacity - instance.cost
        sites = site_term(instance.rules, gain, state.limits["average"])
        return sites._replace(bound=surplus + sites.bound)


def _lists_of(instance: Instance, room: Room, sizes: int, stop: BoolArray) -> Lists:
    zones = np.arange(len(instance.value), dtype=np.int64)
    if instance.rules.forbidden.any():
        instance = truncated(instance, instance.zone_start[1:], zones)
    longest = max(2 * PARAMETERS.near_sites, PARAMETERS.most_entries // (sizes * len(zones)))
    ends = np.minimum(instance.zone_start[1:], instance.zone_start[:-1] + longest)
    short = truncated(instance, ends, zones)
    end = np.minimum(short.zone_start[1:], short.zone_start[:-1] + PARAMETERS.near_sites // 4)
    lists = Lists(short, room, stop, end, np.zeros((len(short.site) + len(zones), 2)))
    _weigh_rests(instance, lists, np.empty(len(instance.cost) + 1))
    return lists


@kernel
def _weigh_rests(instance: Instance, lists: Lists, suffix: FloatArray) -> None:
    """Sums run from the weak end, so that none is lost in a larger one."""
    start, choice = lists.instance.zone_start, instance.choice
    for zone in range(len(instance.value)):
        attraction = instance.attraction[instance.zone_start[zone] : instance.zone_start[zone + 1]]
        end, heaviest = len(attraction), 0.0
        suffix[end] = 0.0
        for top in range(end - 1, -1, -1):
            suffix[top] = suffix[top + 1] + attraction[top]
            while attraction[top] > choice.ratio * attraction[end - 1]:
                end -= 1
            weight = suffix[top] * (1 + 1e-14) - suffix[min(end, top + choice.max_offered)]
            heaviest = max(heaviest, weight)
            if top <= start[zone + 1] - start[zone]:
                row = lists.rest[start[zone] + zone + top]
                row[0], row[1] = heaviest, attraction[top]
