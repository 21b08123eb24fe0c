"""Deciding on single sites, and adding one."""

from dataclasses import replace
from itertools import count

import numpy as np

from llptl_oss.app.project.figures import name_of
from llptl_oss.app.project.scenario import VERBS, Decision, Scenario
from llptl_oss.app.project.scoring import sites_of
from llptl_oss.app.workspace import Workspace
from llptl_oss.errors import InputError
from llptl_oss.outputs.report.map_data import Frame
from llptl_oss.territory import added_sites
from llptl_oss.territory.ids import match_ids


def decide(workspace: Workspace, key: str, verb: str, site: str, size: str = "") -> None:
    scenario, scored = workspace.scenario(key), workspace.scored(key)
    if verb not in VERBS:
        raise InputError(f"A decision is one of {', '.join(VERBS)}.")
    territory = scored.territory
    own = match_ids("The decision", [site], territory.site_ids)[0]
    if verb == "insist":  # it stays at the size that it has
        size = sites_of(scored.plan).get(site, "")
    decision = Decision(verb, site, size)
    against = territory.forbidden if decision.opens else territory.required
    decision = decision._replace(binds=own not in against)
    words = f"{decision.words} {name_of(territory, territory.site_ids.index(own))}"
    _checked_step(workspace, words, scenario.with_decision(site, decision))


def forget(workspace: Workspace, key: str, site: str) -> None:
    workspace.step("Took back a decision", workspace.scenario(key).with_decision(site, None))


def add(workspace: Workspace, key: str, x: str, y: str) -> dict[str, str]:
    """The new site is like the nearest candidate, or failing that the nearest site."""
    scenario, scored = workspace.scenario(key), workspace.scored(key)
    territory, ids = scored.territory, [*map(str, scored.territory.site_ids)]
    if (frame := Frame.of(territory)) is None or "sites" not in frame.layers:
        raise InputError("A site can be added only where the sites have coordinates.")
    try:
        at = np.asarray_chkfinite([x, y], dtype=float)
    except ValueError:
        raise InputError("That is not a place on the map.") from None
    away = np.linalg.norm(frame.layers["sites"] - at, axis=1)
    is_added = np.isin(ids, [*scenario.added])
    is_unusual = np.isin(ids, [*map(str, (*(territory.today or ()), *territory.forbidden))])
    like = ids[np.lexsort((away, is_unusual, is_added))[0]]
    number = next(n for n in count(1) if f"new-{n}" not in ids)
    place = zip(added_sites.axes_of(territory), frame.place(*at), strict=True)
    entry = {"id": (site := f"new-{number}"), "name": f"New site {number}", "like": like}
    entry |= {axis: str(round(value, 6)) for axis, value in place}
    changed = scenario.with_added(site, entry).with_decision(site, Decision("open", site))
    _checked_step(workspace, f"Added {entry['name']}", changed)
    return {"site": site}


def describe(workspace: Workspace, key: str, site: str, field: str, value: str) -> None:
    """Change the name, cost or place of an added site."""
    scenario = workspace.scenario(key)
    if site not in scenario.added or field == "id":
        raise InputError("Only an added site can be changed here.")
    entry = scenario.added[site] | {field: " ".join(value.split())}
    _checked_step(
        workspace, f"Changed {entry.get('name') or site}", scenario.with_added(site, entry)
    )


def remove(workspace: Workspace, key: str, site: str) -> None:
    scenario = workspace.scenario(key)
    planned = scenario.planned and {s: size for s, size in scenario.planned.items() if s != site}
    scenario = replace(scenario, planned=planned).with_added(site, None).with_decision(site, None)
    workspace.step("Removed an added site", scenario)


def _checked_step(workspace: Workspace, words: str, scenario: Scenario) -> None:
    workspace.scorer.scored(scenario)
    workspace.step(words, scenario)
