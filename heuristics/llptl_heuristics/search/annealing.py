"""Simulated annealing with open, close, swap and resize moves.

These kernels know the rules only as rows, and revenue only through `Moves`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from llptl_heuristics.core.position import Position, fine
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray, PlanArray
from llptl_heuristics.runtime.compiled import kernel

_FRESH_STRATA = 13
"""The draws of any more strata are used again, by the next site."""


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
    screen: Callable[[Any, "Annealing", int, int, FloatArray, int, float], int]
    """Given a site that has just closed, a stratum, the sweep and the first draw for strata, return
    the first stratum from there on whose net gain in its place, with noise, may be over a bar."""


@kernel
def no_compensation(state: Any, penalty: FloatArray, charge: float, site: int, up: bool) -> float:
    return 0.0


@kernel
def no_screen(
    state: Any, run: "Annealing", site: int, stratum: int, sweep: FloatArray, draw: int, bar: float
) -> int:
    return stratum


class Partners(NamedTuple):
    """The sites that may take an open site's place."""

    neighbours: OffsetArray
    strata: OffsetArray
    """A move tries one neighbour whose rank is between each of these and the next."""
    thinning: int
    """A closed site is visited once in so many sweeps."""


class Annealing(NamedTuple):
    partners: Partners
    penalty: FloatArray
    """Sites × options: what their use of the rules is worth."""
    noise: FloatArray
    """Standard Gumbel draws."""
    least_noise: float
    """In the choice among moves whose quotes pay, which may be too high."""
    quotes_blocked: bool
    """Whether to look for the best site that the rules keep closed."""
    lead: FloatArray
    fines: FloatArray
    """Scratch space, by option."""
    due: OffsetArray
    """And by site of the district."""
    stop: BoolArray


@kernel
def anneal(
    moves: Moves, state: Any, run: Annealing, district: OffsetArray, sweeps: FloatArray
) -> None:
    """Visit every site of the district once a sweep. A sweep is a temperature, charge and penalty.

    A closed site may open. An open one closes, and then it, a neighbour, a distant site or nothing
    opens in its place. The distant site is the best that the rules have lately kept closed, if any.
    With Gumbel noise the best choice follows the Boltzmann distribution; at temperature 0 this is
    local search. Each option pays the charged part of its multipliers, so room under a rule is
    worth keeping for a better site elsewhere, and so is cover. Breaking a rule also costs the
    penalty for each unit.
    """
    position, noise, options = state.position, run.noise, len(run.lead)
    lead, fines = run.lead, run.fines
    plan, rules, totals = position.plan, position.rules, position.totals[0]
    neighbours, strata = run.partners.neighbours, run.partners.strata
    draw, distant, blocked, offset = 0, 0, -np.inf, _below(noise[0], run.partners.thinning)
    for sweep in range(len(sweeps)):
        temperature, charge, rate = sweeps[sweep, 0], sweeps[sweep, 1], sweeps[sweep, 2]
        extra_noise = max(0.0, run.least_noise - temperature)
        for site in run.due[: _list_due(position, run, district, sweep + offset)]:
            if run.stop[0]:
                return
            old = plan[site]
            if rules.forbidden[site] or (rules.required[site] and options == 2):
                continue
            if draw + (len(strata) + 1) * options + 4 > len(noise):
                draw = (draw + 1) % 97
            stay = totals["profit"] - charge * run.penalty[site, old] + temperature * noise[draw]
            stay += 1e-3 * run.least_noise - fine(position, site, old, rate, charge)
            chosen, option, best, floor = site, -1, -np.inf, np.inf
            if old:
                moves.install(state, site, 0)
                least = stay + fine(position, site, 0, rate, charge) - temperature * noise[draw + 1]
                if totals["profit"] >= least:
                    option, floor = 0, least
                    best = totals["profit"] - least + extra_noise * noise[draw + 1]
                if blocked == -np.inf:
                    distant = district[_below(noise[draw + 2], len(district))]
                blocked = -np.inf
            compensating, draw = noise[draw + 3] > 0.37, draw + 4  # half of the time
            rank, ranks = -3, len(strata) - 1 if old > 0 and rules.allowed[site, 0] else -1
            while (rank := rank + 1) < ranks:
                other = site if rank == -2 else distant
                if rank >= 0:
                    bar = stay - totals["profit"] + max(best, 0.0)
                    rank = moves.screen(
                        state, run, site, rank, sweeps[sweep], draw + 2 * options, bar
                    )
                    if rank == ranks:
                        break
                at = draw + (rank + 2) * options
                if rank >= 0:
                    first, end = strata[rank], strata[rank + 1]
                    other = neighbours[site, first + _below(noise[at], end - first)]
                if plan[other] or (other == site and rank > -2):
                    continue
                wanted = False
                for new in range(1, options):
                    lead[new] = -np.inf
                    fines[new] = fine(position, other, new, rate, charge)
                    fits = fines[new] < np.inf or (run.quotes_blocked and not old)
                    if fits and rules.allowed[other, new] and (other != site or new != old):
                        paid = position.cost[other, new] + charge * run.penalty[other, new]
                        paid += min(fines[new], 0.0)  # so that a quote is worked out in full
                        lead[new] = totals["profit"] - stay - paid + temperature * noise[at + new]
                        wanted = True
                if wanted:
                    moves.quote(state, other, lead)
                for new in range(1, options):
                    own, penalty = noise[at + new], run.penalty[other, new]
                    fined = max(fines[new], 0.0) if wanted else np.inf
                    if fined and lead[new] - (1 - charge) * penalty > blocked:
                        distant, blocked = other, lead[new] - (1 - charge) * penalty
                    if lead[new] > fined and lead[new] - fined + extra_noise * own > best:
                        chosen, option, best = other, new, lead[new] - fined + extra_noise * own
                        floor = stay + fines[new] + charge * penalty - temperature * own
            draw += options * min(ranks + 2, _FRESH_STRATA)
            if option > 0:
                moves.install(state, chosen, option)
            if option >= 0 and compensating:
                grown = position.cost[chosen, option] > position.cost[site, old]
                floor += moves.compensate(state, run.penalty, charge, chosen, grown)
            moves.settle(state, floor)


@kernel
def _list_due(position: Position, run: Annealing, district: OffsetArray, sweep: int) -> int:
    """List the sites that a sweep visits, and return how many there are.

    Were they picked on the way, a locker that moved ahead would get a second turn, and all would
    drift towards the start of the district.
    """
    count, thinning = np.uint64(0), run.partners.thinning
    wait = sweep % thinning
    for site in district:
        run.due[count], wait = site, wait - 1 if wait else thinning - 1
        count += np.uint64((wait == 0) | (position.plan[np.uint64(site)] > 0))
    position.totals[0]["work"] += len(district)
    return int(np.int64(count))


@kernel
def _below(noise: float, count: int) -> int:
    """Return a random whole number below `count`, from a draw's later digits."""
    return int((np.int64(abs(noise) * 2.0**44) & 0xFFFFFFFF) * count >> 32)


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
def quote_closed(moves: Moves, state: Any, lead: FloatArray, stop: BoolArray) -> None:
    """Quote every closed site, into its row of sites × options."""
    for site in range(len(lead)):
        if not (stop[0] or state.position.plan[site] or state.position.rules.forbidden[site]):
            moves.quote(state, site, lead[site])
