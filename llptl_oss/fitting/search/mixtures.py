"""Fitting a mixture: segments, a far share, and lockers that were sometimes full.

Each segment has a step of its own in the likelihood, and a search over them all would be slow. So
the threshold is smoothed, less and less (Horowitz, 1992), and scoring finds every parameter at
once. What has a value for each locker is refitted between the climbs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.fitting.likelihood.likelihoods import Likelihood, Mixture, OrderLikelihood
from llptl_oss.fitting.likelihood.parameters import (
    ALPHA,
    ALPHAS,
    FAR,
    FAR_LOCKER,
    FULL,
    LEVEL,
    PER_SEGMENT,
    SHARE,
    SHARES,
    STRAY,
    THRESHOLD,
)
from llptl_oss.fitting.search.profile import Profile
from llptl_oss.fitting.search.scoring import Held, climb, placed
from llptl_oss.territory.segments import ZoneSegments

FOLDS = 5

_SOFTNESS = (0.6, 0.2, 0.05)
"""Much finds the peak from afar, and little moves it least."""
_ROUGH, _FINE, _SETTLED = 2e-5, 0.1, 1.0
"""Tolerances on the log-likelihood: for each order on the way; at the end; between refits."""
_MOST_ROUNDS = 8
_MOST_TRIALS, _MOST_TRIALS_IN_A_FOLD = 20, 3
"""Of one climb. A class that the orders do not call for can drift for long, and gain nothing."""
_FRESH = {THRESHOLD: 1.2, STRAY: 0.05}
"""Many strays round a narrow threshold can mimic a class, so this is a second start for
whatever is not within a factor of 2 of it."""
_LEAST_TIME = 1e-3
_SPLIT = 1.6
"""A class splits into two with its alpha times this and over this."""


@dataclass(frozen=True)
class Candidate:
    """A mixture, and parameters for it."""

    likelihood: Likelihood
    parameters: FloatArray
    held: Held
    full: BoolArray
    """The lockers whose time on offer is fitted."""
    tick: Callable[[], None]
    log_likelihood: float = -math.inf

    @classmethod
    def of(
        cls,
        plain: Profile,
        held: Held,
        zoned: ZoneSegments | None,
        full: BoolArray,
        tick: Callable[[], None],
    ) -> "Candidate":
        """Return a start for the mixture that the input gives, from one kind of customer."""
        parameters, zones = plain.best.parameters, plain.likelihood.sets.zones
        others = np.tile(parameters[ALPHA:], len(zoned.names) - 1 if zoned else 0)
        return cls(plain.likelihood, parameters, held, full, tick).restarted(
            np.append(parameters, others),
            zone_segment=zoned.index[zones].astype(np.int32) if zoned else None,
            time_on_offer=np.ones(len(full)) if full.any() else None,
        )

    @property
    def segments(self) -> int:
        return len(self.parameters[ALPHAS])

    @property
    def far(self) -> bool:
        return self.likelihood.mixture.far_use is not None

    @cached_property
    def held_out(self) -> FloatArray:
        """Each unit's log-likelihood under a fit to the folds that it is not in."""

        def scored(weights: FloatArray) -> FloatArray:
            # A locker's time on offer comes from its total, and cannot be left out by zone.
            start = _with_far_use(self, weights)
            found = _climbed(start, _FINE, weights, _MOST_TRIALS_IN_A_FOLD)
            return found.likelihood(found.parameters, weights).by_unit

        return cross_validated(scored, self.likelihood.units)

    def fitted(self, twice: bool = False) -> "Candidate":
        """Return the best point from these parameters and, if `twice`, from a fresh threshold."""
        peaks = [_annealed(self, self.held)]
        threshold, stray = self.parameters[[THRESHOLD, STRAY]]
        ordinary = stray < 2 * _FRESH[STRAY] and 0.5 < threshold / _FRESH[THRESHOLD] < 2
        if twice and not ordinary and THRESHOLD not in self.held:
            fresh = replace(self, parameters=placed(self.parameters, _FRESH))
            peaks.append(_annealed(fresh, {**self.held, STRAY: _FRESH[STRAY]}))
        return _settled(max(peaks, key=lambda peak: peak.log_likelihood))

    def at_end(self, threshold: float) -> "Candidate":
        """Return the best point with the threshold at 0 or at infinity."""
        return _settled(replace(self, held={**self.held, THRESHOLD: threshold}))

    def with_far_share(self, wanted: bool) -> "Candidate":
        """Return a start for the same segments, with a far share or without."""
        parameters = self.parameters.copy()
        parameters[[FAR, FAR_LOCKER]] = 0.02 * parameters[SHARES].mean() * wanted, 0
        use = self.likelihood.sets.usable.astype(float) if wanted else None
        return self.restarted(parameters, far_use=use)

    def with_class_split(self, segment: int) -> "Candidate":
        """Return a start with one more latent class."""
        parameters, first = self.parameters.copy(), PER_SEGMENT * segment
        parameters[SHARE + first] /= 2
        twin = parameters[ALPHA + first : SHARE + first + 1].copy()
        parameters[ALPHA + first] *= _SPLIT
        twin[0] /= _SPLIT
        if ALPHA in self.held:
            twin[LEVEL - ALPHA] -= 1
        return self.restarted(np.append(parameters, twin))

    def without_smallest_class(self) -> "Candidate":
        own = self.parameters[ALPHA:].reshape(-1, PER_SEGMENT)
        kept = np.delete(own, self.parameters[SHARES].argmin(), axis=0)
        return self.restarted(np.append(self.parameters[:ALPHA], kept))

    def restarted(self, parameters: FloatArray, **changes: Any) -> "Candidate":
        """Return a start for another mixture. A threshold at an end would have no gradient."""
        other, parameters = _mixed(self, **changes), parameters.copy()
        parameters[[FAR, FAR_LOCKER, *range(len(parameters))[SHARES]]] /= parameters[SHARE]
        parameters[THRESHOLD] = np.clip(parameters[THRESHOLD], 0.2, 4)
        parameters[STRAY] = np.clip(parameters[STRAY], 0.02, 0.2)
        held = held_under(other.likelihood.mixture, len(parameters[ALPHAS]), self.held)
        if not self.likelihood.sets.has_outside:  # then the two parts of the far share are one
            held = {**held, FAR_LOCKER: 0.0}
        parameters = placed(parameters, held)
        return replace(other, parameters=parameters, held=held, log_likelihood=-math.inf)


