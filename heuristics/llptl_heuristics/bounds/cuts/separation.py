"""Finding the per-zone cuts that a fractional point violates.

Everything here only proposes prices. A cut's constant comes from one last, complete pricing,
so the cut is valid whatever the proposal.
"""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.bounds.cuts.cut_set import Cuts, compact_cuts
from llptl_heuristics.bounds.cuts.lifting import lift_closed, lift_open
from llptl_heuristics.bounds.cuts.mixing import Simplex, Zone, best_mix, best_value, new_simplex
from llptl_heuristics.bounds.prices.pricing import Pricer, longest_list, new_pricer, surplus
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.offers import OpenSites, most_shares, room_for_sites, share
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import CALL_WORK

_WHOLE = 1e-9
_NEAR = 0.05
"""Sites weaker than this fraction of a zone's share are lifted together."""


class _Scratch(NamedTuple):
    pricer: Pricer
    simplex: Simplex
    status: FloatArray
    support: OpenSites
    """The sites that are at least partly open: their attractions, places and prices."""
    price: FloatArray
    """Out, by pair."""


class _Point(NamedTuple):
    """By site, and then by zone."""

    opening: FloatArray
    allowed: FloatArray
    slack: FloatArray
    ceiling: FloatArray
    constant: FloatArray
    depth: FloatArray


class Separator:
    """Finds cuts for one instance. `ceiling` is the most share that each zone can give."""

    def __init__(self, instance: Instance, stop: BoolArray) -> None:
        self.instance, self.stop = instance, stop
        self.ceiling = most_shares(instance)
        size = longest_list(instance.zone_start)
        pricer, support = new_pricer(size, instance.choice), room_for_sites(instance)
        self._price = np.zeros(len(instance.site))
        self._scratch = _Scratch(pricer, new_simplex(), np.empty(size), support, self._price)

    @property
    def work(self) -> float:
        return float(self._scratch.pricer.work[0])

    def separate(
        self, opening: FloatArray, claimed: FloatArray, tolerance: FloatArray
    ) -> tuple[Cuts, FloatArray]:
        """Return cuts that `claimed` shares pass by over `tolerance`, and each cut's depth."""
        constant, depth = np.zeros((2, len(claimed)))
        opening, allowed = np.clip(opening, 0.0, 1.0), claimed - tolerance
        point = _Point(opening, allowed, 0.1 * tolerance, self.ceiling, constant, depth)
        _separate_zones(self.instance, self._scratch, point, self.stop)
        self._scratch.pricer.work[0] += CALL_WORK + 5 * len(self._price)
        zones = np.flatnonzero(depth > 0)
        cuts = compact_cuts(self.instance, zones, constant, self._price, self.ceiling, tolerance)
        return cuts, (depth + tolerance)[zones]


@kernel
def _separate_zones(instance: Instance, scratch: _Scratch, point: _Point, stop: BoolArray) -> None:
    pricer, opening = scratch.pricer, point.opening
    for zone in range(len(instance.value)):
        allowed, slack = point.allowed[zone], point.slack[zone]
        if stop[0] or allowed <= 0:
            continue
        start, end = instance.zone_start[zone], instance.zone_start[zone + 1]
        site, attraction = instance.site[start:end], instance.attraction[start:end]
        price = scratch.price[start:end]
        count, single = _places_that_matter(scratch, site, attraction, opening)
        for place in range(count, end - start):
            price[place] = 0.0
        barred = 2 * point.ceiling[zone]  # no site changes the share by more than the ceiling
        own = Zone(attraction[:count], price[:count], scratch.status[:count], barred, slack)
        level = _price_single_offers(own) if single else _price_any_offers(scratch, own, allowed)
        if level >= allowed:
            continue
        upper = surplus(pricer, attraction, price, pricer.no_bands, slack)[1]
        point.constant[zone] = upper
        point.depth[zone] = allowed - point.constant[zone]
        for place in range(count):
            point.depth[zone] -= price[place] * opening[site[place]]


@kernel
def _places_that_matter(
    scratch: _Scratch, site: IndexArray, attraction: FloatArray, opening: FloatArray
) -> tuple[int, bool]:
    """Fill `status` for the sites that need a price. Say if only one can be offered at a time.

    With no window in the way, a zone that may be offered k sites uses the first k units that are
    open. The next k sites that are partly open go unused, so the deepest cut leaves them free,
    and no later site can do better than those.
    """
    choice, status, single, opened, unused = scratch.pricer.choice, scratch.status, True, 0.0, 0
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
def _price_single_offers(zone: Zone) -> float:
    """Set the Benders cut of plain facility location, and return the share that it allows.

    Each site is priced at what it wins over the one at which the openings add up to 1.
    """
    attraction, price, status, opened = zone.attraction, zone.price, zone.status, 0.0
    for place in range(len(price)):
        opened += status[place]
    level = critical = share(attraction[-1]) if opened >= 1 - _WHOLE else 0.0
    for place in range(len(price)):
        price[place] = share(attraction[place]) - critical
        level += price[place] * status[place]
    return level


@kernel
def _price_any_offers(scratch: _Scratch, zone: Zone, allowed: float) -> float:
    """Return the share that the openings allow. If it is under `allowed`, set every price."""
    pricer, attraction, price, status = scratch.pricer, zone.attraction, zone.price, zone.status
    level = _price_support(scratch, zone, allowed)
    if level >= allowed:
        return level
    near = 0
    while near < len(price) and (attraction[near] >= _NEAR * level or near < 4):
        near += 1
    for place in range(near, len(price)):
        if price[place] < 0 and status[place] == 1:
            near = place + 1
    lift_closed(pricer, zone, near, lift_open(pricer, zone, near, best_value(pricer, zone)))
    return level


@kernel
def _price_support(scratch: _Scratch, zone: Zone, allowed: float) -> float:
    """Price the sites that are at least partly open, bar the rest, and return the share allowed.

    Fractional sites that do not fit into the simplex are rounded in `status`, carrying the
    error along so that their summed attraction stays about the same.
    """
    simplex, choice, support = scratch.simplex, scratch.pricer.choice, scratch.support
    attraction, price, status = zone.attraction, zone.price, zone.status
    one_window = len(price) == 0 or attraction[0] <= choice.ratio * attraction[-1]
    # Where no site dominates, weak ones act almost linearly, and more rows only slow the simplex.
    room = (len(simplex.place) - 1) // (1 + one_window)
    size, fractional, forced, carried = 0, 0, 0.0, 0.0
    for place in range(len(price)):
        price[place] = zone.prohibitive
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
        support.pairs[size], support.ranked[size] = place, attraction[place]
        support.spare[size] = 0.0
        if status[place] == 1 and not choice.restricted and forced == 0:
            forced = zone.prohibitive  # the best open site cannot be withheld
            support.spare[size] = -forced
        size += 1
    own = Zone(support.ranked[:size], support.spare[:size], status, zone.prohibitive, zone.slack)
    level = best_mix(simplex, scratch.pricer, own, fractional, allowed + forced)
    for entry in range(size):
        price[support.pairs[entry]] = support.spare[entry]
    return level - forced
