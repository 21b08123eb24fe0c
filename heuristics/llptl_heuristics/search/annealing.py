"""Add, drop and swap moves on one district, with noise that dies away."""

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.search.moves import State, flip, may_open, opening_gain, within_limits


@kernel
def anneal(
    state: State,
    district: OffsetArray,
    neighbours: OffsetArray,
    penalty: FloatArray,
    temperatures: FloatArray,
    noise: FloatArray,
    stop: BoolArray,
) -> None:
    """Visit every site of the district once at each temperature.

    A closed site may open. An open one closes, and then it, a neighbour, a stranger or nothing
    opens in its place. The stranger is the best site that a limit has lately kept closed, if any.
    `noise` holds standard Gumbel draws, with which the noisy best choice follows the Boltzmann
    distribution; at temperature 0 this is local search.

    Until the last sweep each site pays its `penalty`, so that room under a limit is worth keeping
    for a better site elsewhere.
    """
    draw, hopeful, hope = 0, district[0] if len(district) else 0, -np.inf
    for sweep, temperature in enumerate(temperatures):
        charged = 1.0 if sweep < len(temperatures) - 1 else 0.0
        for site in district:
            if stop[0]:
                return
            if draw + neighbours.shape[1] + 4 > len(noise):
                draw = (draw + 1) % 97
            if not state.is_open[site]:
                if state.rules.forbidden[site]:
                    continue
                gain = opening_gain(state, site) + temperature * noise[draw]
                draw += 2
                if not may_open(state, site):
                    if gain - penalty[site] > hope:
                        hopeful, hope = site, gain - penalty[site]
                elif gain - charged * penalty[site] > temperature * noise[draw - 1]:
                    flip(state, site)
                continue
            if state.rules.required[site]:
                continue
            chosen = site
            best = temperature * noise[draw] - flip(state, site) - charged * penalty[site]
            if within_limits(state) and temperature * noise[draw + 1] >= best:
                chosen, best = -1, temperature * noise[draw + 1]
            if hope == -np.inf:
                hopeful = district[np.int64(abs(noise[draw + 2]) * 1e9) % len(district)]
            draw, hope = draw + 3, -np.inf
            for rank in range(-1, neighbours.shape[1]):
                other = hopeful if rank < 0 else neighbours[site, rank]
                if other != site and may_open(state, other):
                    gain = opening_gain(state, other) - charged * penalty[other]
                    gain += temperature * noise[draw]
                    draw += 1
                    if gain > best:
                        chosen, best = other, gain
            if chosen >= 0:
                flip(state, chosen)


@kernel
def recombine(
    state: State, other: BoolArray, neighbours: OffsetArray, group: OffsetArray, seen: BoolArray
) -> None:
    """Take from another plan each connected group of differences that pays.

    Distant groups barely interact, so the result is usually better than either plan.
    `seen` is all False on entry and on return.
    """
    found = 0
    for seed in range(len(other)):
        if state.is_open[seed] == other[seed] or seen[seed]:
            continue
        first, gain = found, 0.0
        found = add_group(state.is_open, other, seed, neighbours, group, found, seen)
        for site in group[first:found]:
            gain += flip(state, site)
        if gain <= 0 or not within_limits(state):
            for site in group[first:found]:
                flip(state, site)
    for site in group[:found]:
        seen[site] = False


@kernel
def add_group(
    plan: BoolArray | OffsetArray,
    other: BoolArray | OffsetArray,
    seed: int,
    neighbours: OffsetArray,
    group: OffsetArray,
    found: int,
    seen: BoolArray,
) -> int:
    """Append to `group[:found]` the differences that connect to `seed`. Return its new length."""
    group[found], seen[seed] = seed, True
    done, found = found, found + 1
    while done < found:
        for site in neighbours[group[done]]:
            if plan[site] != other[site] and not seen[site]:
                group[found], seen[site] = site, True
                found += 1
        done += 1
    return found


@kernel
def flip_gains(state: State, gains: FloatArray, stop: BoolArray) -> None:
    """Fill in the profit gained by opening each closed site, or closing each open one."""
    for site in range(len(gains)):
        if stop[0]:
            return
        if state.is_open[site]:
            gains[site] = flip(state, site)
            flip(state, site)
        else:
            gains[site] = opening_gain(state, site)
