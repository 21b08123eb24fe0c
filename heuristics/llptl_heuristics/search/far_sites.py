"""Far sites, held still while the search moves the near ones.

Each zone keeps the weight that its far sites add under the present plan, and each site the revenue
that hangs on it in the zones to which it is far. That is exact at the plan, and right to first
order around it. So a move visits only the zones near its site.
"""

import math

import numpy as np

from llptl_heuristics.core.horizons import Horizons, first_detail, horizons_of
from llptl_heuristics.core.instance import Instance, is_single
from llptl_heuristics.core.offers import OpenSites, best_window, gather_open, room_for_sites
from llptl_heuristics.core.trimming import compact
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, PlanArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import Span, ThreadPool
from llptl_heuristics.search import interchange
from llptl_heuristics.search.annealing import change
from llptl_heuristics.search.cooling import Cooling
from llptl_heuristics.search.moves import MOVES, Background, State, empty_state, set_background
from llptl_heuristics.search.neighbours import Scope, reach_of
from llptl_heuristics.search.workers import Evaluator

_REFINING_ROUNDS = (4, 8)
"""After this many rounds without a better plan, fewer sites count as far."""
_COOLING = Cooling(12, (0.025, 0.12), 0.15, (1, 1, 4, 1, 16, 2, 8), 0.0, (1.0, 1.0, 0.0))


class NearPairs(Evaluator):
    """All zones together may lose `negligible` revenue from the pairs that are left out.

    Each `focus` takes the fast interchange if the near pairs allow it.
    """

    moves, cooling = MOVES, _COOLING

    def __init__(self, instance: Instance, negligible: float, pool: ThreadPool) -> None:
        self.instance, self._pool = instance, pool
        self._detail = first_detail(instance, negligible)

    def focus(self, plan: PlanArray) -> Instance:
        instance = self.instance
        self._horizons = horizons = horizons_of(instance, plan > 0, self._detail, self._pool)
        self._has_far_pairs = bool((horizons.far < horizons.rest).any())
        self._frozen: tuple[PlanArray, Background] | None = None
        self.work += 8.0 * len(instance.site)
        near, self._zones = compact(instance, horizons.far)
        self._slots = interchange.slots_for(near, opened := int(np.count_nonzero(plan)))
        self.moves, self.cooling, self.scope = MOVES, _COOLING, Scope()
        if self._slots:
            self.moves, self.scope = interchange.MOVES, interchange.SCOPE
            self.cooling = interchange.cooling_for(opened)
        return near

    def refine(self, idle_rounds: int, misjudged: bool) -> bool:
        """Where zones use one site, lists grow if the fallback has overestimated a plan."""
        spares = self._detail.spares
        if misjudged and is_single(self.instance.choice) and 2 * spares < PARAMETERS.near_sites:
            self._detail = self._detail._replace(spares=2 * spares + 1)
            return True
        due = (
            self._has_far_pairs
            and idle_rounds in _REFINING_ROUNDS
            and self._detail.spares < len(_REFINING_ROUNDS) + 2
        )
        if due:
            self._detail = self._detail._replace(grain=self._detail.grain / 4, spares=spares + 1)
        return due

    def new_states(self, near: Instance, count: int) -> list[State] | list[interchange.Tables]:
        if self._slots:
            pairs = interchange.revenues_of(near, self._fallback(), self._detail.negligible)
            return [interchange.empty_tables(near, pairs, self._slots) for _ in range(count)]
        reach = reach_of(near)
        states = [empty_state(near, reach) for _ in range(count)]
        if is_single(near.choice):
            fallback = self._fallback()
            for state in states:
                set_background(state, Background(fallback, 0 * fallback, state.far_revenue))
        return states

    def _fallback(self) -> FloatArray:
        """A zone that uses one site at a time never falls below the first that was left out."""
        rest, ends = self._horizons.rest[self._zones], self.instance.zone_start[1:][self._zones]
        return self.instance.attraction.take(rest, mode="clip") * (rest < ends)

    def prepare(self, plan: PlanArray, last: State) -> None:
        if self._has_far_pairs and not (self._frozen and np.array_equal(self._frozen[0], plan)):
            whole = background_of(self.instance, self._horizons, plan > 0, self._pool)
            own = Background(whole.weight[self._zones], whole.ceiling[self._zones], whole.revenue)
            self._frozen = plan.copy(), own
            self.work += 3.0 * len(self.instance.site)

    def load(self, state: State, plan: PlanArray) -> None:
        change(self.moves, state, plan, np.flatnonzero(plan != state.position.plan), -np.inf)
        if self._frozen:
            set_background(state, self._frozen[1])
        state.position.totals["profit"] = 0.0


def background_of(
    instance: Instance, horizons: Horizons, plan: BoolArray, pool: ThreadPool
) -> Background:
    """Return what the far sites do under this plan."""
    weight, ceiling = np.zeros((2, len(instance.value)))

    def fill(span: Span, revenue: FloatArray) -> None:
        part = Background(weight, ceiling, revenue)
        _fill(instance, horizons, plan, span, room_for_sites(instance), part)

    return Background(weight, ceiling, pool.summed(instance.zone_start, plan.shape, fill))


@kernel
def _fill(
    instance: Instance, cut: Horizons, plan: BoolArray, span: Span, sites: OpenSites, to: Background
) -> None:
    attraction, ratio, ranked = instance.attraction, instance.choice.ratio, sites.ranked
    for zone in range(span.first, span.end):
        far = cut.far[zone]
        if far == cut.rest[zone]:
            continue
        count = gather_open(instance, zone, plan, sites)
        weight, top, end = best_window(ranked, 0, count, instance.choice)
        if end == top:
            continue
        for place in range(top, end):
            to.weight[zone] += ranked[place] * (sites.pairs[place] >= far)
        # Halfway from the present leader, which has it all, to one that could have none of it.
        leader = ranked[top]
        to.ceiling[zone] = leader * math.sqrt(max(1.0, ratio * attraction[far] / leader))
        rate = instance.value[zone] / (1.0 + weight) ** 2
        for pair in range(far, cut.rest[zone]):
            if leader > ratio * attraction[pair]:
                break
            to.revenue[instance.site[pair]] += rate * attraction[pair]
