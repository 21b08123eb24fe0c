"""The likelihood of a log of orders, or of totals by locker, with its derivatives."""

from abc import ABC, abstractmethod
from copy import copy
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray
from llptl_oss.fitting.likelihood.choice_sets import ChoiceSets, Pairs
from llptl_oss.fitting.likelihood.layout import Customers, Offer, Options, Queries, Scratch, Sums
from llptl_oss.fitting.likelihood.parameters import (
    ALPHA,
    ALPHAS,
    EXPONENT,
    FULL,
    LEVELS,
    PER_SEGMENT,
)
from llptl_oss.fitting.likelihood.probabilities import add_zones
from llptl_oss.fitting.likelihood.utility import Utility

_TINY = 1e-300
_EM_STEPS = 6
_PRIOR_ORDERS = 0.5
"""Added to the far share's orders at each locker, so that none is ruled out by having had none."""


class Mixture(NamedTuple):
    """What a likelihood is mixed over. By default nothing: one kind of customer sees every locker.

    The number of segments is that in the parameters.
    """

    zone_segment: IndexArray | None = None
    """Each zone's one segment. With None, every zone has them all, as latent classes."""
    far_use: FloatArray | None = None
    """By locker: how much the far share uses it, on any scale."""
    time_on_offer: FloatArray | None = None
    """By locker: the part of the time for which it had room."""
    softness: float = 0.0
    """The part of the threshold over which it is smoothed, so that it has a gradient."""


class Evaluation(NamedTuple):
    """A unit is what counts as one independent observation: a zone, or for totals a locker."""

    by_unit: FloatArray
    """Log-likelihoods."""
    scores: FloatArray
    """Each unit's gradient. Unless the threshold is soft, no locker crosses it in that."""
    information: FloatArray
    dispersion: float = 1.0
    """The variance of the scores over the information, if the model is right."""


