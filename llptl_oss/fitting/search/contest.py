"""The threshold model and its two ends, fitted under one kind of decay and tried on new units."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.fitting.likelihood.choice_sets import ChoiceSets, Ranking
from llptl_oss.fitting.likelihood.likelihoods import Likelihood, likelihood_of
from llptl_oss.fitting.likelihood.parameters import ALPHA, EXPONENT, LEVEL, THRESHOLD, one_segment
from llptl_oss.fitting.likelihood.utility import Utility
from llptl_oss.fitting.search.mixtures import Candidate, cross_validated, held_under
from llptl_oss.fitting.search.profile import Profile
from llptl_oss.fitting.search.scoring import Held
from llptl_oss.territory.building.decay import NEAREST

ENDS = {"logit": math.inf, "nearest": 0.0}
NAMES = {"threshold": "threshold", "nearest": "nearest locker", "logit": "plain logit"}


class Given(NamedTuple):
    """What the user holds fixed."""

    gamma: float | None
    alpha: float | None
    outside_distance: float | None
    decay: str | None
    weight_exponent: float | None

    @property
    def models(self) -> list[str]:
        """The models to fit. Plain logit is first, as the others start from it."""
        ends = [name for name, gamma in ENDS.items() if gamma == self.gamma]
        return ends or [*ENDS, "threshold"]


class Contest:
    """The models under one kind of decay. `profiles` fills as they are fitted."""

    def __init__(
        self, sets: ChoiceSets, decay: str, given: Given, tick: Callable[[], None]
    ) -> None:
        self.decay, self._given, self._tick = decay, given, tick
        outside = given.outside_distance if sets.has_outside else None
        self.likelihood = likelihood_of(sets, Utility.centred(sets, decay, outside))
        self.profiles: dict[str, Profile] = {}
        self.finished = False
        self._smooth: dict[str, Candidate] = {}
        held = {
            ALPHA: given.alpha,
            EXPONENT: given.weight_exponent if sets.weighted else 0.0,
            LEVEL: None if sets.has_outside and outside is None else 0.0,
            THRESHOLD: None if given.gamma is None else math.log1p(given.gamma),
        }
        fixed = {place: value for place, value in held.items() if value is not None}
        self.held: Held = held_under(self.likelihood.mixture, 1, fixed)

    @property
    def leader(self) -> Profile:
        return max(self.profiles.values(), key=lambda each: each.best.log_likelihood)

    def run(self, rank_again: Callable[[Ranking], ChoiceSets]) -> None:
        """Fit one kind of customer, from nothing."""
        sets, utility = self.likelihood.sets, self.likelihood.utility
        alpha = 1.5 if self.decay == "power" else 1 / (float(sets.nearest.mean()) or 1.0)
        start = one_segment(alpha, 0.5, 0, 0.05, math.inf)
        pilot = self._profile("logit", self.likelihood).search(start).parameters
        if sets.thinned and sets.weighted:
            # Runs of lockers that are about as attractive make for the steadiest sums.
            worth = pilot[EXPONENT] / pilot[ALPHA]
            sets = rank_again(lambda away, weight: -utility.closeness(away) - worth * weight)
        self.likelihood = likelihood_of(sets, utility._replace(floor=self._floor(pilot)))
        for _ in range(3):
            for model in self._given.models:
                self.profiles[model] = self._profile(model, self.likelihood)
                self.profiles[model].search(pilot)
            floors = self.likelihood.utility.floor, self._floor(self.leader.best.parameters)
            affected = np.average(sets.nearest < max(floors), weights=sets.demand)
            if affected * (max(floors) - min(floors)) <= 1e-3 * min(floors):
                break
            self.likelihood = likelihood_of(sets, utility._replace(floor=floors[1]))
        self.finished = True

    def run_from(self, mixed: Candidate) -> None:
        """Fit a mixture, from its best point under a soft threshold."""
        self.likelihood, self.held = mixed.likelihood, mixed.held
        for model in reversed(self._given.models):
            smooth = mixed.at_end(ENDS[model]) if model in ENDS else mixed
            sharp = smooth.likelihood.mixed(smooth.likelihood.mixture._replace(softness=0.0))
            self._smooth[model] = smooth
            self.profiles[model] = self._profile(model, sharp)
            self.profiles[model].search(smooth.parameters)
        self.finished = True

    def held_out(self, model: str) -> FloatArray:
        """Return each unit's log-likelihood under a fit to the folds that it is not in."""
        if self._smooth:
            return self._smooth[model].held_out
        likelihood = self.profiles[model].likelihood
        start = self.profiles["logit" if model == "threshold" else model].best.parameters

        def scored(weights: FloatArray) -> FloatArray:
            fitted = self._profile(model, likelihood, weights).search(start).parameters
            return likelihood(fitted, weights).by_unit

        return cross_validated(scored, likelihood.units)

    def _profile(
        self, model: str, likelihood: Likelihood, weights: FloatArray | None = None
    ) -> Profile:
        held = {**self.held, THRESHOLD: ENDS[model]} if model in ENDS else self.held
        return Profile(likelihood, held, self._tick, weights, close=bool(self._smooth))

    def _floor(self, parameters: FloatArray) -> float:
        """Power decay stops at a part of the outside distance, which is itself being fitted."""
        utility = self.likelihood.utility
        if self.decay != "power":
            return utility.floor
        if not self.likelihood.sets.has_outside:
            given = self._given.outside_distance
            return utility.floor if given is None else NEAREST * given
        typical = float(self.likelihood.sets.nearest.mean()) or 1.0
        return NEAREST * min(utility.distance(utility.break_even(parameters)), 30 * typical)


def leaders(contests: list[Contest]) -> dict[str, Contest]:
    """Return each model that was fitted, with the kind of decay that suits it best."""
    found = {}
    for model in NAMES:
        if tried := [c for c in contests if model in c.profiles and c.profiles[model].points]:
            values = [contest.profiles[model].best.log_likelihood for contest in tried]
            found[model] = tried[int(np.argmax(values))]
    return found
