"""Which estimates the data can bear, and what to say of the rest."""

import math
from collections.abc import Container
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.fitting.assessment.intervals import Region
from llptl_oss.fitting.likelihood.choice_sets import ChoiceSets
from llptl_oss.fitting.likelihood.parameters import (
    ALPHA,
    EXPONENT,
    FAR,
    LEVEL,
    MOST_STRAY,
    SHARE,
    STRAY,
)
from llptl_oss.fitting.search.contest import Given
from llptl_oss.model.text.wording import count_text
from llptl_oss.territory.segments import ZoneSegments

_DRAWS = 100
_OWN = {"alpha", "outside_distance", "xi"}
"""What each segment has of its own."""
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
    least_stray: float
    """The bottom of its interval."""
    far_share: tuple[float, ...]
    """With its interval."""
    draws: list[dict[str, Any]]
    cautions: list[str]
    enough: bool
    """Whether there are enough zones or lockers to tell anything."""


def judge(
    region: Region, sets: ChoiceSets, given: Given, decays: list[str], zoned: ZoneSegments | None
) -> Judgement:
    """`decays` are the kinds of decay that are not ruled out, the best first."""
    every = region.ranges()
    size = (
        every[:, SHARE, 0] if zoned is None else np.bincount(zoned.index[sets.zones], sets.demand)
    )
    order = np.argsort(-size, kind="stable")
    every, mixed = every[order], len(order) > 1 or zoned is not None
    names = [zoned.names[k] if zoned else chr(ord("A") + rank) for rank, k in enumerate(order)]
    ranges = every[0]
    in_terms = region.for_plans if mixed else region.assumptions
    value, low, high = (in_terms(column) for column in ranges.T)
    keys = ["alpha", "outside_distance", "gamma", *["weight_exponent"] * sets.weighted]
    held = {key: number for key in keys if (number := getattr(given, key)) is not None}
    unit = sets.unit
    enough = region.spare >= _LEAST_SPARE[unit]
    if enough:
        doubts = _doubts(region, sets, ranges)
        if mixed:  # a segment is kept for what it predicts, even where its numbers trade off
            doubts = {key: why for key, why in doubts.items() if key not in _vague(ranges, sets)}
        doubts = {key: why for key, why in doubts.items() if key in keys - held.keys()}
    else:
        count = count_text(region.units, unit) + " that never filled" * bool(region.censored)
        more = "Orders by zone tell far more." if unit == "locker" else "Use smaller zones."
        why = f"Nothing can be told from only {count}. {more}"
        doubts = {key: why for key in keys if key not in held}
    cautions = list(dict.fromkeys(doubts.values()))

    xi = [in_terms(each[:, 0])["xi"] for each in every]
    if set(xi) != {1} and not (doubts.keys() | held.keys()) & {"outside_distance"}:
        keys.append("xi")
        if max(xi) > 1:
            whom = f"segment {names[np.argmax(xi)]!r}" if mixed else "a zone"
            cautions.append(
                f"Even a locker of weight 1 next door wins under half of {whom}, so the outside "
                "distance is 0 and xi carries the rest."
            )
        if min(xi) < 1:
            cautions.append(
                f"Segment {names[np.argmin(xi)]!r} seems to use a locker however far it is, so its "
                "outside distance is the longest trip and xi carries the rest."
            )
    estimates = {key: None if key in doubts else held.get(key, value[key]) for key in keys}
    intervals: dict[str, Any] = {
        key: None if key in doubts else (held.get(key, low[key]), held.get(key, high[key]))
        for key in keys
    }
    # A gamma that is not told is spread over all that it could be. The others have no bounds.
    varied = {key for key in keys if key not in doubts or key == "gamma"} - held.keys()
    varied |= {"xi"} if "outside_distance" in varied else set()
    drawn = [values[order] for values in region.draws(_DRAWS)] if enough else []
    draws = [_only(in_terms(values[0]), varied) for values in drawn]
    if mixed and enough:
        listed = partial(_segments, region, names, zoned is None)
        estimates["segments"], lows, highs = (
            listed(every[:, :, column], varied & {*keys}) for column in range(3)
        )
        intervals["segments"] = [
            {k: v if k == "name" or v is None else (v, most[k]) for k, v in least.items()}
            for least, most in zip(lows, highs, strict=True)
        ]
        for draw, values in zip(draws, drawn, strict=True):
            draw["segments"] = listed(values, varied)
        for name, each in zip(names, every, strict=True):
            if loose := [key.replace("_", " ") for key in _vague(each, sets) if key in varied]:
                cautions.append(
                    f"The orders say little about the {' and the '.join(loose)} of segment "
                    f"{name!r}. Try the plan across the fit's uncertainty with llptl robust."
                )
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
    far = tuple(ranges[FAR].clip(0, 1).tolist())
    return Judgement(estimates, intervals, stray_share, least, far, draws, cautions, enough)


def _segments(
    region: Region, names: list[str], latent: bool, values: FloatArray, keys: set[str]
) -> list[dict[str, Any]]:
    """Return `Region.values` as the segments of `Assumptions`."""
    return [
        {"name": name, "share": float(row[SHARE].clip(0, 1)) if latent else None}
        | _only(region.for_plans(row), keys & _OWN)
        for name, row in zip(names, values, strict=True)
    ]


def _only(values: dict[str, Any], keys: Container[str]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key in keys}


def _vague(ranges: FloatArray, sets: ChoiceSets) -> list[str]:
    """Return which of a segment's own numbers the orders bound only loosely."""
    _, least, most = ranges[ALPHA]
    alpha = bool(most > _WIDEST_ALPHA * least)
    outside = sets.has_outside and (alpha or bool(np.ptp(ranges[LEVEL]) > _WIDEST_LEVEL))
    return ["alpha"] * alpha + ["outside_distance"] * outside


def _doubts(region: Region, sets: ChoiceSets, ranges: FloatArray) -> dict[str, str]:
    vague, doubts = _vague(ranges, sets), {}
    if "alpha" in vague:
        doubts["alpha"] = (
            "The orders cannot tell alpha: either distance hardly matters, or too few of them "
            "show a choice between options at different distances."
        )

    if not sets.has_outside:
        doubts["outside_distance"] = (
            "The orders cannot tell the outside distance: none of them took the outside option. "
            "Add the home deliveries, or --rest-outside if the zones' demand counts all parcels."
        )
    elif "outside_distance" in vague:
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
