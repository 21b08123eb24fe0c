"""What the rest of the package may know of a plan. None of it is public."""

import copy

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, PlanArray
from llptl_oss.model.access import Nearest
from llptl_oss.model.appraisal import Appraisal
from llptl_oss.model.plan import Plan, site_demand


def nearest_of(plan: Plan) -> Nearest:
    """Return each row's nearest open site."""
    return plan._nearest


def counted_demand(plan: Plan) -> FloatArray:
    """Return each row's weight in the mean distance."""
    return plan._counted


def appraised_at(plan: Plan, site: int | None) -> Plan:
    """Return a copy whose tables are quick, as they appraise one site or none."""
    other, places = copy.copy(plan), np.arange(len(plan._plan))
    vars(other)["_appraisal"] = (
        Appraisal.unknown(len(places))
        if site is None
        else plan._appraised(plan._is_open & (places != site))
    )
    return other


def scored_like(plan: Plan, options: PlanArray) -> Plan:
    """Score other sites. One of option -1 gets the size that suits its load."""
    return plan._scored_like(options)


def open_mask(plan: Plan) -> BoolArray:
    """Return which sites a plan opens, not to be changed."""
    return plan._is_open


def zone_shares(plan: Plan) -> FloatArray:
    """Return the share that a plan wins in each row of its problem."""
    return plan._shares


def options_of(plan: Plan) -> PlanArray:
    """Return each site's option in a plan, not to be changed."""
    return plan._plan


def site_money(plan: Plan) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return each site's parcels, revenue and cost, which are 0 if it is closed."""
    return site_demand(plan), plan._by_site(plan._instance.value), plan._costs * plan._is_open
