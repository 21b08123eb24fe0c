"""The threshold model and its two ends, fitted under one kind of decay and tried on new units."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.fitting.choice_sets import ChoiceSets, Ranking
from llptl_oss.fitting.likelihood import Likelihood, likelihood_of
from llptl_oss.fitting.profile import Profile
from llptl_oss.fitting.scoring import Held
from llptl_oss.fitting.utility import ALPHA, EXPONENT, LEVEL, THRESHOLD, Utility
from llptl_oss.territory.decay import NEAREST

FOLDS = 5

ENDS = {"logit": math.inf, "nearest": 0.0}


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
        held = {
            ALPHA: given.alpha,
            EXPONENT: given.weight_exponent if sets.weighted else 0.0,
            LEVEL: None if sets.has_outside and outside is None else 0.0,
            THRESHOLD: None if given.gamma is None else math.log1p(given.gamma),
        }
        self.held: Held = {place: value for place, value in held.items() if value is not None}

    def run(self, rank_again: Callable[[Ranking], ChoiceSets]) -> None:
        sets, utility = self.likelihood.sets, self.likelihood.utility
        alpha = 1.5 if self.decay == "power" else 1 / (float(sets.nearest.mean()) or 1.0)
        pilot = self._profile("logit").search(np.array([alpha, 0.5, 0, 0.05, math.inf])).parameters
        if sets.thinned and sets.weighted:
            # Runs of lockers that are about as attractive make for the steadiest sums.
            worth = pilot[EXPONENT] / pilot[ALPHA]
            sets = rank_again(lambda away, weight: -utility.closeness(away) - worth * weight)
        self.likelihood = likelihood_of(sets, utility._replace(floor=self._floor(pilot)))
        for _ in range(3):
            self._search(pilot)
            leader = max(self.profiles.values(), key=lambda each: each.best.log_likelihood)
            floors = self.likelihood.utility.floor, self._floor(leader.best.parameters)
            affected = np.average(sets.nearest < max(floors), weights=sets.demand)
            if affected * (max(floors) - min(floors)) <= 1e-3 * min(floors):
                break
            self.likelihood = likelihood_of(sets, utility._replace(floor=floors[1]))
        self.finished = True

    def held_out(self, model: str) -> FloatArray:
        """Return each unit's log-likelihood under a fit to the folds that it is not in."""
        likelihood = self.profiles[model].likelihood
        fold = np.random.default_rng(0).permutation(likelihood.units) % FOLDS
        start = self.profiles["logit" if model == "threshold" else model].best.parameters
        by_unit = np.empty(likelihood.units)
        for left_out in range(FOLDS):
            weights = (fold != left_out).astype(float)
            fitted = self._profile(model, weights, likelihood).search(start).parameters
            by_unit[weights == 0] = likelihood(fitted, weights).by_unit[weights == 0]
        return by_unit

    def _search(self, pilot: FloatArray) -> None:
        for model in self._given.models:
            self.profiles[model] = self._profile(model)
            self.profiles[model].search(pilot)

    def _profile(
        self, model: str, weights: FloatArray | None = None, likelihood: Likelihood | None = None
    ) -> Profile:
        held = {**self.held, THRESHOLD: ENDS[model]} if model in ENDS else self.held
        return Profile(likelihood or self.likelihood, held, self._tick, weights)

    def _floor(self, parameters: FloatArray) -> float:
        """Power decay stops at a part of the outside distance, which is itself being fitted."""
        utility = self.likelihood.utility
        if self.decay != "power":
            return utility.floor
        if not self.likelihood.sets.has_outside:
            given = self._given.outside_distance
            return utility.floor if given is None else NEAREST * given
        typical = float(self.likelihood.sets.nearest.mean()) or 1.0
        return NEAREST * min(utility.distance(utility.break_even(parameters)[0]), 30 * typical)
