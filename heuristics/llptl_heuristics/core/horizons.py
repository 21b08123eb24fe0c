"""How far down its list each zone needs to look, judged from a good plan.

A list has three parts. *Near* sites matter one by one. *Far* ones matter only in bulk. The *rest*
is too weak to compete with what the zone could fall back on, or to matter at all. A poor guide
makes the search or a bound weaker, never wrong.
"""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.instance import TIE_TOLERANCE, Choice, Instance
from llptl_heuristics.core.offers import OpenSites, best_window, room_for_sites
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import Span, ThreadPool

_BANDS_PER_WINDOW = 3
_PLATEAU = 1 - 1e-6
"""The rest never starts between sites so alike, or a zone would have its best for nothing."""


class Detail(NamedTuple):
    """How much of each list is kept apart."""

    near: int
    """No site is far before this many."""
    grain: float
    """Nor if it is over this part of the weight that the guiding plan offers the zone."""
    spares: int
    """The fallback is the zone's offer once it has lost this many of its best open sites."""
    negligible: float
    """A rest that cannot bring a zone more revenue than this does not matter."""


class Horizons(NamedTuple):
    """By zone. Forbidden sites are not counted."""

    far: OffsetArray
    rest: OffsetArray
    """The pairs at which those two parts start."""
    rest_weight: FloatArray
    """The most that the rest can add to one offer."""
    limited: BoolArray
    """Whether `max_offered` is likely to bind. Then no site is far."""


class _Scratch(NamedTuple):
    allowed: OpenSites
    opened: OpenSites
    detail: Detail


def first_detail(instance: Instance, negligible: float) -> Detail:
    """All zones together may lose `negligible` revenue."""
    return Detail(
        PARAMETERS.near_sites, 1 / PARAMETERS.near_sites, 2, negligible / len(instance.value)
    )


def horizons_of(instance: Instance, plan: BoolArray, detail: Detail, pool: ThreadPool) -> Horizons:
    """Split each zone's list. Once `pool.stop` is set, the result is not to be used."""
    zones, ends = len(instance.value), instance.zone_start[:-1]
    horizons = Horizons(ends.copy(), ends.copy(), np.zeros(zones), np.zeros(zones, dtype=np.bool_))

    def split(span: Span) -> None:
        scratch = _Scratch(room_for_sites(instance), room_for_sites(instance), detail)
        _split(instance, plan, scratch, span, horizons)

    pool.share_out(instance.zone_start, split)
    return horizons


@kernel
def band_width(choice: Choice) -> float:
    """Return the ratio of attractions within which far sites may be merged."""
    return choice.ratio ** (1 / _BANDS_PER_WINDOW)


@kernel
def _split(
    instance: Instance, plan: BoolArray, scratch: _Scratch, span: Span, horizons: Horizons
) -> None:
    pair, attraction, ranked = scratch.allowed.pairs, scratch.allowed.ranked, scratch.opened.ranked
    choice, width, detail = instance.choice, band_width(instance.choice), scratch.detail
    for zone in range(span.first, span.end):
        if span.stop[0]:
            return
        count, opened = 0, 0
        for entry in range(instance.zone_start[zone], instance.zone_start[zone + 1]):
            pair[count] = entry
            attraction[count] = ranked[opened] = instance.attraction[entry]
            count += not instance.rules.forbidden[instance.site[entry]]
            opened += plan[instance.site[entry]]
        pair[count] = instance.zone_start[zone + 1]
        weight, top, end = best_window(ranked, 0, opened, choice)
        fallback = best_window(ranked, min(detail.spares, opened), opened, choice)[0]
        limited = choice.max_offered < min(count, 2 * (end - top) + 4)
        rest, enough = count, detail.spares + choice.max_offered
        while limited and enough <= opened and rest and attraction[rest - 1] < ranked[enough - 1]:
            rest -= 1
        least = detail.negligible / instance.value[zone] if instance.value[zone] else np.inf
        rest, horizons.rest_weight[zone] = _find_rest(scratch, count, rest, fallback, least, choice)
        far = rest if limited or choice.ratio <= 1.0 + TIE_TOLERANCE else min(rest, detail.near)
        while far < rest and (
            attraction[far] > detail.grain * weight
            or attraction[far] > width * attraction[min(far + 2, count - 1)]  # too few to merge
        ):
            far += 1
        horizons.far[zone], horizons.rest[zone] = pair[far], pair[rest]
        horizons.limited[zone] = limited


@kernel
def _find_rest(
    scratch: _Scratch, count: int, latest: int, fallback: float, least: float, choice: Choice
) -> tuple[int, float]:
    """Return where the rest starts, at `latest` or before, and its heaviest window.

    It grows while it is lighter than `least`, or every window that reaches into it is lighter than
    the fallback. Sums run from the weak end, so that none is lost in a larger one.
    """
    attraction, suffix = scratch.allowed.ranked, scratch.allowed.spare
    rest, suffix[count] = count, 0.0
    for top in range(count - 1, -1, -1):  # skip the sites that are far too weak, all together
        suffix[top] = suffix[top + 1] + attraction[top]
        if 16 * suffix[top] > fallback:
            break
        rest -= choice.ratio * attraction[rest - 1] < attraction[top]
    end, heaviest, found = count, suffix[rest] * (1 + 1e-14), (count, 0.0)
    leader, leader_end, touching = rest, count, 0.0
    while rest > 0:
        while leader > 0 and attraction[leader - 1] <= choice.ratio * attraction[rest - 1]:
            leader -= 1
            suffix[leader] = suffix[leader + 1] + attraction[leader]
            while attraction[leader] > choice.ratio * attraction[leader_end - 1]:
                leader_end -= 1
            weight = suffix[leader] - suffix[min(leader_end, leader + choice.max_offered)]
            touching = max(touching, weight)
        while attraction[rest - 1] > choice.ratio * attraction[end - 1]:
            end -= 1
        weight = suffix[rest - 1] * (1 + 1e-14) - suffix[min(end, rest - 1 + choice.max_offered)]
        weight = max(heaviest, weight)
        if rest <= latest and weight > least and min(1.2, choice.ratio) * touching > fallback:
            break
        rest, heaviest = rest - 1, weight
        if rest == 0 or attraction[rest] <= _PLATEAU * attraction[rest - 1]:
            found = rest, heaviest
    return found
