"""What is known before branching starts: sites that can be fixed, and cuts."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.bounds.cuts.cut_set import Cuts, compact_cuts, joined
from llptl_heuristics.bounds.cuts.separation import Separator
from llptl_heuristics.bounds.prices.repricing import Repricing
from llptl_heuristics.bounds.prices.shortlist import by_pair
from llptl_heuristics.core.trimming import only
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_heuristics.runtime.monitor import Monitor


class Root(NamedTuple):
    """Every plan with profit above `cutoff` opens `required`, avoids `forbidden`, obeys `cuts`.

    The best known plan need not. So a bound found on the reduced problem holds for the whole
    one only after it is raised to `cutoff`.
    """

    required: BoolArray
    forbidden: BoolArray
    cuts: Cuts
    cutoff: float


def strengthen(prices: Repricing, stop: BoolArray) -> Root:
    """Return a root for a formulation that cannot add cuts of its own later."""
    (root, separator), monitor = root_of(prices, stop), prices.fixings.monitor
    tolerance = share_tolerance(separator, monitor)
    points = (prices.relaxation.opening, monitor.plan.astype(np.float64))
    found = [separator.separate(point, separator.ceiling, tolerance)[0] for point in points]
    return root._replace(cuts=joined([root.cuts, *found]))


def root_of(prices: Repricing, stop: BoolArray) -> tuple[Root, Separator]:
    """Fix sites by reduced cost and state the prices as cuts; return what separates more."""
    fixings, relaxation = prices.fixings, prices.relaxation
    fixings.fix(relaxation.bound, relaxation.sites.regret)
    monitor, rules = fixings.monitor, fixings.instance.rules
    cutoff = monitor.cutoff()
    separator = Separator(only(fixings.instance, ~rules.forbidden), stop)
    priced = relaxation.short.instance
    zones = np.flatnonzero((separator.ceiling > 0) & np.isfinite(relaxation.bound))
    price = by_pair(relaxation.short, relaxation.price, shared=True)
    price[rules.forbidden[priced.site]] = 0.0
    tolerance = share_tolerance(separator, monitor)
    cuts = compact_cuts(priced, zones, relaxation.surplus, price, separator.ceiling, tolerance)
    return Root(rules.required, rules.forbidden, cuts, cutoff), separator


def share_tolerance(separator: Separator, monitor: Monitor, revenue: float = 0.0) -> FloatArray:
    """Return errors in the zones' shares worth `revenue`, or a fifth of the target gap if more."""
    most_revenue = float((separator.instance.value * separator.ceiling).sum())
    fraction = max(revenue, 0.2 * (monitor.cutoff() - monitor.profit)) / max(most_revenue, 1e-300)
    return separator.ceiling * min(max(fraction, 1e-10), 1e-3)
