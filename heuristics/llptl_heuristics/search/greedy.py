"""A first plan: open the most profitable site until none pays, then close those that do not."""

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.marginals import lone_revenues
from llptl_heuristics.core.position import violation
from llptl_heuristics.core.trimming import truncated
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray, PlanArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.search.annealing import Annealing, Moves, anneal, change
from llptl_heuristics.search.moves import MOVES, State, empty_state
from llptl_heuristics.search.neighbours import reach_of

_WEAKEST = 0.02
"""Sites are left out below this part of the outside option, or of the best site if less."""
_MOST_PAIRS, _SHORTEST_LIST = 3_000_000, 64


def greedy_plan(instance: Instance, pool: ThreadPool) -> PlanArray:
    """Return a plan of an instance without sizes. It may leave a row that it could not mend.

    Sites are tried in the order of their last known gain for the room that they take under the
    rules, and that gain is computed afresh before one is opened. Revenue is not submodular, so
    this order is a guess, not a proof.
    """
    return pool.map(lambda _: _greedy_plan(instance, pool.stop), [None])[0]


def _greedy_plan(instance: Instance, stop: BoolArray) -> PlanArray:
    ends = np.empty(len(instance.value), dtype=np.int64)
    _choose_ends(instance, ends)
    ends = np.minimum(
        ends, instance.zone_start[:-1] + max(_SHORTEST_LIST, _MOST_PAIRS // len(ends))
    )
    near = truncated(instance, ends, np.arange(len(ends), dtype=np.int64))
    state = empty_state(near, reach_of(near))
    rules, plan, lead = instance.rules, state.position.plan, np.zeros(2)
    change(MOVES, state, rules.required.astype(np.int64), np.flatnonzero(rules.required), -np.inf)
    limiting = (rules.high > 0) & (rules.high < np.inf)
    room = np.maximum(rules.priced(limiting / np.where(limiting, rules.high, 1.0))[0][:, 1], 0.0)
    room += 1e-3 * room.mean() or 1.0
    merit = (lone_revenues(near) - instance.cost[:, 1]) / room
    batch = max(4, len(merit) // 100)
    while not stop[0]:
        order = np.argsort(-merit, kind="stable")
        if merit[order[0]] <= (-np.inf if state.position.totals[0]["broken"] else 0.0):
            break
        threshold = merit[order[min(batch, len(order) - 1)]]
        _open_batch(MOVES, state, order[:batch], merit, room, threshold, lead)
    alone = np.empty((len(plan), 0), dtype=np.int64)
    cold = Annealing(alone, 0 * instance.cost, np.zeros(128), 0.0, lead, stop)
    anneal(MOVES, state, cold, np.flatnonzero(plan), np.zeros((1, 2)))
    return plan


@kernel
def _choose_ends(instance: Instance, ends: OffsetArray) -> None:
    for zone in range(len(ends)):
        start = end = instance.zone_start[zone]
        while end < instance.zone_start[zone + 1]:
            if instance.attraction[end] < _WEAKEST * min(1.0, instance.attraction[start]):
                break
            end += 1
        ends[zone] = end


@kernel
def _open_batch(
    moves: Moves,
    state: State,
    sites: OffsetArray,
    merit: FloatArray,
    room: FloatArray,
    threshold: float,
    lead: FloatArray,
) -> None:
    """A site that does not pay is opened only to mend a row."""
    position = state.position
    for site in sites:
        harm, merit[site] = violation(position, site, 1)[1], -np.inf
        if harm > 0 or position.plan[site] or position.rules.forbidden[site]:
            continue
        lead[1] = -position.cost[site, 1]
        moves.quote(state, site, lead)
        if lead[1] > 0 or harm < 0:
            if lead[1] / room[site] >= threshold:
                moves.install(state, site, 1)
                moves.settle(state, -np.inf)
            else:
                merit[site] = lead[1] / room[site]
