"""Prices to start from: what each item is worth at the margin of a good plan."""

import numpy as np

from llptl_heuristics.bounds.prices.duals import Duals
from llptl_heuristics.bounds.prices.shortlist import Shortlist, takings
from llptl_heuristics.core.marginals import cost_of_cover, typical_worth, weight_after
from llptl_heuristics.core.offers import OpenSites, best_window, gather_open, room_for_sites, share
from llptl_heuristics.runtime.arrays import BoolArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import Span, ThreadPool


def first_duals(short: Shortlist, plan: BoolArray, pool: ThreadPool) -> tuple[Duals, float]:
    """Return a start in which zones use what the plan offers, and a typical open site's worth."""
    price, average, centre, usage, scale = np.zeros((5, len(short.site)))
    won, surplus = np.zeros((2, len(short.instance.value)))
    duals = Duals(price, average, centre, usage, scale, won, surplus, np.append(plan, 1.0))

    pool.share_out(
        short.instance.zone_start,
        lambda span: _fill(short, plan, room_for_sites(short.instance), span, duals),
    )
    worth = typical_worth(takings(short, centre), plan)
    scale *= worth / max(typical_worth(takings(short, scale), plan), worth, 1e-300)
    return duals, max(worth, cost_of_cover(short.instance.rules, short.instance.cost, plan))


@kernel
def _fill(short: Shortlist, plan: BoolArray, sites: OpenSites, span: Span, duals: Duals) -> None:
    """A price's scale is what its item would win alone. A band starts at the share's slope."""
    instance, ranked, pairs = short.instance, sites.ranked, sites.pairs
    for zone in range(span.first, span.end):
        if span.stop[0]:
            return
        count = gather_open(instance, zone, plan, sites)
        weight, top, last = best_window(ranked, 0, count, instance.choice)
        duals.share[zone] = share(weight)
        start, end = short.zone_start[zone], short.zone_start[zone + 1]
        near, far_weight = start, 0.0
        while near < end and short.site[near] < len(plan):
            own = short.attraction[near]
            duals.scale[near] = share(own)
            if plan[short.site[near]]:
                used = last > top and ranked[last - 1] <= own <= ranked[top]
                duals.usage[near] = used or not instance.choice.restricted
            near += 1
        for band in range(short.band_start[zone], short.band_start[zone + 1]):
            item = end - short.band_start[zone + 1] + band
            first, beyond = short.members[band, 0], short.members[band, 1]
            if beyond:
                duals.scale[item] = short.attraction[item]
                for place in range(top, last):
                    if first <= pairs[place] < beyond:
                        far_weight += ranked[place]
                        duals.usage[item] += ranked[place] / short.attraction[item]
                if last > top and ranked[top] <= instance.choice.ratio * short.bands[band, 0]:
                    duals.centre[item] = short.attraction[item] / (1.0 + weight) ** 2
        opened, place = 0, 0
        for item in range(start, near):
            opened += plan[short.site[item]]
        now = share(far_weight + best_window(ranked, 0, opened, instance.choice)[0])
        for item in range(start, near):
            is_open = plan[short.site[item]]
            added = 0.0 if is_open else short.attraction[item]
            after = share(far_weight + weight_after(sites, opened, place, added, instance.choice))
            duals.centre[item] = now - after if is_open else after - now
            place += is_open
