"""Finding the per-zone cuts that a fractional point violates.

Everything here only proposes prices. A cut's constant comes from one last, complete pricing,
so the cut is valid whatever the proposal.
"""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.bounds.cuts.cut_set import Cuts, compact_cuts
from llptl_heuristics.bounds.cuts.lifting import lift_closed, lift_open
from llptl_heuristics.bounds.cuts.mixing import MOST_FRACTIONAL, Simplex, best_mix, new_simplex
from llptl_heuristics.bounds.prices.pricing import Pricer, longest_list, new_pricer, surplus
from llptl_heuristics.core.instance import Choice, Instance
from llptl_heuristics.core.offers import most_shares, share
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel

_WHOLE = 1e-9
_FRACTIONAL_IN_ONE_WINDOW = 9
"""Where no site dominates, weak ones act almost linearly, and more rows only slow the simplex."""
_NEAR = 0.05
"""Sites weaker than this fraction of a zone's share are lifted together."""


class _Scratch(NamedTuple):
    pricer: Pricer
    simplex: Simplex
    status: FloatArray
    """By place in the list: 0 closed, 1 open, or the fraction of a site in the simplex."""
    support: OffsetArray
    support_attraction: FloatArray
    support_price: FloatArray


class Separator:
    """Finds cuts for one instance. `ceiling` is the most share that each zone can give."""

    def __init__(self, instance: Instance, stop: BoolArray) -> None:
        self.instance = instance
        self._stop = stop
        self.ceiling = most_shares(instance)
        size = longest_list(instance.zone_start)
        self._scratch = _Scratch(
            new_pricer(size, instance.choice),
            new_simplex(),
            np.empty(size),
            np.empty(size, dtype=np.int64),
            np.empty(size),
            np.empty(size),
        )
        self._price = np.zeros(len(instance.site))

    @property
    def work(self) -> float:
        """Operations so far, counted so that one takes roughly a nanosecond."""
        return float(self._scratch.pricer.work[0])

    def separate(
        self, opening: FloatArray, claimed: FloatArray, tolerance: FloatArray
    ) -> tuple[Cuts, FloatArray]:
        """Return cuts that `claimed` shares pass by over `tolerance`, and each cut's depth."""
        constant, depth = np.zeros((2, len(claimed)))
        _separate_zones(
            self.instance,
            self._scratch,
            np.clip(opening, 0.0, 1.0),
            claimed - tolerance,
            0.1 * tolerance,
            self.ceiling,
            self._price,
            constant,
            depth,
            self._stop,
        )
        self._scratch.pricer.work[0] += 2e5 + 5 * len(self._price)
        zones = np.flatnonzero(depth > 0)
        cuts = compact_cuts(self.instance, zones, constant, self._price, self.ceiling, tolerance)
        return cuts, (depth + tolerance)[zones]


@kernel
def _separate_zones(
    instance: Instance,
    scratch: _Scratch,
    opening: FloatArray,
    allowed: FloatArray,
    slack: FloatArray,
    ceiling: FloatArray,
    prices: FloatArray,
    constant: FloatArray,
    depth: FloatArray,
    stop: BoolArray,
) -> None:
    pricer = scratch.pricer
    for zone in range(len(instance.value)):
        if stop[0]:
            return
        if allowed[zone] <= 0:
            continue
        start, end = instance.zone_start[zone], instance.zone_start[zone + 1]
        site, attraction = instance.site[start:end], instance.attraction[start:end]
        price = prices[start:end]
        count, single = _places_that_matter(
            instance.choice, site, attraction, opening, scratch.status
        )
        for place in range(count, end - start):
            price[place] = 0.0
        weights, asked, status = attraction[:count], price[:count], scratch.status[:count]
        if single:
            level = _price_single_offers(weights, asked, status)
        else:  # no site changes the share by more than the ceiling, so twice that bars or forces it
            level = _price_any_offers(
                scratch, weights, asked, status, 2 * ceiling[zone], allowed[zone], slack[zone]
            )
        if level >= allowed[zone]:
            continue
        upper = surplus(pricer, attraction, price, pricer.no_bands, slack[zone])[1]
        constant[zone] = upper + instance.tail[zone]
        depth[zone] = allowed[zone] - constant[zone]
        for place in range(count):
            depth[zone] -= price[place] * opening[site[place]]


