"""Which estimates the data can bear, and what to say of the rest."""

import math
from typing import Any, NamedTuple

import numpy as np

from llptl_oss.fitting.choice_sets import ChoiceSets
from llptl_oss.fitting.contest import Given
from llptl_oss.fitting.intervals import Region
from llptl_oss.fitting.utility import ALPHA, EXPONENT, LEVEL, MOST_STRAY, STRAY
from llptl_oss.model.wording import count_text

_LEAST_SPARE = {"zone": 4, "locker": 5}
"""Units beyond the number of parameters, below which their spread cannot be judged."""
_WIDEST_ALPHA = 5.0
"""The most that the top of its interval may be over the bottom."""
_WIDEST_LEVEL = math.log(10)
"""In the logarithm of the odds that a typical locker beats the outside option."""
_WIDEST_GAMMA = 1 / 3
"""In 1 / (1 + gamma), which runs from 1 for the nearest locker to 0 for plain logit."""


class Judgement(NamedTuple):
    """Under the keys of `Assumptions`. What the data cannot tell is None."""

    estimates: dict[str, Any]
    intervals: dict[str, Any]
    stray_share: float | None
    cautions: list[str]
    enough: bool
    """Whether there are enough zones or lockers to tell anything."""


def judge(region: Region, sets: ChoiceSets, given: Given, decays: list[str]) -> Judgement:
    """`decays` are the kinds of decay that are not ruled out, the best first."""
    ranges = region.ranges()
    value, low, high = (region.assumptions(column) for column in ranges.T)
    keys = ["alpha", "outside_distance", "gamma", *["weight_exponent"] * sets.weighted]
    held = {key: number for key in keys if (number := getattr(given, key)) is not None}
    unit = "locker" if sets.chosen is None else "zone"
    enough = region.spare >= _LEAST_SPARE[unit]
    if enough:
        doubts = {k: why for k, why in _doubts(region, sets).items() if k in keys - held.keys()}
    else:
        count = count_text(region.units, unit)
        more = "Orders by zone tell far more." if unit == "locker" else "Use smaller zones."
        why = f"Nothing can be told from only {count}. {more}"
        doubts = {key: why for key in keys if key not in held}
    cautions = list(dict.fromkeys(doubts.values()))

    if value["xi"] > 1 and not (doubts.keys() | held.keys()) & {"outside_distance"}:
        keys.append("xi")
        cautions.append(
            "Even a locker of weight 1 next door wins under half of a zone, so the outside "
            "distance is 0 and xi carries the rest."
        )
    estimates = {key: None if key in doubts else held.get(key, value[key]) for key in keys}
    intervals: dict[str, Any] = {
        key: None if key in doubts else (held.get(key, low[key]), held.get(key, high[key]))
        for key in keys
    }
    told = given.decay is not None or (enough and len(decays) == 1) or "alpha" not in doubts
    estimates["decay"], intervals["decay"] = (decays[0], tuple(decays)) if told else (None, None)
    if told and len(decays) > 1:
        cautions.append(
            f"The orders cannot tell the kind of decay: {decays[1]} fits about as well. The "
            f"numbers are those of {decays[0]} decay."
        )

    stray, least, most = ranges[STRAY]
    known = enough and "gamma" not in doubts and most - least < MOST_STRAY
    if known and stray > 0.98 * MOST_STRAY:
        cautions.append(
            "Half of the customers ignore the threshold, which is the most that the fit allows. "
            "Plans assume that none do."
        )
    stray_share = 0.0 if estimates["gamma"] == math.inf else float(stray) if known else None
    return Judgement(estimates, intervals, stray_share, cautions, enough)


def _doubts(region: Region, sets: ChoiceSets) -> dict[str, str]:
    ranges, doubts = region.ranges(), {}
    _, least, most = ranges[ALPHA]
    if most > _WIDEST_ALPHA * least:
        doubts["alpha"] = (
            "The orders cannot tell alpha: either distance hardly matters, or too few of them "
            "show a choice between options at different distances."
        )

    vague = np.ptp(ranges[LEVEL]) > _WIDEST_LEVEL
    if not sets.has_outside:
        doubts["outside_distance"] = (
            "The orders cannot tell the outside distance: none of them took the outside option. "
            "Add the home deliveries, or --rest-outside if the zones' demand counts all parcels."
        )
    elif vague or "alpha" in doubts:
        doubts["outside_distance"] = (
            "The orders cannot tell the outside distance: too few of them show where home "
            "delivery takes over from a locker."
        )

    least, most = (region.assumptions(column)["gamma"] for column in ranges.T[1:])
    if 1 / (1 + least) - 1 / (1 + most) > _WIDEST_GAMMA:
        top = "infinity" if math.isinf(most) else f"{most:.2g}"
        doubts["gamma"] = (
            f"The orders cannot tell gamma: anything from {least:.2g} to {top} fits. It shows only "
            "where many customers have two or more lockers about equally near."
        )

    exponent, least, most = ranges[EXPONENT]
    if most - least > 2 * max(exponent, 0.5):
        doubts["weight_exponent"] = (
            "The orders cannot tell the weight exponent: too few of them show a choice between "
            "lockers of different weights."
        )
    return doubts
