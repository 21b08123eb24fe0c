"""The paper's objective, lost demand plus cost, and the way back from it to a bound on profit."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.runtime.arrays import FloatArray, PlanArray, owners

_RESOLUTION = 1e-6
"""SCIP's feasibility tolerance: it may misjudge a share by this much, or ignore such a term."""

_SCALED_TOTAL = 1e5


class Objective(NamedTuple):
    """Minimise `value` · β + `cost` · x, which is (`total` - profit) * `scale`."""

    value: FloatArray
    cost: FloatArray
    total: float
    scale: float
    allowance: float
    """How much profit a solver's bound may miss through tolerances and negligible attractions."""

    def bound(self, least: float) -> float:
        """Return the bound on profit that follows from a solver's bound on the objective."""
        return self.total - least / self.scale + self.allowance

    def limit(self, profit: float) -> float:
        """Return the objective from which on no plan has more than this profit."""
        return (self.total + self.allowance - profit) * self.scale


def printed_objective(instance: Instance) -> Objective:
    """Return the objective in the user's own units."""
    allowance = float(
        instance.value @ (_unresolved_shares(instance) + np.minimum(instance.tail, 1))
    )
    total = float(instance.value.sum())
    return Objective(instance.value, instance.cost[:, 1], total, 1.0, allowance)


def scaled_objective(instance: Instance, plan: PlanArray) -> Objective:
    """Return the objective in units that suit SCIP's absolute tolerances.

    A site that costs more than all the revenue and a known plan is never worth opening. Its cost
    is capped, still above that, so that it cannot swamp the other coefficients.
    """
    total = float(instance.value.sum())
    stake = total + instance.cost_of(plan) - 2 * np.minimum(instance.cost, 0).sum() or 1.0
    scale = _SCALED_TOTAL / stake
    cost = np.minimum(instance.cost[:, 1], 10 * stake) * scale
    allowance = float(instance.value @ _unresolved_shares(instance)) + 1e-10 * stake
    return Objective(instance.value * scale, cost, total, scale, allowance)


def _unresolved_shares(instance: Instance) -> FloatArray:
    """Return the share of each zone that a solver may overlook."""
    zone, zones = owners(instance.zone_start), len(instance.value)
    attraction = np.where(instance.rules.forbidden[instance.site], 0.0, instance.attraction)
    faint = np.bincount(zone, np.where(attraction < _RESOLUTION, attraction, 0.0), zones)
    return np.minimum(np.bincount(zone, attraction, zones), faint + _RESOLUTION)