@kernel
def _places_that_matter(
    choice: Choice,
    site: IndexArray,
    attraction: FloatArray,
    opening: FloatArray,
    status: FloatArray,
) -> tuple[int, bool]:
    """Fill `status` for the sites that need a price. Say if only one can be offered at a time.

    With no window in the way, a zone that may be offered k sites uses the first k units that are
    open. The next k sites that are partly open go unused, so the deepest cut leaves them free,
    and no later site can do better than those.
    """
    single, opened, unused = True, 0.0, 0
    for place in range(len(site)):
        status[place] = opening[site[place]]
        if choice.max_offered > 1 and place + 1 < len(site):
            single &= attraction[place] > choice.ratio * attraction[place + 1]
        unused += opened >= choice.max_offered and status[place] > _WHOLE
        opened += status[place]
        if single and opened >= 1 - _WHOLE:
            return place + 1, True
        if unused == choice.max_offered and choice.ratio == np.inf:
            return place + 1, False
    return len(site), single


@kernel
def _price_single_offers(attraction: FloatArray, price: FloatArray, status: FloatArray) -> float:
    """Set the Benders cut of plain facility location, and return the share that it allows.

    Each site is priced at what it wins over the one at which the openings add up to 1.
    """
    opened = 0.0
    for place in range(len(price)):
        opened += status[place]
    level = critical = share(attraction[-1]) if opened >= 1 - _WHOLE else 0.0
    for place in range(len(price)):
        price[place] = share(attraction[place]) - critical
        level += price[place] * status[place]
    return level


@kernel
def _price_any_offers(
    scratch: _Scratch,
    attraction: FloatArray,
    price: FloatArray,
    status: FloatArray,
    prohibitive: float,
    allowed: float,
    slack: float,
) -> float:
    """Return the share that the openings allow. If it is under `allowed`, set every price."""
    pricer = scratch.pricer
    level = _price_support(scratch, attraction, status, price, prohibitive, allowed, slack)
    if level >= allowed:
        return level
    near = 0
    while near < len(price) and (attraction[near] >= _NEAR * level or near < 4):
        near += 1
    for place in range(near, len(price)):
        if price[place] < 0 and status[place] == 1:
            near = place + 1
    found = surplus(pricer, attraction, price, pricer.no_bands, slack)[0]
    found = lift_open(pricer, attraction, price, status, near, found, prohibitive, slack)
    lift_closed(pricer, attraction, price, status, near, found, prohibitive, slack)
    return level


@kernel
def _price_support(
    scratch: _Scratch,
    attraction: FloatArray,
    status: FloatArray,
    price: FloatArray,
    prohibitive: float,
    allowed: float,
    slack: float,
) -> float:
    """Price the sites that are at least partly open, bar the rest, and return the share allowed.

    Fractional sites that do not fit into the simplex are rounded in `status`, carrying the
    error along so that their summed attraction stays about the same.
    """
    simplex, choice = scratch.simplex, scratch.pricer.choice
    one_window = len(price) == 0 or attraction[0] <= choice.ratio * attraction[-1]
    room = _FRACTIONAL_IN_ONE_WINDOW if one_window else MOST_FRACTIONAL
    size, fractional, forced, carried = 0, 0, 0.0, 0.0
    for place in range(len(price)):
        price[place] = prohibitive
        if status[place] <= _WHOLE:
            status[place] = 0.0
            continue
        if status[place] >= 1 - _WHOLE:
            status[place] = 1.0
        elif fractional < room:
            simplex.place[fractional], simplex.amount[fractional + 1] = size, status[place]
            fractional += 1
        else:
            carried += status[place] * attraction[place]
            status[place] = 1.0 if carried >= 0.5 * attraction[place] else 0.0
            carried -= status[place] * attraction[place]
            if status[place] == 0:
                continue
        scratch.support[size], scratch.support_attraction[size] = place, attraction[place]
        scratch.support_price[size] = 0.0
        if status[place] == 1 and not choice.restricted and forced == 0:
            forced = prohibitive  # the best open site cannot be withheld
            scratch.support_price[size] = -forced
        size += 1
    level = best_mix(
        simplex,
        scratch.pricer,
        scratch.support_attraction[:size],
        scratch.support_price[:size],
        fractional,
        prohibitive,
        allowed + forced,
        slack,
    )
    for entry in range(size):
        price[scratch.support[entry]] = scratch.support_price[entry]
    return level - forced
