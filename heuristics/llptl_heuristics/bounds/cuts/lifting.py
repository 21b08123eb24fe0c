"""Prices for the sites that are fully open or closed, which leave a cut as deep as it was."""

from llptl_heuristics.bounds.prices.pricing import Pricer, surplus
from llptl_heuristics.runtime.arrays import FloatArray
from llptl_heuristics.runtime.compiled import kernel

_GROUP_TRIES = 4
_OVERSHOOT = 1.02
"""A rate just past the break-even one spares the knapsack a search among near ties."""


@kernel
def lift_open(
    pricer: Pricer,
    attraction: FloatArray,
    price: FloatArray,
    status: FloatArray,
    near: int,
    constant: float,
    prohibitive: float,
    slack: float,
) -> float:
    """Raise the price of each open site (`status` 1) by what the zone would lose without it.

    Sites from `near` on share one price per unit of attraction. Returns the new surplus.
    """
    for place in range(near):
        if status[place] == 1:
            asked, price[place] = price[place], prohibitive
            without = min(constant, surplus(pricer, attraction, price, pricer.no_bands, slack)[0])
            price[place], constant = asked + (constant - without), without
    weight = 0.0
    for place in range(near, len(price)):
        weight += attraction[place] * (status[place] == 1)
    if weight == 0:
        return constant
    rate = 1.0
    for _ in range(_GROUP_TRIES):
        _set_rate(attraction, price, status, 1.0, near, rate)
        excess = surplus(pricer, attraction, price, pricer.no_bands, slack)[0] - (
            constant - rate * weight
        )
        if excess <= slack:
            return constant - rate * weight
        unused = weight - _chosen_weight(pricer, attraction, status, 1.0, near)
        rate = (rate - excess / unused) / _OVERSHOOT if unused > 0 else 0.0
        if rate * weight <= slack:
            break
    _set_rate(attraction, price, status, 1.0, near, 0.0)
    return constant


@kernel
def lift_closed(
    pricer: Pricer,
    attraction: FloatArray,
    price: FloatArray,
    status: FloatArray,
    near: int,
    constant: float,
    prohibitive: float,
    slack: float,
) -> None:
    """Lower the price of each closed site (`status` 0) until the zone would just take it.

    Sites from `near` on share one price per unit of attraction.
    """
    lowest = 0.0 if pricer.choice.restricted else -prohibitive
    for place in range(near):
        if status[place] == 0:
            price[place] = lowest
            excess = surplus(pricer, attraction, price, pricer.no_bands, slack)[0] - constant
            price[place] += max(0.0, excess)
    rate = 0.0
    for _ in range(_GROUP_TRIES):
        _set_rate(attraction, price, status, 0.0, near, rate)
        excess = surplus(pricer, attraction, price, pricer.no_bands, slack)[0] - constant
        used = _chosen_weight(pricer, attraction, status, 0.0, near)
        if excess <= slack or used == 0:
            return
        rate = (rate + excess / used) * _OVERSHOOT
    _set_rate(attraction, price, status, 0.0, near, 1.0)  # the share never grows faster


@kernel
def _set_rate(
    attraction: FloatArray,
    price: FloatArray,
    status: FloatArray,
    wanted: float,
    first: int,
    rate: float,
) -> None:
    for place in range(first, len(price)):
        if status[place] == wanted:
            price[place] = rate * attraction[place]


@kernel
def _chosen_weight(
    pricer: Pricer, attraction: FloatArray, status: FloatArray, wanted: float, first: int
) -> float:
    weight = 0.0
    for place in range(first, len(status)):
        if status[place] == wanted and pricer.chosen[place]:
            weight += attraction[place]
    return weight
