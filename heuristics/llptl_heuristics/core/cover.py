"""Covering rules, as in partial set covering: a group of sites counts once if any of them is open.

They are the one kind of rule that is not a row over the options. `linear` in `rules.py` states them
as rows, with a variable for each group.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray


class Covering(NamedTuple):
    """One rule: the weights of the groups that have an open site add up to `least` or more."""

    groups: sparse.csr_array
    """Groups × sites."""
    weight: FloatArray
    least: float


class Cover(NamedTuple):
    """Several rules, no two of which share a site. Sums of their weights are exact."""

    least: FloatArray
    rule: OffsetArray
    weight: FloatArray
    """By group. Group g has the sites `site[start[g]:start[g + 1]]`."""
    start: OffsetArray
    site: OffsetArray
    site_start: OffsetArray
    group: OffsetArray
    """Site j is in the groups `group[site_start[j]:site_start[j + 1]]`."""

    def hits(self, plan: np.ndarray) -> OffsetArray:
        """Return how many open sites each group has."""
        return np.diff(np.append(0, np.cumsum(plan[self.site] > 0))[self.start])

    def covered(self, plan: np.ndarray) -> FloatArray:
        counted = self.weight * (self.hits(plan) > 0)
        return np.bincount(self.rule, counted, len(self.least)).astype(np.float64)

    def shortfall(self, plan: np.ndarray) -> FloatArray:
        return np.maximum(self.least - self.covered(plan), 0.0) if len(self.least) else self.least

    def coverings(self) -> list[Covering]:
        shape = len(self.weight), len(self.site_start) - 1
        groups = sparse.csr_array((np.ones(len(self.site)), self.site, self.start), shape)
        own = [np.flatnonzero(self.rule == rule) for rule in range(len(self.least))]
        return [
            Covering(groups[rows], self.weight[rows], least)
            for rows, least in zip(own, self.least.tolist(), strict=True)
        ]


def cover_of(coverings: Sequence[Covering], sites: int) -> Cover:
    """Weights are rounded up in their sum's last digit, so no plan that covers enough is lost."""
    weights = [np.empty(0)]
    for _, weight, _ in coverings:
        digit = math.ulp(4 * float(weight.sum()))
        weights.append(np.ceil(weight / digit) * digit)
    blocks = [covering.groups for covering in coverings]
    groups = sparse.vstack(blocks, format="csr") if blocks else sparse.csr_array((0, sites))
    by_site, least = groups.tocsc(), np.array([covering.least for covering in coverings])
    rule = np.repeat(np.arange(len(blocks)), [len(weight) for weight in weights[1:]])
    lists = groups.indptr, groups.indices, by_site.indptr, by_site.indices
    return Cover(least, rule, np.concatenate(weights), *(each.astype(np.int64) for each in lists))


def reduced(cover: Cover, required: BoolArray, forbidden: BoolArray) -> Cover:
    """Leave out the sites and groups that are decided, and join equal groups.

    Weights are scaled so that a typical site covers about 2 alone.
    """
    coverings = []
    for groups, weight, least in cover.coverings():
        is_met = groups @ required > 0
        least -= float(weight[is_met].sum())
        groups = sparse.csr_array(groups.multiply(~forbidden))
        groups.eliminate_zeros()
        groups.sort_indices()
        first: dict[bytes, int] = {}
        lists = (groups.indices[start:end].tobytes() for start, end in pairwise(groups.indptr))
        same = [first.setdefault(sites, group) for group, sites in enumerate(lists)]
        joined = np.bincount(same, weight * ~is_met * (np.diff(groups.indptr) > 0), len(weight))
        if least > 0:
            alone = joined @ groups
            scale = 2.0 ** -round(math.log2(alone[alone > 0].mean() / 2))
            kept = np.flatnonzero(joined)
            coverings.append(
                Covering(groups[kept], np.asarray(scale * joined[kept]), scale * least)
            )
    return cover_of(coverings, len(required))
