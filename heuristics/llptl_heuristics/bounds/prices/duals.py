"""One step of the augmented Lagrangian in every zone.

Each zone keeps a running mix of the sets that it has chosen, as in the Frank-Wolfe method. A price
rises where that mix uses an item more than the item is open.
"""

import math
from typing import NamedTuple

from llptl_heuristics.bounds.prices.augmented import followed
from llptl_heuristics.bounds.prices.knapsack import tangent_price
from llptl_heuristics.bounds.prices.level_steps import Zones
from llptl_heuristics.bounds.prices.pricing import Pricer, surplus
from llptl_heuristics.bounds.prices.shortlist import Shortlist, open_weight, pay_band, zone_items
from llptl_heuristics.core.offers import share
from llptl_heuristics.runtime.arrays import FloatArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import Span


class Duals(NamedTuple):
    """The first five are by item, and the next two by zone."""

    price: FloatArray
    average: FloatArray
    """Of recent prices. It is less noisy, and so usually gives the better bound."""
    centre: FloatArray
    usage: FloatArray
    scale: FloatArray
    share: FloatArray
    surplus: FloatArray
    opening: FloatArray
    """By site, and then a 1 for the rest."""


class Step(NamedTuple):
    penalty: float
    averaging: float
    """The weight of these prices in their average."""
    slack: float
    """By what part of its share a zone's surplus may be overstated."""


@kernel
def start_zones(short: Shortlist, duals: Duals, zones: Zones, span: Span) -> None:
    """Price the items at the zones' levels. Each zone is taken to use all that it pays for."""
    for zone in range(span.first, span.end):
        duals.share[zone] = level = zones.average[zone]
        end = short.zone_start[zone + 1]
        for item in range(short.zone_start[zone], end):
            own, band = short.attraction[item], item - end + short.band_start[zone + 1]
            lone, available = share(own), duals.opening[short.site[item]]
            if band >= short.band_start[zone] and duals.scale[item] > 0:
                lone, available = math.inf, open_weight(short, band, duals.opening) / own
            price = tangent_price(own, lone, math.sqrt(level)) * (duals.scale[item] > 0)
            asked = max(0.0, share(own) - level) if zones.is_single else price
            duals.centre[item] = duals.average[item] = asked * (duals.scale[item] > 0)
            duals.usage[item] = available * (asked > 0)
            duals.share[zone] += duals.usage[item] * duals.centre[item]


@kernel
def step_zones(
    short: Shortlist, duals: Duals, step: Step, pricer: Pricer, span: Span, collected: FloatArray
) -> None:
    """Set prices, find each zone's best set, and mix it in by an exact line search.

    Adds to `collected` what each site is paid at these prices (column 0) and at the next (1).
    """
    penalty, chosen, available = step.penalty, pricer.chosen, pricer.spare
    for zone in range(span.first, span.end):
        if span.stop[0]:
            return
        start, end = short.zone_start[zone], short.zone_start[zone + 1]
        first_band, end_band = short.band_start[zone], short.band_start[zone + 1]
        site, attraction = short.site[start:end], short.attraction[start:end]
        price, centre = duals.price[start:end], duals.centre[start:end]
        usage, scale = duals.usage[start:end], duals.scale[start:end]
        average, value = duals.average[start:end], short.instance.value[zone]
        singles = len(price) - (end_band - first_band)
        for place in range(len(price)):
            available[place] = duals.opening[site[place]]
        for place in range(singles, len(price)):
            if scale[place] > 0 and usage[place] + centre[place] > 0:
                weight = open_weight(short, first_band + place - singles, duals.opening)
                available[place] = weight / attraction[place]
        signed = 0 if pricer.choice.restricted else singles
        for place in range(len(price)):
            excess = usage[place] - available[place]
            lowest = -1.0 if place < signed else 0.0
            price[place] = max(lowest, centre[place] + penalty * scale[place] * excess)

        bands, slack = short.bands[first_band:end_band], step.slack * duals.share[zone]
        best, duals.surplus[zone] = surplus(pricer, attraction, price, bands, slack)
        won, slope, curvature = best, best - duals.share[zone], 1e-300
        for place in range(len(price)):
            won += price[place] * chosen[place]
            slope += price[place] * usage[place]
            curvature += penalty * scale[place] * (chosen[place] - usage[place]) ** 2
        stride = min(1.0, max(0.0, slope / curvature))
        duals.share[zone] += stride * (won - duals.share[zone])

        for place in range(len(price)):
            mixed = usage[place] + stride * (chosen[place] - usage[place])
            usage[place] = mixed if mixed > 1e-12 else 0.0
            centre[place], average[place] = followed(
                price[place], centre[place], average[place], step.averaging, 1e-12 * scale[place]
            )
            lowest = -1.0 if place < signed else 0.0
            excess = mixed - available[place]
            available[place] = max(lowest, centre[place] + penalty * scale[place] * excess)
        for place in range(singles):
            collected[site[place], 0] += value * price[place]
            collected[site[place], 1] += value * available[place]
        for place in range(singles, len(price)):
            if price[place] + available[place] > 0:
                band, per = first_band + place - singles, value / attraction[place]
                pay_band(short, band, per * price[place], per * available[place], collected)
                pricer.work[0] += 2 * (short.members[band, 1] - short.members[band, 0])
        pricer.work[0] += 12 * len(price)


@kernel
def price_zones(
    short: Shortlist, duals: Duals, slack: float, pricer: Pricer, span: Span, out: FloatArray
) -> None:
    """Bound each zone's surplus at the average prices, to `slack` times its share."""
    for zone in range(span.first, span.end):
        if span.stop[0]:
            return
        attraction, bands = zone_items(short, zone)
        own = duals.average[short.zone_start[zone] : short.zone_start[zone + 1]]
        out[zone] = surplus(pricer, attraction, own, bands, slack * duals.share[zone])[1]
