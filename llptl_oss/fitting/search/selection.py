"""Which mixture to keep: a far share or one more class must predict zones left out better."""

import math
from collections.abc import Callable

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.fitting.likelihood.parameters import SHARES
from llptl_oss.fitting.search.mixtures import Candidate

CLEAR = 2.0
"""Standard errors by which a model must predict better."""

_LEAST_GAIN = 5e-4
"""In log-likelihood per order. A very long log shows differences too small to move a plan."""
_OUT_OF_THE_RUNNING = 0.01
"""A kind of decay that is so far behind, per order, is not tried further."""

Family = list[Candidate]
"""One mixture under each kind of decay, the likeliest first."""


def select(simplest: Family, most_classes: int, announce: Callable[[str], None]) -> Family:
    """Try ever richer mixtures, and return the last that is clearly better than those before."""
    kept = simplest
    for classes in range(1, most_classes + 1):
        families = [kept]
        if classes > 1:
            announce(f"looking for {classes} kinds of customer")
            families = [ranked([_with_another_class(each) for each in kept])]
            if _gains(families[0], kept):
                # The new class may only have led the others to a higher peak.
                fewer = families[0][0].without_smallest_class().fitted()
                kept = [fewer] if _gains([fewer], kept) else kept
        if classes == 1 or _gains(families[0], kept):
            announce("looking for pickups far from home")
            running = families[0] if classes == 1 else in_the_running(families[0])
            families.append(
                ranked([each.with_far_share(not each.far).fitted() for each in running])
            )
        for family in sorted(families, key=lambda family: family[0].far):
            if _gains(family, kept):
                gain, error = difference(family[0].held_out, kept[0].held_out)
                kept = family if gain > max(CLEAR * error, _least_gain(kept)) else kept
        if kept[0].segments < classes:
            break
        # Classes with exponential decay look like one with power decay, but not the reverse.
        kept = in_the_running(kept, "exponential" if classes == 1 else None)
    return kept


def in_the_running(family: Family, spared: str | None = None) -> Family:
    least = family[0].log_likelihood - _OUT_OF_THE_RUNNING * family[0].likelihood.sets.order_count
    return [
        each
        for each in family
        if each.log_likelihood >= least or each.likelihood.utility.decay == spared
    ]


def difference(ahead: FloatArray, behind: FloatArray) -> tuple[float, float]:
    """Return the sum of the units' differences, and its standard error."""
    gain = ahead - behind
    return float(gain.sum()), float(gain.std(ddof=1)) * math.sqrt(len(gain))


def _with_another_class(found: Candidate) -> Candidate:
    largest = int(np.argmax(found.parameters[SHARES]))
    return found.with_class_split(largest).fitted(twice=True)


def _gains(family: Family, kept: Family) -> bool:
    """What gains too little on the zones that it was fitted to need not be tried on others."""
    return family[0].log_likelihood - kept[0].log_likelihood > _least_gain(kept)


def _least_gain(family: Family) -> float:
    return max(_LEAST_GAIN * family[0].likelihood.sets.order_count, CLEAR)


def ranked(family: Family) -> Family:
    return sorted(family, key=lambda each: -each.log_likelihood)
