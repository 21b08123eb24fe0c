"""A first plan: open the most profitable site until none pays."""

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.position import violation
from llptl_heuristics.core.rounding import nearest_plan
from llptl_heuristics.core.trimming import compact, first_below
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray, PlanArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.search.annealing import Moves, change
from llptl_heuristics.search.moves import MOVES, State, empty_state
from llptl_heuristics.search.neighbours import reach_of

_WEAKEST = 0.02
"""Sites are left out below this part of the outside option, or of the best site if less.
In a small problem there is time for more, so it shrinks in proportion."""


def greedy_plans(instance: Instance, ceiling: FloatArray, pool: ThreadPool) -> list[PlanArray]:
    """Return plans that obey the rules: by gain, and if a rule stopped that, by gain for its use.

    No option gains more revenue than its `ceiling`. Sites are tried in the order of their last
    known gain, which is computed afresh before one is opened. Revenue is not submodular, so this
    order is a guess, not a proof.
    """
    rules, ends = instance.rules, np.empty(len(instance.value), dtype=np.int64)
    most = PARAMETERS.most_entries // 4
    longest = max(2 * PARAMETERS.near_sites, most // len(ends))
    _choose_ends(instance, longest, _WEAKEST * min(1.0, len(instance.site) / most), ends)
    near, _ = compact(instance._replace(rules=rules.uncovered()), ends)
    reach, start = reach_of(near), rules.allowed.argmax(axis=1)

    def grow(use: FloatArray) -> PlanArray:
        state, lead, batch = empty_state(near, reach), np.zeros(2), max(4, len(start) // 100)
        change(MOVES, state, start, np.flatnonzero(start), -np.inf)
        merit = np.where(rules.allowed, (ceiling - instance.cost) / use, -np.inf)[:, 1:].max(axis=1)
        while not pool.stop[0]:
            threshold = np.partition(merit, place := max(0, len(merit) - batch - 1))[place]
            order = np.flatnonzero(merit >= threshold)
            order = order[np.argsort(-merit[order], kind="stable")]
            if merit[order[0]] <= (-np.inf if state.position.totals[0]["broken"] else 0.0):
                break
            _open_batch(MOVES, state, order[:batch], merit, ceiling, use, threshold, lead)
        return state.position.plan

    plans = pool.map(grow, [np.ones_like(ceiling)])
    left, widest = rules.high - rules.activity(plans[0]), rules.weight.max(axis=1)
    binding = (rules.high > 0) & (rules.by_row(widest > left[rules.row]) > 0)
    use = np.maximum(rules.priced(binding / np.where(binding, rules.high, 1.0))[0], 0.0)
    if np.ptp(use[:, 1:][rules.allowed[:, 1:] & ~rules.required[:, None]].tolist() or [0]):
        plans += pool.map(grow, [use + 1e-3 * use.mean()])
    mended = (nearest_plan(instance, np.eye(ceiling.shape[1])[plan]) for plan in plans)
    return [plan for plan in mended if plan is not None]


@kernel
def _choose_ends(instance: Instance, longest: int, weakest: float, ends: OffsetArray) -> None:
    for zone in range(len(ends)):
        start = instance.zone_start[zone]
        end = min(instance.zone_start[zone + 1], start + longest)
        least = weakest * min(1.0, instance.attraction[start]) if start < end else 0.0
        ends[zone] = first_below(instance.attraction, start, end, least)


@kernel
def _open_batch(
    moves: Moves,
    state: State,
    sites: OffsetArray,
    merit: FloatArray,
    ceiling: FloatArray,
    use: FloatArray,
    threshold: float,
    lead: FloatArray,
) -> None:
    """An option that does not pay is taken only to mend a row."""
    position = state.position
    for site in sites:
        merit[site], lead[1], chosen = -np.inf, 0.0, 0
        for option in range(1, ceiling.shape[1] * (position.plan[site] == 0)):
            harm = violation(position, site, option)[1]
            if harm > 0 or not position.rules.allowed[site, option]:
                continue
            if lead[1] == 0:
                moves.quote(state, site, lead)
            gain = min(lead[1], ceiling[site, option]) - position.cost[site, option]
            if (gain > 0 or harm < 0) and gain / use[site, option] > merit[site]:
                merit[site], chosen = gain / use[site, option], option
        if chosen and merit[site] >= threshold:
            merit[site] = -np.inf
            moves.install(state, site, chosen)
            moves.settle(state, -np.inf)
