"""The likelihood of orders under the threshold Luce model with a stray share.

A zone's lockers are *near* (within the threshold of its best) or *far*. With D the summed
attraction of the near ones and the outside option, F that of the far ones, and s the stray share,
an option's probability is its attraction times a factor that its whole class shares:

    near, or outside:  (1 − s) / D + s / (D + F)            far:  s / (D + F)

So one pass over the pairs, which sums each class's attraction and its moments, gives the
likelihood, its gradient and the Fisher information.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from llptl_heuristics.runtime.arrays import FloatArray, IndexArray
from llptl_oss.fitting.choice_sets import ChoiceSets
from llptl_oss.fitting.utility import STRAY, THRESHOLD, Utility

_TIE = 1e-9
_TINY = 1e-300
_PRODUCTS = np.array([[3, 4, 0], [4, 5, 1], [0, 1, 2]])
"""Where the product of two features stands among a pair's six moments."""


class Evaluation(NamedTuple):
    """A unit is what counts as one independent observation: a zone, or for totals a locker."""

    by_unit: FloatArray
    """Log-likelihoods."""
    scores: FloatArray
    """Each unit's gradient in the first four parameters, with the classes as they are."""
    information: FloatArray
    dispersion: float = 1.0
    """The variance of the scores over the information, if the model is right."""


class _Classes(NamedTuple):
    """Arrays of zones × (near, far). Attraction is relative to `shift`, the zone's top utility."""

    best: FloatArray
    shift: FloatArray
    group: IndexArray
    """For each pair, twice its zone, plus 1 if it is far."""
    relative: FloatArray
    """Each pair's attraction over that of its zone's best locker."""
    moments: FloatArray
    """Attraction times each feature, then times their products, summed over lockers."""
    factor: FloatArray
    slope: FloatArray
    """The gradient of the factor's logarithm."""
    outside: FloatArray
    """The outside option's utility, rivals included."""
    outside_slope: FloatArray