class Likelihood(ABC):
    """What a log of orders and totals by locker have in common."""

    units: int

    def __init__(self, sets: ChoiceSets, utility: Utility, mixture: Mixture) -> None:
        self.sets, self.utility, self.mixture = sets, utility, mixture
        self._ranked = self._options(sets.lockers)
        self._rivals = None if sets.rivals is None else utility.features(sets.rivals)

    @abstractmethod
    def __call__(self, parameters: FloatArray, weights: FloatArray) -> Evaluation:
        """Evaluate the parameters. `weights` says how much each unit adds to the information."""

    def mixed(self, mixture: Mixture) -> Self:
        """Return the likelihood of the same data under another mixture."""
        other = copy(self)
        other.mixture = mixture
        if mixture.time_on_offer is not self.mixture.time_on_offer:
            vars(other).pop("_lists", None)
        return other

    def expected(self, parameters: FloatArray) -> FloatArray:
        """Return the orders that each pair on the lists is expected to have."""
        sums = self._sums(self._listed, len(self.sets.totals), parameters)
        return (sums.from_home + sums.far) * self._listed.options.number

    @cached_property
    def _listed(self) -> Queries:
        """Every pair on the lists, in each period in which its zone had orders."""
        sets, start = self.sets, self._ranked.start
        zone, period, orders = sets.periods
        options = self._ranked._replace(number=sets.demand[sets.lockers.zone] * sets.lockers.number)
        spans = start[zone], start[zone + 1], orders / sets.demand[zone]
        return Queries(options, options.locker, True, self._starts(zone), period, *spans)

    def _options(self, pairs: Pairs) -> Options:
        closeness, size, _ = self.utility.features(pairs)
        return Options(self._starts(pairs.zone), pairs.locker, closeness, size, pairs.number)

    def _starts(self, zone: IndexArray) -> IndexArray:
        return np.searchsorted(zone, np.arange(len(self.sets.demand) + 1)).astype(np.int32)

    @cached_property
    def _lists(self) -> Options:
        """Each zone's lockers, by falling time on offer."""
        if (time := self.mixture.time_on_offer) is None:
            return self._ranked
        order = np.argsort(2.0 * self.sets.lockers.zone - time[self._ranked.locker], kind="stable")
        return Options._make([self._ranked.start, *(column[order] for column in self._ranked[1:])])

    def _sums(
        self,
        queries: Queries,
        units: int,
        parameters: FloatArray,
        weights: FloatArray | None = None,
        fisher: bool = False,
    ) -> Sums:
        customers, count = self._customers(parameters), len(parameters)
        listed, asked = (int(np.diff(each.start).max()) for each in (self._lists, queries.options))
        slope = np.empty((asked, customers.places.shape[1]))
        scratch = Scratch._make([*np.empty((2, listed)), *np.empty((3, asked)), slope])
        by_query = np.zeros(len(queries.unit)), np.zeros(len(queries.unit))
        sums = Sums(np.zeros(units), np.zeros((units, count)), np.zeros((count, count)), *by_query)
        weights = np.zeros(len(self.sets.demand)) if weights is None else weights
        offer = self._offer(parameters, self.mixture.far_use)
        add_zones(self._lists, queries, offer, customers, weights, fisher, scratch, sums)
        return sums._replace(information=sums.information + np.tril(sums.information, -1).T)

    def _offer(self, parameters: FloatArray, use: FloatArray | None) -> Offer:
        sets, time = self.sets, self.mixture.time_on_offer
        time = np.append(np.ones(len(sets.totals)) if time is None else time, 1.0)
        use = np.append(np.zeros(len(sets.totals)) if use is None else use, 0.0)
        last = int(sets.periods.period.max()) + 1
        opens, closes = (np.append(*ends) for ends in zip(sets.open_in, (0, last), strict=True))
        opens, closes = (np.minimum(ends, last).astype(np.int32) for ends in (opens, closes))
        joining = np.bincount(opens, use, last + 1) - np.bincount(closes, use, last + 1)
        powered = time ** parameters[FULL]
        total = np.maximum(np.cumsum(joining), _TINY)
        reach = np.ones(len(sets.demand))
        if use.any() and (short := self._short_lists).any():
            part = use[self._ranked.locker] * self._ranked.number / use.sum()
            reach[short] = np.add.reduceat(part, self._ranked.start[:-1])[short].clip(0, 1)
        slope = powered * np.log(time)
        return Offer(sets.dated, opens, closes, powered, slope, use, total, reach)

    @cached_property
    def _short_lists(self) -> BoolArray:
        """The zones that have lockers out of reach. A thinned list counts its own only roughly."""
        listed = np.add.reduceat(self._ranked.number, self._ranked.start[:-1])
        return listed < self.sets.usable.sum() * (0.8 if self.sets.thinned else 1)

    def _customers(self, parameters: FloatArray) -> Customers:
        zones, group = len(self.sets.demand), self.mixture.zone_segment
        places = np.arange(len(parameters), dtype=np.int32)[None]
        if group is None:
            group = np.zeros(zones, dtype=np.int32)
        else:
            own = places[0, ALPHA:].reshape(-1, PER_SEGMENT)
            places = np.hstack([np.tile(places[:, :ALPHA], (len(own), 1)), own])
        local = parameters[places]
        outside = [
            self._outside(alpha[group], parameters[EXPONENT], level[group])
            for alpha, level in zip(local[:, ALPHAS].T, local[:, LEVELS].T, strict=True)
        ]
        shares = self.sets.outside_share, self.mixture.softness
        return Customers(parameters, places, group, np.stack(outside, axis=1), *shares)

    def _outside(self, alpha: FloatArray, exponent: float, level: FloatArray) -> FloatArray:
        """Return each zone's outside utility, rivals included, and its three slopes."""
        found, rivals = np.zeros((len(alpha), 4)), self.sets.rivals
        if not self.sets.has_outside:
            found[:, 0] = -np.inf
            return found
        total = np.maximum(self.sets.outside_factor, _TINY)
        if rivals is not None and self._rivals is not None:
            closeness, size, _ = self._rivals
            utility = alpha[rivals.zone] * closeness + exponent * size + level[rivals.zone]
            pull = rivals.number * np.exp(utility.clip(-600, 600))
            for place, feature in enumerate(self._rivals, 1):
                found[:, place] = np.bincount(rivals.zone, pull * feature, len(alpha))
            total = total + found[:, 3]
            found /= total[:, None]
        found[:, 0] = np.log(total)
        return found


