"""A first plan: open the most profitable site until none pays, then close those that do not."""

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.marginals import lone_revenues
from llptl_heuristics.core.trimming import truncated
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.search.moves import (
    State,
    empty_state,
    flip,
    may_open,
    move_to,
    opening_gain,
    reach_of,
)

_WEAKEST = 0.02
"""Sites are left out below this part of the outside option, or of the best site if less."""
_MOST_PAIRS, _SHORTEST_LIST = 3_000_000, 64


def greedy_plan(instance: Instance, stop: BoolArray) -> BoolArray:
    """Return a plan. It may fall short of `min_sites` if the budget runs out.

    Sites are tried in the order of their last known gain, and that gain is computed afresh
    before one is opened. Revenue is not submodular, so this order is a guess, not a proof.
    """
    ends = np.empty(len(instance.value), dtype=np.int64)
    _choose_ends(instance, ends)
    ends = np.minimum(
        ends, instance.zone_start[:-1] + max(_SHORTEST_LIST, _MOST_PAIRS // len(ends))
    )
    near = truncated(instance, ends, np.arange(len(ends), dtype=np.int64))
    state = empty_state(near, reach_of(near))
    move_to(state, state.rules.required)
    per = np.ones_like(state.cost)
    if state.rules.budget < state.cost.sum():
        per = state.cost + 1e-3 * state.cost.mean()
    merit = (lone_revenues(near) - state.cost) / per
    batch = max(4, len(merit) // 100)
    while not stop[0]:
        order = np.argsort(-merit, kind="stable")
        short = state.totals[0]["count"] < state.rules.min_sites
        if merit[order[0]] <= (-np.inf if short else 0.0):
            break
        threshold = merit[order[batch]] if batch < len(order) else merit[order[-1]]
        _open_batch(state, order[:batch], merit, per, threshold)
    _drop_losers(state, stop)
    return state.is_open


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
    state: State, sites: OffsetArray, merit: FloatArray, per: FloatArray, threshold: float
) -> None:
    for site in sites:
        merit[site] = opening_gain(state, site) / per[site] if may_open(state, site) else -np.inf
        needed = merit[site] > 0 or state.totals[0]["count"] < state.rules.min_sites
        if needed and merit[site] >= threshold and merit[site] > -np.inf:
            flip(state, site)
            merit[site] = -np.inf


@kernel
def _drop_losers(state: State, stop: BoolArray) -> None:
    for site in range(len(state.cost)):
        if stop[0] or state.totals[0]["count"] <= state.rules.min_sites:
            return
        if state.is_open[site] and not state.rules.required[site] and flip(state, site) < 0:
            flip(state, site)
