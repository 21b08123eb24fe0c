"""What is known before branching starts: sites that can be fixed, and cuts."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.bounds.cuts.cut_set import Cuts, compact_cuts
from llptl_heuristics.bounds.cuts.separation import Separator
from llptl_heuristics.bounds.prices.repricing import Repricing
from llptl_heuristics.bounds.prices.shortlist import by_pair
from llptl_heuristics.core.trimming import only
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray


class Root(NamedTuple):
    """Every plan with profit above `cutoff` opens `required`, avoids `forbidden`, obeys `cuts`.

    The best known plan need not. So a bound found on the reduced problem holds for the whole
    one only after it is raised to `cutoff`.
    """

    required: BoolArray
    forbidden: BoolArray
    cuts: Cuts
    cutoff: float


def root_of(prices: Repricing, stop: BoolArray, slack: float) -> tuple[Root, Separator]:
    """Fix sites, and state the prices as cuts to within `slack`. Return what separates more."""
    fixings, relaxation = prices.fixings, prices.relaxation
    fixings.fix(relaxation.bound, relaxation.sites.regret)
    cutoff, rules = fixings.monitor.cutoff(), fixings.instance.rules
    separator = Separator(only(fixings.instance, ~rules.forbidden), stop)
    priced = relaxation.short.instance
    zones = np.flatnonzero((separator.ceiling > 0) & np.isfinite(relaxation.bound))
    price = by_pair(relaxation.short, relaxation.price, shared=True)
    price[rules.forbidden[priced.site]] = 0.0
    tolerance = share_tolerance(separator, slack)
    cuts = compact_cuts(priced, zones, relaxation.surplus, price, separator.ceiling, tolerance)
    return Root(rules.required, rules.forbidden, cuts, cutoff), separator


def share_tolerance(separator: Separator, revenue: float) -> FloatArray:
    """Return errors in the zones' shares that are together worth `revenue`."""
    fraction = revenue / max(float(separator.instance.value @ separator.ceiling), 1e-300)
    return separator.ceiling * min(max(fraction, 1e-10), 1e-3)