class OrderLikelihood(Likelihood):
    """Each zone's orders are multinomial. With no outside orders, over the lockers alone."""

    def __init__(self, sets: ChoiceSets, utility: Utility, mixture: Mixture) -> None:
        super().__init__(sets, utility, mixture)
        assert sets.chosen is not None
        self.units, chosen, (zone, period, _) = len(sets.demand), sets.chosen, sets.periods
        first = np.diff(chosen.zone, prepend=-1) | np.diff(sets.chosen_period, prepend=-1)
        edges = np.append(np.flatnonzero(first), len(first)).astype(np.int32)
        spans = edges[:-1], edges[1:], np.ones(len(zone))
        options = self._options(chosen)
        self._chosen = Queries(options, chosen.zone, False, self._starts(zone), period, *spans)

    def __call__(self, parameters: FloatArray, weights: FloatArray) -> Evaluation:
        unmixed = all(part is None for part in self.mixture[:3]) and not self.mixture.softness
        fisher = unmixed and len(parameters[ALPHAS]) == 1 and not self.sets.dated
        sums = self._sums(self._chosen, self.units, parameters, weights, fisher)
        return Evaluation(sums.value, sums.slope, sums.information)

    def far_use(self, parameters: FloatArray, weights: FloatArray) -> FloatArray:
        """Return how much the far share uses each locker, by EM on the zones that have weight."""
        sets, (_, locker, _, _, orders) = self.sets, self._chosen.options
        placed = np.flatnonzero((locker < len(sets.totals)) & (weights[self._chosen.unit] > 0))
        use, seen = sets.usable.astype(float), np.ones(len(sets.totals))
        if self._short_lists.any():
            seen[:] = np.bincount(self._listed.unit, self._listed.options.number, len(use))
        even = self.mixed(self.mixture._replace(far_use=use))
        sums = even._sums(self._chosen, self.units, parameters)  # noqa: SLF001
        locker, orders, period = locker[placed], orders[placed], sets.chosen_period[placed]
        offer, from_home = self._offer(parameters, use), sums.from_home[placed]
        share = sums.far[placed] * offer.far_total[period]
        for _ in range(_EM_STEPS):
            far = share * use[locker] / offer.far_total[period]
            far *= orders / (far + from_home)
            per_use = np.bincount(period, far, len(offer.far_total)) / offer.far_total
            before = np.append(0, np.cumsum(per_use))
            exposure = (before[offer.closes] - before[offer.opens])[:-1]
            exposure *= seen / np.average(seen, weights=use)
            use = (np.bincount(locker, far, len(use)) + _PRIOR_ORDERS) / (exposure + _PRIOR_ORDERS)
            use *= sets.usable
            offer = self._offer(parameters, use)
        return use


class TotalsLikelihood(Likelihood):
    """Each locker's total is Poisson about the sum of what the zones send it.

    That is a quasi-likelihood: the intervals allow for the spread that the totals really have.
    """

    def __init__(self, sets: ChoiceSets, utility: Utility, mixture: Mixture) -> None:
        super().__init__(sets, utility, mixture)
        self._reached = np.unique(sets.lockers.locker)
        self.units, self._totals = len(self._reached), sets.totals[self._reached]

    def __call__(self, parameters: FloatArray, weights: FloatArray) -> Evaluation:
        sums, totals = self._sums(self._listed, len(self.sets.totals), parameters), self._totals
        mean, slope = np.maximum(sums.value[self._reached], 1e-100), sums.slope[self._reached]
        scores = slope * (totals / mean - 1)[:, None]
        information = (slope * (weights / mean)[:, None]).T @ slope
        # A zone's orders are a fixed number, so a total varies less than a Poisson count does.
        squares = sums.from_home**2 @ self._listed.options.number
        dispersion = max(1 - squares / mean.sum(), 0.05)
        return Evaluation(-special.kl_div(totals, mean), scores, information, dispersion)


def likelihood_of(sets: ChoiceSets, utility: Utility, mixture: Mixture | None = None) -> Likelihood:
    kind = TotalsLikelihood if sets.chosen is None else OrderLikelihood
    return kind(sets, utility, mixture or Mixture())
