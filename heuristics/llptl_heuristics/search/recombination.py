"""Taking the best parts of two plans, as in partition crossover.

Their differences fall into connected groups, which barely interact, so each is taken if it pays.
At a rule's limit a group may not fit alone. It is then kept until another makes room for it.
"""

from typing import Any, NamedTuple

import numpy as np

from llptl_heuristics.core.position import Position, shift
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray, PlanArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.search.annealing import Moves, change

_MOST_GROUPS = 256


class Groups(NamedTuple):
    """Group k has the entries `start[k]:start[k + 1]`. The first `size[0]` groups are kept."""

    size: OffsetArray
    start: OffsetArray
    gain: FloatArray
    site: OffsetArray
    old: PlanArray
    new: PlanArray
    """By entry: the site's option before and after."""


def no_groups(sites: int) -> Groups:
    start, entries = np.zeros(_MOST_GROUPS + 1, np.int64), np.empty((3, 2 * sites), np.int64)
    return Groups(np.zeros(1, np.int64), start, np.empty(_MOST_GROUPS), *entries)


class Crossover(NamedTuple):
    other: PlanArray
    neighbours: OffsetArray
    penalty: FloatArray
    """Sites × options: what their use of the rules is worth."""
    seen: BoolArray
    stop: BoolArray


@kernel
def recombine(moves: Moves, state: Any, run: Crossover, kept: Groups) -> None:
    """Take from another plan each group that pays, alone or with one that was kept."""
    position, other = state.position, run.other
    plan, totals = position.plan, position.totals[0]
    for seed in range(len(other)):
        if plan[seed] == other[seed] or run.seen[seed] or run.stop[0]:
            continue
        if kept.size[0] == len(kept.gain) or kept.start[kept.size[0]] > len(plan):
            kept.size[0] = 0
        group, before, dearer = kept.size[0], totals["profit"], 0.0
        first, end = kept.start[group], _grow_group(run, plan, seed, kept)
        for site in kept.site[first:end]:
            dearer += run.penalty[site, other[site]] - run.penalty[site, plan[site]]
        covered = position.covered.sum()
        _apply(moves, state, kept, group)
        is_ruled = dearer != 0 or totals["broken"] > 0 or position.covered.sum() != covered
        gain, floor = totals["profit"] - before, before + 1e-14 * abs(before)
        if is_ruled and (totals["broken"] or gain <= 0):
            partner = _best_partner(position, kept, -gain)
            if partner >= 0:
                _apply(moves, state, kept, partner)
                kept.gain[partner] = -np.inf
        change(moves, state, other, kept.site[:0], floor)
        if is_ruled and plan[seed] != other[seed]:
            kept.gain[group] = gain
            kept.size[0] += 1


@kernel
def _grow_group(run: Crossover, plan: PlanArray, seed: int, kept: Groups) -> int:
    """List the differences that are connected to one, after the groups kept. Return their end."""
    done = kept.start[kept.size[0]]
    kept.site[done], run.seen[seed], end = seed, True, done + 1
    while done < end:
        site = kept.site[done]
        kept.old[done], kept.new[done] = plan[site], run.other[site]
        for near in run.neighbours[site]:
            if plan[near] != run.other[near] and not run.seen[near]:
                kept.site[end], run.seen[near] = near, True
                end += 1
        done += 1
    kept.start[kept.size[0] + 1] = end
    return int(end)


@kernel
def _apply(moves: Moves, state: Any, kept: Groups, group: int) -> None:
    for opening in (False, True):
        for entry in range(kept.start[group], kept.start[group + 1]):
            if (kept.new[entry] > 0) == opening:
                moves.install(state, kept.site[entry], kept.new[entry])


@kernel
def _best_partner(position: Position, kept: Groups, least: float) -> int:
    """Return the kept group that gained most, over `least`, of those with which the rules hold."""
    best = -1
    for group in range(kept.size[0]):
        first, end, applies = kept.start[group], kept.start[group + 1], kept.gain[group] > least
        for entry in range(first, end if applies else first):
            site = kept.site[entry]
            applies &= position.plan[site] == kept.old[entry] and position.before[site] < 0
        if not applies:
            continue
        for entry in range(first, end):
            shift(position, kept.site[entry], kept.new[entry])
        if not position.totals[0]["broken"]:
            best, least = group, kept.gain[group]
        for entry in range(first, end):
            shift(position, kept.site[entry], kept.old[entry])
    return best
