"""What the heuristic hands to a MICQP: fixed sites and cuts."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from llptl_heuristics.bounds.cuts.cut_set import Cuts, joined
from llptl_heuristics.bounds.cuts.root import Root, root_of, share_tolerance
from llptl_heuristics.bounds.cuts.separation import Separator
from llptl_heuristics.cpsat.zone_solver import OutOfTime, ZoneSolver
from llptl_heuristics.runtime.arrays import FloatArray, owners
from llptl_heuristics.uncapacitated import Uncapacitated
from llptl_oss.solving.micqp.paired_root import with_pair_cuts

_COARSENESS = 0.1
"""Cuts may be imprecise by this much of the gap, which makes them sparse."""
_SAMPLES = 30
"""Of the points at which a file gets cuts. More make its tree smaller, and its LP slower."""


class Strengthening(NamedTuple):
    root: Root
    separator: Separator
    tolerance: FloatArray
    opening: FloatArray
    """How far each site is open in the relaxation."""

    def sampled_cuts(self, seed: int) -> Cuts:
        """Return the root's cuts, and those of points like the nodes of a tree.

        At each, a random part of the sites is rounded at random.
        """
        random, cuts, sites = np.random.default_rng(seed), self.root.cuts, len(self.opening)
        for part in np.linspace(0.2, 0.9, _SAMPLES):
            whole = random.random(sites) < self.opening
            point = np.where(random.random(sites) < part, whole, self.opening)
            cuts = self.with_cuts_at(cuts, point)
        return cuts

    def with_cuts_at(self, cuts: Cuts, point: FloatArray) -> Cuts:
        """Add the cuts that go deeper at a point than these do."""
        paid = np.bincount(owners(cuts.start), cuts.price * point[cuts.site], len(cuts.zone))
        np.minimum.at(allowed := self.separator.ceiling.copy(), cuts.zone, cuts.constant + paid)
        return joined([cuts, self.separator.separate(point, allowed, self.tolerance)[0]])


def strengthening(solver: Uncapacitated, zones: ZoneSolver) -> Strengthening:
    """Settle the prices. Return their cuts, and those at the relaxation and the plan."""
    prices, monitor = solver.settled_prices(), solver.monitor
    slack = _COARSENESS * (min(prices.bound, monitor.bound) - monitor.profit)
    root, separator = root_of(prices, solver.pool.stop, slack / 10)
    opening, tolerance = prices.relaxation.opening, share_tolerance(separator, slack)
    found = Strengthening(root, separator, tolerance, opening)
    for point in (opening, monitor.plan.astype(np.float64)):
        root = root._replace(cuts=found.with_cuts_at(root.cuts, point))
    with suppress(OutOfTime):
        root = with_pair_cuts(root, zones, monitor) if zones.has_pairs else root
    return found._replace(root=root)
