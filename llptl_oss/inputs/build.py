"""From a territory and assumptions to a problem."""

import numpy as np
from scipy.spatial.distance import cdist

from llptl_oss.inputs.assumptions import Assumptions
from llptl_oss.inputs.territory import Territory
from llptl_oss.problem import Problem


def build_problem(territory: Territory, assumptions: Assumptions) -> Problem:
    """Return the problem of a planar territory under exponential decay."""
    distance = cdist(territory.zone_points, territory.site_points)
    return Problem(
        territory.demand,
        np.exp(-assumptions.alpha * (distance - assumptions.outside_distance)),
        assumptions.xi,
        np.array(territory.site_cost if assumptions.cost is None else assumptions.cost),
        assumptions.gamma,
        zone_ids=territory.zone_ids,
        site_ids=territory.site_ids,
        min_sites=assumptions.min_sites,
        max_sites=assumptions.max_sites,
        budget=assumptions.budget,
        restricted=assumptions.restricted,
        max_offered=assumptions.max_offered,
    )