class Likelihood(ABC):
    """What a log of orders and totals by locker have in common."""

    units: int

    def __init__(self, sets: ChoiceSets, utility: Utility) -> None:
        self.sets, self.utility = sets, utility
        zones, lockers = len(sets.demand), sets.lockers
        self._features = utility.features(lockers)
        self._used = [0, 1, 2, 3, 4, 5] if sets.weighted else [0, 2, 3]
        closeness, size, _ = self._features
        moments = [*self._features, closeness * closeness, closeness * size, size * size]
        self._moments = np.column_stack([moments[place] * lockers.number for place in self._used])
        self._length = np.bincount(lockers.zone, minlength=zones)
        self._start = np.cumsum(self._length) - self._length
        self._near_group = 2 * lockers.zone
        self._columns = np.arange(len(lockers.zone) + 1, dtype=np.int32)
        self._rivals = None if sets.rivals is None else utility.features(sets.rivals)

    @abstractmethod
    def __call__(self, parameters: FloatArray, weights: FloatArray) -> Evaluation:
        """Evaluate the parameters. `weights` says how much each unit adds to the information."""

    def expected(self, parameters: FloatArray) -> FloatArray:
        """Return the orders that each pair on the lists is expected to have."""
        return self._expected(self._classes(parameters))

    def _expected(self, classes: _Classes) -> FloatArray:
        scale = self.sets.demand * np.exp(classes.best - classes.shift)
        per_attraction = (classes.factor * scale[:, None]).ravel()
        return per_attraction[classes.group] * classes.relative * self.sets.lockers.number

    def _classes(self, parameters: FloatArray) -> _Classes:
        zones, stray = len(self._start), parameters[STRAY]
        behind = self._utility(self._features, parameters)
        best = np.maximum.reduceat(behind, self._start)
        behind -= np.repeat(best, self._length)
        group = self._near_group + (behind < -parameters[THRESHOLD] - _TIE)
        relative = np.exp(np.maximum(behind, -600, out=behind), out=behind)
        summing = sparse.csc_array((relative, group, self._columns), (2 * zones, len(group)))
        moments = np.zeros((zones, 2, 6))
        moments[:, :, self._used] = (summing @ self._moments).reshape(zones, 2, -1)

        outside, outside_slope = self._outside(parameters)
        shift = np.maximum(best, outside)
        moments *= np.exp(best - shift)[:, None, None]
        staying_home = np.exp(outside - shift)
        near = moments[:, 0, 2] + staying_home
        near_sum = moments[:, 0, :3] + staying_home[:, None] * outside_slope
        total = near + moments[:, 1, 2]
        far_share = moments[:, 1, 2] / total
        mean = (near_sum + moments[:, 1, :3]) / total[:, None]
        far_slope = moments[:, 1, :3] / total[:, None] - far_share[:, None] * mean
        stays = 1 - stray * far_share
        slope = np.empty((zones, 2, 4))
        slope[:, 0, :3] = -near_sum / near[:, None] - far_slope * (stray / stays)[:, None]
        slope[:, 0, STRAY] = -far_share / stays
        slope[:, 1, :3], slope[:, 1, STRAY] = -mean, 1 / stray
        factor = np.column_stack([stays / near, stray / total])
        return _Classes(
            best, shift, group, relative, moments, factor, slope, outside, outside_slope
        )

    def _utility(self, features: FloatArray, parameters: FloatArray) -> FloatArray:
        utility = features[0] * parameters[0]
        if self.sets.weighted:
            utility += features[1] * parameters[1]
        utility += parameters[2]
        return utility

    def _outside(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        zones, rivals = len(self._start), self.sets.rivals
        slope = np.zeros((zones, 3))
        if not self.sets.has_outside:
            return np.full(zones, -np.inf), slope
        total = np.maximum(self.sets.outside_factor, _TINY)
        if rivals is not None and self._rivals is not None:
            pull = rivals.number * np.exp(self._utility(self._rivals, parameters).clip(-600, 600))
            sums = np.column_stack(
                [np.bincount(rivals.zone, pull * f, zones) for f in self._rivals]
            )
            total = total + sums[:, 2]
            slope = sums / total[:, None]
        return np.log(total), slope


class OrderLikelihood(Likelihood):
    """Each zone's orders are multinomial. With no outside orders, over the lockers alone."""

    def __init__(self, sets: ChoiceSets, utility: Utility) -> None:
        super().__init__(sets, utility)
        assert sets.chosen is not None
        self.units, self._chosen = len(sets.demand), sets.chosen
        self._chosen_features = utility.features(sets.chosen)
        self._observed = np.column_stack(
            [self._by_zone(self._chosen.number * feature) for feature in self._chosen_features]
        )

    def __call__(self, parameters: FloatArray, weights: FloatArray) -> Evaluation:
        classes, demand = self._classes(parameters), self.sets.demand
        least = (classes.best - parameters[THRESHOLD] - _TIE)[self._chosen.zone]
        is_far = self._utility(self._chosen_features, parameters) < least
        far = self._by_zone(self._chosen.number * is_far)
        orders = np.column_stack([demand - far, far])
        by_unit = self._observed @ parameters[:3] - demand * classes.shift
        by_unit += (orders * np.log(classes.factor)).sum(axis=1)
        scores = np.einsum("zc,zcp->zp", orders, classes.slope)
        scores[:, :3] += self._observed
        if (outside := self.sets.outside) is not None:
            by_unit += outside * classes.outside
            scores[:, :3] += outside[:, None] * classes.outside_slope
        return Evaluation(by_unit, scores, self._information(classes, weights * demand))

    def _by_zone(self, values: FloatArray) -> FloatArray:
        return np.bincount(self._chosen.zone, values, self.units).astype(float)

    def _information(self, classes: _Classes, orders: FloatArray) -> FloatArray:
        """Sum probability × score × score over every option, a score being features + slope."""
        weight = (classes.factor * orders[:, None]).ravel()
        moments, slope = classes.moments.reshape(-1, 6), classes.slope.reshape(-1, 4)
        information = (slope * (weight * moments[:, 2])[:, None]).T @ slope
        cross = (moments[:, :3] * weight[:, None]).T @ slope
        information[:3] += cross
        information[:, :3] += cross.T
        information[:3, :3] += (weight @ moments)[_PRODUCTS]
        outside = classes.slope[:, 0].copy()
        outside[:, :3] += classes.outside_slope
        expected = weight[::2] * np.exp(classes.outside - classes.shift)
        return information + (outside * expected[:, None]).T @ outside


class TotalsLikelihood(Likelihood):
    """Each locker's total is Poisson about the sum of what the zones send it.

    That is a quasi-likelihood: the intervals allow for the spread that the totals really have.
    """

    def __init__(self, sets: ChoiceSets, utility: Utility) -> None:
        super().__init__(sets, utility)
        reached, self._unit = np.unique(sets.lockers.locker, return_inverse=True)
        self.units, self._totals = len(reached), sets.totals[reached]
        self._unit = self._unit.astype(np.int32)

    def __call__(self, parameters: FloatArray, weights: FloatArray) -> Evaluation:
        classes, totals = self._classes(parameters), self._totals
        expected = self._expected(classes)
        shape = (self.units, len(classes.slope) * 2)
        sending = sparse.coo_array((expected, (self._unit, classes.group)), shape)
        mean = np.bincount(self._unit, expected, self.units)
        slope = sending @ classes.slope.reshape(-1, 4)
        for feature in range(1 + self.sets.weighted):
            slope[:, feature] += np.bincount(self._unit, expected * self._features[feature])
        slope[:, 2] += mean
        mean = np.maximum(mean, 1e-100)
        scores = slope * (totals / mean - 1)[:, None]
        information = (slope * (weights / mean)[:, None]).T @ slope
        # A zone's orders are a fixed number, so a total varies less than a Poisson count does.
        squares = np.add.reduceat(expected * expected / self.sets.lockers.number, self._start)
        dispersion = max(1 - (squares / self.sets.demand).sum() / mean.sum(), 0.05)
        return Evaluation(-special.kl_div(totals, mean), scores, information, dispersion)


def likelihood_of(sets: ChoiceSets, utility: Utility) -> Likelihood:
    return (TotalsLikelihood if sets.chosen is None else OrderLikelihood)(sets, utility)
