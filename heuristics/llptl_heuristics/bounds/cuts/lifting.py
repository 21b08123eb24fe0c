"""Prices for the sites that are fully open or closed, which leave a cut as deep as it was."""

from llptl_heuristics.bounds.cuts.mixing import Zone, best_value
from llptl_heuristics.bounds.prices.pricing import Pricer
from llptl_heuristics.runtime.compiled import kernel

_GROUP_TRIES = 4
_OVERSHOOT = 1.02
"""A rate just past the break-even one spares the knapsack a search among near ties."""


@kernel
def lift_open(pricer: Pricer, zone: Zone, near: int, constant: float) -> float:
    """Raise the price of each open site (`status` 1) by what the zone would lose without it.

    Sites from `near` on share one price per unit of attraction. Returns the new surplus.
    """
    for place in range(near):
        if zone.status[place] == 1:
            asked, zone.price[place] = zone.price[place], zone.prohibitive
            without = min(constant, best_value(pricer, zone))
            zone.price[place], constant = asked + (constant - without), without
    weight = 0.0
    for place in range(near, len(zone.price)):
        weight += zone.attraction[place] * (zone.status[place] == 1)
    if weight == 0:
        return constant
    rate = 1.0
    for _ in range(_GROUP_TRIES):
        _set_rate(zone, 1.0, near, rate)
        excess = best_value(pricer, zone) - (constant - rate * weight)
        if excess <= zone.slack:
            return constant - rate * weight
        unused = weight - _chosen_weight(pricer, zone, 1.0, near)
        rate = (rate - excess / unused) / _OVERSHOOT if unused > 0 else 0.0
        if rate * weight <= zone.slack:
            break
    _set_rate(zone, 1.0, near, 0.0)
    return constant


@kernel
def lift_closed(pricer: Pricer, zone: Zone, near: int, constant: float) -> None:
    """Lower the price of each closed site (`status` 0) until the zone would just take it.

    Sites from `near` on share one price per unit of attraction.
    """
    lowest = 0.0 if pricer.choice.restricted else -zone.prohibitive
    for place in range(near):
        if zone.status[place] == 0:
            zone.price[place] = lowest
            excess = best_value(pricer, zone) - constant
            zone.price[place] += max(0.0, excess)
    rate = 0.0
    for _ in range(_GROUP_TRIES):
        _set_rate(zone, 0.0, near, rate)
        excess = best_value(pricer, zone) - constant
        used = _chosen_weight(pricer, zone, 0.0, near)
        if excess <= zone.slack or used == 0:
            return
        rate = (rate + excess / used) * _OVERSHOOT
    _set_rate(zone, 0.0, near, 1.0)  # the share never grows faster


@kernel
def _set_rate(zone: Zone, wanted: float, first: int, rate: float) -> None:
    for place in range(first, len(zone.price)):
        if zone.status[place] == wanted:
            zone.price[place] = rate * zone.attraction[place]


@kernel
def _chosen_weight(pricer: Pricer, zone: Zone, wanted: float, first: int) -> float:
    weight = 0.0
    for place in range(first, len(zone.status)):
        if zone.status[place] == wanted and pricer.chosen[place]:
            weight += zone.attraction[place]
    return weight
