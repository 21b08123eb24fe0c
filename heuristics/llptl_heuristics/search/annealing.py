"""Simulated annealing with open, close, swap and resize moves, and recombination of plans.

These kernels know the rules only as rows, and revenue only through `Moves`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from llptl_heuristics.core.position import may_take
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray, PlanArray
from llptl_heuristics.runtime.compiled import kernel


class Moves(NamedTuple):
    """The kernels that price moves on one kind of state. Every state has a `position`."""

    quote: Callable[[Any, int, FloatArray], None]
    """Add to each option of a closed site the revenue that it would bring, or more. An option that
    cannot end above 0 may be left below it."""
    install: Callable[[Any, int, int], None]
    """Give a site an option."""
    compensate: Callable[[Any, FloatArray, float, int, bool], float]
    """Given the penalties and their charge, perhaps change another site to suit one that grew or
    shrank. Return the added penalty."""
    settle: Callable[[Any, float], None]
    """Keep the changes since the last call if the profit is at least this. If not, undo them."""


class Annealing(NamedTuple):
    neighbours: OffsetArray
    penalty: FloatArray
    """Sites × options: what their use of the rules is worth."""
    noise: FloatArray
    """Standard Gumbel draws."""
    least_noise: float
    """In the choice among moves whose quotes pay, which may be too high."""
    lead: FloatArray
    """Scratch space, by option."""
    stop: BoolArray


@kernel
def anneal(
    moves: Moves, state: Any, run: Annealing, district: OffsetArray, sweeps: FloatArray
) -> None:
    """Visit every site of the district once a sweep. A sweep is a temperature and a charge.

    A closed site may open. An open one closes, and then it, a neighbour, a distant site or nothing
    opens in its place. The distant site is the best that the rules have lately kept closed, if any.
    With Gumbel noise the best choice follows the Boltzmann distribution; at temperature 0 this is
    local search. Each option pays the charged part of its penalty, so that room under a rule is
    worth keeping for a better site elsewhere.
    """
    position, noise, lead, options = state.position, run.noise, run.lead, len(run.lead)
    plan, rules, totals = position.plan, position.rules, position.totals[0]
    draw, distant, blocked = 0, 0, -np.inf
    for sweep in range(len(sweeps)):
        temperature, charge = sweeps[sweep, 0], sweeps[sweep, 1]
        extra_noise = max(0.0, run.least_noise - temperature)
        for site in district:
            if run.stop[0]:
                return
            old = plan[site]
            if rules.forbidden[site] or (rules.required[site] and options == 2):
                continue
            if draw + (run.neighbours.shape[1] + 2) * options + 4 > len(noise):
                draw = (draw + 1) % 97
            stay = totals["profit"] - charge * run.penalty[site, old] + temperature * noise[draw]
            stay += 1e-3 * run.least_noise
            chosen, option, best, floor = site, -1, -np.inf, np.inf
            if old:
                moves.install(state, site, 0)
                gain = totals["profit"] - stay + temperature * noise[draw + 1]
                if gain >= 0 and may_take(position, site, 0):
                    option, best = 0, gain + extra_noise * noise[draw + 1]
                    floor = stay - temperature * noise[draw + 1]
                if blocked == -np.inf:
                    distant = district[np.int64(abs(noise[draw + 2]) * 1e9) % len(district)]
                blocked = -np.inf
            compensating, draw = noise[draw + 3] > 0.37, draw + 4  # half of the time
            swapping = old > 0 and rules.allowed[site, 0]
            for rank in range(-2, run.neighbours.shape[1] if swapping else -1):
                other = (
                    site if rank == -2 else distant if rank == -1 else run.neighbours[site, rank]
                )
                if plan[other] or (other == site and rank > -2):
                    continue
                wanted = False
                for new in range(1, options):
                    lead[new] = -np.inf
                    fits = may_take(position, other, new) if old else rules.allowed[other, new]
                    if fits and (other != site or new != old):
                        paid = position.cost[other, new] + charge * run.penalty[other, new]
                        lead[new] = totals["profit"] - stay - paid + temperature * noise[draw + new]
                        wanted = True
                if wanted:
                    moves.quote(state, other, lead)
                for new in range(1, options):
                    own, penalty = noise[draw + new], run.penalty[other, new]
                    if not may_take(position, other, new):
                        if lead[new] - (1 - charge) * penalty > blocked:
                            distant, blocked = other, lead[new] - (1 - charge) * penalty
                    elif lead[new] > 0 and lead[new] + extra_noise * own > best:
                        chosen, option, best = other, new, lead[new] + extra_noise * own
                        floor = stay + charge * penalty - temperature * own
                draw += options
            if option > 0:
                moves.install(state, chosen, option)
            if option >= 0 and compensating:
                grown = position.cost[chosen, option] > position.cost[site, old]
                floor += moves.compensate(state, run.penalty, charge, chosen, grown)
            moves.settle(state, floor)


@kernel
def change(moves: Moves, state: Any, other: PlanArray, sites: OffsetArray, floor: float) -> None:
    """Give these sites their options in another plan, and settle. With a floor, the rules hold."""
    position = state.position
    for opening in (False, True):
        for site in sites:
            if (other[site] > 0) == opening and other[site] != position.plan[site]:
                moves.install(state, site, other[site])
    moves.settle(state, np.inf if position.totals[0]["broken"] and floor > -np.inf else floor)


@kernel
def recombine(
    moves: Moves,
    state: Any,
    other: PlanArray,
    neighbours: OffsetArray,
    group: OffsetArray,
    seen: BoolArray,
    stop: BoolArray,
) -> None:
    """Take from another plan each connected group of differences that pays.

    Distant groups barely interact, so the result is usually better than either plan.
    """
    plan, totals, found = state.position.plan, state.position.totals[0], 0
    for seed in range(len(other)):
        if plan[seed] == other[seed] or seen[seed] or stop[0]:
            continue
        group[found], seen[seed] = seed, True
        first, done, found = found, found, found + 1
        while done < found:
            for site in neighbours[group[done]]:
                if plan[site] != other[site] and not seen[site]:
                    group[found], seen[site] = site, True
                    found += 1
            done += 1
        profit = totals["profit"]
        change(moves, state, other, group[first:found], profit + 1e-14 * abs(profit))


@kernel
def margins(moves: Moves, state: Any, revenue: FloatArray, stop: BoolArray) -> None:
    """Add to each option of a closed site what it would bring, and to an open site's its own."""
    position = state.position
    for site in range(len(revenue)):
        old, before = position.plan[site], position.totals[0]["profit"]
        if stop[0]:
            return
        if old:
            moves.install(state, site, 0)
            revenue[site, old] += before - position.totals[0]["profit"] + position.cost[site, old]
            moves.settle(state, np.inf)
        elif not position.rules.forbidden[site]:
            moves.quote(state, site, revenue[site])