def held_under(mixture: Mixture, segments: int, given: Held) -> Held:
    """Return what the user holds, for every segment, and what the mixture has no use for."""
    held = {place: value for place, value in given.items() if place < FAR} | {SHARE: 1.0}
    for first in range(0, PER_SEGMENT * segments, PER_SEGMENT):
        held |= {place + first: given[place] for place in (ALPHA, LEVEL) if place in given}
        if mixture.zone_segment is not None:
            held[SHARE + first] = 1.0
    if mixture.far_use is None:
        held |= {FAR: 0.0, FAR_LOCKER: 0.0}
    if mixture.time_on_offer is None:
        held[FULL] = 1.0
    return held


def cross_validated(scored: Callable[[FloatArray], FloatArray], units: int) -> FloatArray:
    """`scored` fits the units that have weight 1, and returns every unit's log-likelihood."""
    fold, by_unit = np.random.default_rng(0).permutation(units) % FOLDS, np.empty(units)
    for left_out in range(FOLDS):
        by_unit[fold == left_out] = scored((fold != left_out).astype(float))[fold == left_out]
    return by_unit


def _annealed(start: Candidate, held_at_first: Held) -> Candidate:
    found = replace(start, held=held_at_first)
    rough = max(_ROUGH * start.likelihood.sets.order_count, _FINE)
    for softness in _SOFTNESS:
        found = _climbed(_refitted(_mixed(found, softness=softness)), rough)
        found = replace(found, held=start.held)
    return found


def _settled(start: Candidate) -> Candidate:
    found = _climbed(start, _FINE)
    for _ in range(_MOST_ROUNDS * (start.far or bool(start.full.any()))):
        last, found = found, _climbed(_refitted(found), _FINE)
        if abs(found.log_likelihood - last.log_likelihood) < _SETTLED:
            break
    return found


def _climbed(
    start: Candidate,
    tolerance: float,
    weights: FloatArray | None = None,
    trials: int = _MOST_TRIALS,
) -> Candidate:
    weights = np.ones(start.likelihood.units) if weights is None else weights
    parameters = placed(start.parameters, start.held)
    point = climb(start.likelihood, parameters, start.held, weights, tolerance, most_trials=trials)
    start.tick()
    return replace(start, parameters=point.parameters, log_likelihood=point.log_likelihood)


def _refitted(start: Candidate) -> Candidate:
    """A full locker was on offer for as long as makes its fitted orders those that it had."""
    found, sets = _with_far_use(start, np.ones(start.likelihood.units)), start.likelihood.sets
    if (time := found.likelihood.mixture.time_on_offer) is None:
        return found
    expected = found.likelihood.expected(found.parameters)
    fitted = np.maximum(np.bincount(sets.lockers.locker, expected, len(time)), 1e-9)
    time = (time ** found.parameters[FULL] * sets.totals / fitted).clip(_LEAST_TIME, 1)
    found = _mixed(found, time_on_offer=np.where(found.full, time, 1.0))
    return replace(found, parameters=placed(found.parameters, {FULL: 1.0}))


def _with_far_use(start: Candidate, weights: FloatArray) -> Candidate:
    if not (start.far and isinstance(start.likelihood, OrderLikelihood)):
        return start
    return _mixed(start, far_use=start.likelihood.far_use(start.parameters, weights))


def _mixed(start: Candidate, **changes: Any) -> Candidate:
    mixture = start.likelihood.mixture._replace(**changes)
    return replace(start, likelihood=start.likelihood.mixed(mixture))
