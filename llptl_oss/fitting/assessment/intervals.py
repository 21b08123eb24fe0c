"""From the points of a search to estimates, 95% intervals and draws.

The intervals are those of the profile likelihood. Each point that is nearly as likely as the best
adds its own sandwich interval, shortened by how far it falls behind. Where the model is wrong,
the likelihood of a log can have several peaks, so the interval also takes in the thresholds that
come out best when zones are resampled.
"""

import math
from itertools import compress
from typing import Any

import numpy as np
from scipy import special

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.fitting.likelihood.parameters import (
    ALPHA,
    ALPHAS,
    EXPONENT,
    FAR,
    FAR_LOCKER,
    LEVEL,
    LEVELS,
    PER_SEGMENT,
    SHARE,
    SHARES,
    STRAY,
    THRESHOLD,
    detour_of,
)
from llptl_oss.fitting.search.contest import ENDS, Contest
from llptl_oss.fitting.search.profile import STEP_CUTOFF
from llptl_oss.fitting.search.scoring import Point

END_CUTOFF = 12.0
"""Twice the log-likelihood by which the threshold must beat an end. The best of many thresholds,
with a stray share to match, gains something by luck alone."""

BREAK_EVEN, LOG_XI = SHARE + 1, SHARE + 2
"""Places after one segment's parameters, for a locker of weight 1: where its utility is 0, on the
scale of the utility's origin, and minus its utility at distance 0."""

_NORMAL = 1.959964
_LARGEST_THRESHOLD = 30.0
_LEAST_LOG_XI = -20.0
_RESAMPLES = 400
_FURTHEST_LEVEL = 3.0
"""The most that a draw moves one of several segments. The orders may hardly bound a small one."""


