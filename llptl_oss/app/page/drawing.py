"""The map of a scenario, in the form that the report's script draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from llptl_oss.app.project.figures import Figures, Shift
from llptl_oss.app.project.scenario import Scenario
from llptl_oss.model.evaluation import evaluate
from llptl_oss.model.plan import Plan
from llptl_oss.model.plan_internals import appraised_at, open_mask
from llptl_oss.model.problem import Problem
from llptl_oss.outputs.files.plan_tables import tables_of
from llptl_oss.outputs.plots import site_layers
from llptl_oss.outputs.plots.site_layers import Layer, SiteLayers
from llptl_oss.outputs.plots.style import COLOURS
from llptl_oss.outputs.report.map_data import Frame, places_data
from llptl_oss.outputs.report.page import uncovered_text
from llptl_oss.territory.territory import Territory

Mark = dict[str, Any]

_MOST_FIGURES = 14
_LINKS = 5
"""Of each zone to its sites. More would slow each answer in a city."""


def bare_plan(territory: Territory, scenario: Scenario) -> Plan:
    """Return its open sites with no customers, for a map while its settings cannot be used."""
    shape = len(territory.zone_ids), len(territory.site_ids)
    ids: dict[str, Any] = {"zone_ids": territory.zone_ids, "site_ids": territory.site_ids}
    problem = Problem(
        territory.demand, sparse.csr_array(shape), 1, 0, 0, today=territory.today, **ids
    )
    today = dict.fromkeys(map(str, territory.today or ()), "")
    sites = scenario.decided(today if scenario.planned is None else scenario.planned)
    return evaluate(problem, [site for site in territory.site_ids if str(site) in sites])


def layers_of(plan: Plan, scenario: Scenario, other: tuple[str, Figures] | None) -> SiteLayers:
    """`other` is a scenario that it is compared with, by name."""
    ids, is_open = np.array([*map(str, plan.problem.site_ids)]), open_mask(plan)
    if other:
        there = np.isin(ids, [*other[1].sites])
        members = {
            Layer("new", f"Only in {scenario.name}", "circle", COLOURS["open"]): is_open & ~there,
            Layer("kept", "In both", "square", COLOURS["kept"]): is_open,
            Layer("closed", f"Only in {other[0]}", "cross", COLOURS["ink"]): there,
        }
        return site_layers.first_of(members)
    usual = site_layers.of_plan(plan)
    members = {layer: usual.of_site == place for place, layer in enumerate(usual.layers[:-1])}
    if (shut := np.isin(ids, [d.site for d in scenario.decisions if not d.opens])).any():
        members = {Layer("refused", "Shut by you", "cross", COLOURS["full"]): shut} | members
    return site_layers.first_of(members)


def drawn(
    frame: Frame, territory: Territory, plan: Plan, layers: SiteLayers, *, is_scored: bool
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the map's data without its streets, and what its legend needs."""
    tables = tables_of(quick := appraised_at(plan, None), territory)
    sites = tables.sites.assign(layer=layers.of_site)
    sites = sites if is_scored else sites.assign(cost=np.nan, demand=np.nan)
    data = places_data(frame, quick, tables._replace(sites=sites), territory, layers.layers, _LINKS)
    keyed = {name: layer for name, layer in data.items() if is_scored or name != "zones"}
    if not is_scored and "zones" in data:
        data["zones"]["share"] = None
    legend = {
        "map": keyed | ({"backdrop": {"whole": True}} if territory.streets else {}),
        "layers": layers.layers,
        "counts": np.bincount(layers.of_site, minlength=len(layers.layers)),
        "sized": bool(plan.problem.size_ids),
        "full": len(plan.full_sites),
        "uncovered": uncovered_text(plan),
    }
    return data, legend


def marks(frame: Frame, now: Figures, then: Figures, shifts: Sequence[Shift]) -> list[Mark]:
    """Return the lockers that change, each at its place, with the largest gains and losses.

    Where many open or close, a few figures would only be in the way.
    """
    found, is_few = [], sum(bool(shift.event) for shift in shifts) <= _MOST_FIGURES
    for rank, shift in enumerate(shifts if now.is_geographic == then.is_geographic else ()):
        point = (now.lockers.get(shift.site) or then.lockers[shift.site]).point
        text = shift.parcels.text * (is_few and rank < _MOST_FIGURES)
        if point is not None and (text or shift.site not in now.sites):
            x, y = frame.project(point[None])[0].tolist()
            place = {"site": shift.site, "x": x, "y": y}
            found.append(place | {"text": text, "sense": shift.parcels.sense})
    return found
