"""The object that `--json` prints and `plan.json` holds."""

import math
import platform
from dataclasses import asdict
from functools import cache
from importlib import metadata
from typing import TYPE_CHECKING, Any

import numpy as np

from llptl_oss import __version__
from llptl_oss.model.business_case import BusinessCase
from llptl_oss.model.internals import horizon_of, labels_of, segmentation_of, zone_ids_of
from llptl_oss.model.plan import Plan
from llptl_oss.model.result import Result
from llptl_oss.model.rules.plan_rules import BUDGETS, COUNTS
from llptl_oss.model.text import wording
from llptl_oss.model.text.segment_wording import profit_unrestricted
from llptl_oss.model.text.wording import Outcome
from llptl_oss.territory.assumptions import Assumptions, inherited
from llptl_oss.territory.ids import check_territory
from llptl_oss.territory.scales import distance_unit, travel_of

if TYPE_CHECKING:
    from llptl_oss.territory.territory import Territory

FORMAT_VERSION = 1

_RULES = (*COUNTS, *BUDGETS, "required", "forbidden", "min_spacing", "cover")
_PACKAGES = ("numpy", "scipy", "numba", "pyscipopt", "ortools", "cvxpy")


def to_record(
    outcome: Outcome, territory: "Territory | None" = None, assumptions: "Assumptions | None" = None
) -> dict[str, Any]:
    """Return a result, or a plan from `evaluate`, as an object that is strict JSON.

    An infinite parameter is the string "inf". An infinite bound or gap is None, and so is
    whatever only a solve has.
    """
    plan = wording.plan_of(outcome)
    check_territory(plan, territory)
    if territory and assumptions:
        assumptions = inherited(territory, assumptions)
    result = outcome if isinstance(outcome, Result) else None
    return {
        "format_version": FORMAT_VERSION,
        "status": result.status if result else "evaluated",
        "profit": float(plan.profit),
        "revenue": float(plan.revenue),
        "cost": plan.cost,
        "goal": plan.problem.goal,
        "goal_value": finite_or_none(plan.goal_value),
        "bound": finite_or_none(result.bound) if result else None,
        "gap": finite_or_none(result.gap) if result else None,
        "bound_from": result.bound_from if result else None,
        "open_sites": plan.open_sites,
        "sizes": {str(site): size for site, size in plan.sizes.items()},
        **_shortage(plan),
        "seconds": result.seconds if result else None,
        "demand": float(plan.problem.demand.sum()),
        "demand_won": wording.demand_won(plan),
        **_coverage(plan),
        **case_record(plan.business_case),
        **_against_today(plan),
        **_by_segment(plan),
        "zone_count": len(zone_ids_of(plan.problem)),
        "site_count": len(plan.problem.site_ids),
        "broken_rules": plan.broken_rules,
        "parameters": strict(
            _model_parameters(plan, assumptions)
            | _one_off_columns(territory)
            | (asdict(result.settings) if result else {})
        ),
        **measures(territory),
        "notes": [] if territory is None else list(territory.notes),
        "versions": dict(versions()),
    }


def measures(territory: "Territory | None") -> dict[str, Any]:
    """Return how distances were measured, the column of the zones' segments, and the rivals."""
    named = territory.zone_segment if territory else None
    return {
        "distance_unit": None if territory is None else distance_unit(territory),
        "travel": None if territory is None else travel_of(territory),
        "zone_segment": named.column if named else None,
        "rival_count": None if territory is None else len(territory.rival_ids),
    }


def finite_or_none(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def strict(value: Any) -> Any:
    """Return nested parameters as plain JSON values, with infinity as "inf"."""
    if isinstance(value, dict):
        return {key: strict(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [strict(entry) for entry in value]
    if isinstance(value, np.generic):
        value = value.item()
    return "inf" if value == math.inf else value


@cache
def versions() -> dict[str, str | None]:
    """Return the versions of Python and of the packages that a result depends on."""
    found: dict[str, str | None] = {"llptl-oss": __version__}
    for package in _PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = None
    return found | {"python": platform.python_version()}


def _shortage(plan: Plan) -> dict[str, Any]:
    if not plan.problem.size_ids:
        return {}
    return {"full_sites": plan.full_sites, "demand_lost": plan.demand_lost}


def _coverage(plan: Plan) -> dict[str, Any]:
    figures = {
        name: getattr(plan, name) for name in ("coverage", "mean_distance", "worst_distance")
    }
    return {name: finite_or_none(value) for name, value in figures.items() if value is not None}


def case_record(case: BusinessCase | None) -> dict[str, Any]:
    if case is None:
        return {}
    return {"business_case": case._asdict() | {"years": [year._asdict() for year in case.years]}}


def _one_off_columns(territory: "Territory | None") -> dict[str, bool]:
    """A run that takes its assumptions from this one must be given these too."""
    costs = {
        name: getattr(territory, name, None) for name in ("site_opening_cost", "site_closing_cost")
    }
    return {name: True for name, own in costs.items() if own is not None and own.any()}


def _against_today(plan: Plan) -> dict[str, Any]:
    if (today := plan.today) is None:
        return {}
    figures = {name: float(getattr(today, name)) for name in ("profit", "revenue", "cost")}
    sizes = (
        {"sizes": {str(site): size for site, size in today.sizes.items()}} if today.sizes else {}
    )
    more = {"demand_won": wording.demand_won(today), "open_sites": today.open_sites}
    return {
        "today": figures | more | sizes | _coverage(today),
        "opened": plan.opened,
        "closed": plan.closed,
    }


def _by_segment(plan: Plan) -> dict[str, Any]:
    if segmentation_of(plan.problem) is None:
        return {}
    totals = plan.segments.to_dict("records")
    return {"segments": totals, "profit_unrestricted": profit_unrestricted(plan)}


def _model_parameters(plan: Plan, assumptions: "Assumptions | None") -> dict[str, Any]:
    """What the problem itself knows takes precedence: it is what was solved.

    But its costs include those of the sizes, which would be added again to a saved `cost`. And
    a segment's own margin is not that of the rest.
    """
    problem, own_cost = plan.problem, assumptions.cost if assumptions else None
    rows, own_margin = segmentation_of(problem), assumptions.margin if assumptions else None
    segments = rows.definitions if rows else ()
    by_segment = any(segment["margin"] is not None for segment in segments)
    return ({} if assumptions is None else asdict(assumptions)) | {
        "gamma": problem.gamma,
        "restricted": plan.restricted,
        "max_offered": problem.max_offered,
        "cost": own_cost if problem.size_ids else _common_value(problem.cost),
        "margin": own_margin if by_segment else _common_value(problem.margin),
        **{name: getattr(problem, name) for name in _RULES},
        **(horizon._asdict() if (horizon := horizon_of(problem)) else {}),
        "segments": segments,
        "cautions": labels_of(problem).cautions,
        "dominance_pairs": len(problem.dominance),
        "size_count": len(problem.size_ids),
    }


def _common_value(values: np.ndarray) -> float | None:
    return float(values[0]) if (values == values[0]).all() else None