class Region:
    """The parameters that the data does not rule out, under one kind of decay."""

    def __init__(self, contest: Contest) -> None:
        self.held, self.utility = contest.held, contest.likelihood.utility
        self._longest = float(contest.likelihood.sets.lockers.distance.max())
        self._latent = contest.likelihood.mixture.zone_segment is None
        profiles = {name: each for name, each in contest.profiles.items() if each.points}
        if THRESHOLD in self.held and "threshold" in profiles:
            profiles = {"threshold": profiles["threshold"]}
        self.model = max(profiles, key=lambda name: profiles[name].best.log_likelihood)
        self.best = profiles[self.model].best
        fitted = len(self.best.parameters) - len(self.held) - (self.held.get(THRESHOLD) == math.inf)
        time, self.censored = contest.likelihood.mixture.time_on_offer, 0
        if time is not None and contest.likelihood.sets.chosen is None:
            self.censored = int((time < 1).sum())  # the total of a full locker tells nothing
        self.units = contest.likelihood.units - self.censored
        self.spare = self.units - fitted
        """Units less parameters: the degrees of freedom."""
        self._reach = float(special.stdtrit(max(self.spare, 1), 0.975))
        self._scale = self.best.dispersion * (self._reach / _NORMAL) ** 2
        # Totals add up the steps of many zones, which makes their likelihood all but smooth.
        self.cutoff = _NORMAL**2 if contest.likelihood.sets.chosen is None else STEP_CUTOFF
        self._all_ends = ends = {name: profiles[name].best for name in ENDS if name in profiles}
        self._ends = {name: end for name, end in ends.items() if self.deficit(end) <= END_CUTOFF}
        if self._ends:
            self.model = min(self._ends, key=lambda name: self.deficit(ends[name]))
        self.point = profiles[self.model].best
        self._points = [point for profile in profiles.values() for point in profile.points]
        self._line = profiles["threshold"].line if "threshold" in profiles else {}
        self._candidates = sorted([*self._line.values(), *ends.values()], key=_detour)
        self._wins = np.zeros(len(self._candidates))
        """The part of the resamples in which each is the best."""
        if self._line and contest.likelihood.sets.chosen is not None:
            self._wins = _wins(self._candidates)

    def deficit(self, point: Point) -> float:
        """Return twice the log-likelihood that a point lacks, allowing for the dispersion."""
        return 2 * (self.best.log_likelihood - point.log_likelihood) / self._scale

    def ranges(self) -> FloatArray:
        """Return segments × the places of `values` × the estimate, the least and the most."""
        reaches = [(self.point, 1.0), *((end, 0.0) for end in self._ends.values())]
        reaches += [(point, 1 - self.deficit(point) / self.cutoff) for point in self._points]
        below = np.cumsum(self._wins)
        middle = (self._wins > 0) & (below > 0.025) & (below - self._wins < 0.975)
        reaches += [(point, 0.0) for point in compress(self._candidates, middle)]
        limits = []
        for point, left in reaches:
            if left >= 0:
                values, errors = self.values(point.parameters), self._errors(point)
                reach = errors * self._reach * math.sqrt(left)
                limits += [values - reach, values + reach]
        values = self.values(self.point.parameters)
        return np.stack([values, np.min(limits, axis=0), np.max(limits, axis=0)], axis=2)

    def draws(self, count: int) -> list[FloatArray]:
        """Return `values` at the estimate, then at points drawn in proportion to their likelihood.

        Before the data, each end has a quarter of the chance, and 1 / (1 + gamma) is even over
        the rest. A point that often wins a resample is drawn about that often.
        """
        points = self._candidates or [self.point]
        least = np.exp(
            -np.array([_detour(point) for point in points]) * self.best.parameters[ALPHA]
        )
        chance = np.diff([-1, *-(least[1:] + least[:-1]) / 2, 0]) / 2 + 1e-12
        chance += 0.25 * np.isin(least, [0, 1])
        weight = special.softmax(np.log(chance) - [self.deficit(point) / 2 for point in points])
        if self._wins.any():
            weight = np.maximum(weight, self._wins)
        random = np.random.default_rng(0)
        drawn, moved = [self.point.parameters], [ALPHA, EXPONENT, LEVEL, STRAY]
        moved += [p for p in range(FAR, len(drawn[0])) if p not in {*self.held, *moved}]
        for place in random.choice(len(points), count - 1, p=weight / weight.sum()):
            centre, covariance = points[place].parameters, points[place].covariance
            step, covariance = np.zeros(len(centre)), covariance[np.ix_(moved, moved)]
            step[moved] = random.multivariate_normal(step[moved], covariance, check_valid="ignore")
            if len(centre[ALPHAS]) > 1:
                step[LEVELS] = step[LEVELS].clip(-_FURTHEST_LEVEL, _FURTHEST_LEVEL)
                step[ALPHAS] = np.minimum(step[ALPHAS], 2 * centre[ALPHAS])
            parameters = centre + step * self._reach / _NORMAL
            for part in (ALPHAS, SHARES):
                parameters[part] = np.maximum(parameters[part], centre[part] / 10)
            surest = ALPHA + PER_SEGMENT * _surest(points[place])
            moved_with = centre[THRESHOLD] / centre[surest] * parameters[surest]
            parameters[THRESHOLD] = self.held.get(THRESHOLD, moved_with)
            drawn.append(parameters)
        return [self.values(parameters) for parameters in drawn]

    def profile(self) -> list[tuple[float, float]]:
        """Return gammas, each with how far its best log-likelihood is below the best of all.

        Near a point of the search, gamma can also be reached by moving alpha. Further off, the
        profile is drawn straight from one point to the next.
        """
        if THRESHOLD in self.held or not self._line:
            return []
        points = [*self._line.values(), self.best]
        at = np.array([point.parameters[THRESHOLD] for point in points])
        error = np.array([self._errors(point)[0, THRESHOLD] for point in points])
        drop = self.best.log_likelihood - np.array([point.log_likelihood for point in points])
        beside = at[-1] + error[-1] * np.array([-8, -4, -2, -1, 1, 2, 4, 8])
        known = (at > 0) & (at < _LARGEST_THRESHOLD)
        wanted = np.union1d(at[known], beside[(beside > 0) & (beside < _LARGEST_THRESHOLD)])
        steps = (wanted[:, None] - at[known]) / np.maximum(error[known], 1e-12)
        least = (drop[known] + self.best.dispersion * steps**2 / 2).min(axis=1, initial=math.inf)
        rising = np.argsort(at)
        least = np.minimum(least, np.interp(wanted, at[rising], drop[rising]))
        found = dict(zip(map(gamma_of, wanted), least.tolist(), strict=True))
        for name, end in self._all_ends.items():
            found[ENDS[name]] = self.best.log_likelihood - end.log_likelihood
        return sorted(found.items())

    def assumptions(self, values: FloatArray) -> dict[str, Any]:
        """Return one segment's `values` in the terms of `Assumptions`.

        Where even a locker next door wins under half, no outside distance fits at xi 1. It is then
        0, and xi is what makes up the difference.
        """
        alpha, distance = max(float(values[ALPHA]), 0.0), self.utility.distance(values[BREAK_EVEN])
        return {
            "alpha": alpha,
            "outside_distance": max(float(distance), 0.0),
            "xi": 1.0
            if self.utility.decay == "power"
            else math.exp(np.clip(values[LOG_XI], 0, 200)),
            "gamma": gamma_of(values[THRESHOLD]),
            "weight_exponent": max(float(values[EXPONENT]), 0.0),
        }

    def for_plans(self, values: FloatArray) -> dict[str, Any]:
        """As `assumptions`, for one of several segments, which may all but always use a locker.

        A plan would take an outside distance beyond every trip for a slip, so xi falls instead.
        """
        found = self.assumptions(values)
        if found["outside_distance"] > self._longest > 0:
            longest = self.utility.origin - float(self.utility.closeness(np.array(self._longest)))
            log_xi = max(values[ALPHA] * (longest - values[BREAK_EVEN]), _LEAST_LOG_XI)
            found |= {"outside_distance": self._longest, "xi": math.exp(log_xi)}
        return found

    def values(self, parameters: FloatArray) -> FloatArray:
        """Return a row a segment: its parameters as if it were the first, and the two after.

        `SHARE` is then its part of those who choose from home, and `FAR` the whole far share.
        """
        utility, own = self.utility, parameters[ALPHA:].reshape(-1, PER_SEGMENT)
        values = np.zeros((len(own), LOG_XI + 1))
        values[:, :ALPHA], values[:, ALPHA:BREAK_EVEN] = parameters[:ALPHA], own
        level = parameters[LEVELS] - parameters[EXPONENT] * utility.log_weight
        values[:, BREAK_EVEN] = utility.origin + level / parameters[ALPHAS]
        values[:, LOG_XI] = -utility.origin * parameters[ALPHAS] - level
        values[:, STRAY] *= math.isfinite(parameters[THRESHOLD])
        at_home = parameters[SHARES].sum() if self._latent else 1.0
        far = parameters[FAR] + parameters[FAR_LOCKER]
        values[:, SHARE], values[:, FAR] = parameters[SHARES] / at_home, far / (far + at_home)
        return values

    def _errors(self, point: Point) -> FloatArray:
        """Return the standard errors of `values`, by the delta method."""
        centre, covariance = point.parameters.copy(), point.covariance
        centre[THRESHOLD] = min(centre[THRESHOLD], _LARGEST_THRESHOLD)
        steps = 1e-6 * np.where(centre == 0, 1, np.abs(centre))
        steps[LEVELS] = 1e-6
        gradients = np.stack(
            [self.values(centre + step) - self.values(centre - step) for step in np.diag(steps)], 2
        ) / (2 * steps)
        errors = np.sqrt(np.maximum((gradients @ covariance * gradients).sum(axis=2), 0))
        if THRESHOLD not in self.held and math.isfinite(threshold := point.parameters[THRESHOLD]):
            surest = _surest(point)
            errors[:, THRESHOLD] = threshold / centre[ALPHAS][surest] * errors[surest, ALPHA]
        return errors


def _surest(point: Point) -> int:
    """The threshold is any segment's alpha times its detour. Return the best known one."""
    return int(np.argmin(point.covariance.diagonal()[ALPHAS] / point.parameters[ALPHAS] ** 2))


def _detour(point: Point) -> float:
    return detour_of(point.parameters)


def _wins(points: list[Point]) -> FloatArray:
    by_unit = np.column_stack([point.by_unit - points[0].by_unit for point in points])
    whole, random = np.array([point.log_likelihood for point in points]), np.random.default_rng(0)
    best = [
        np.argmax(whole + (random.poisson(1, len(by_unit)) - 1) @ by_unit)
        for _ in range(_RESAMPLES)
    ]
    return np.bincount(best, minlength=len(points)) / _RESAMPLES


def gamma_of(threshold: float) -> float:
    return math.inf if threshold > _LARGEST_THRESHOLD else math.expm1(max(threshold, 0))
