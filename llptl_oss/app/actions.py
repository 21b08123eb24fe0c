"""What the page can ask for. An action may return where the page is to look next."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from llptl_oss.app.page import fields, questions
from llptl_oss.app.project.figures import name_of
from llptl_oss.app.project.scenario import VERBS, Decision, Scenario
from llptl_oss.app.project.scoring import Scored, sites_of
from llptl_oss.app.work import tasks
from llptl_oss.app.workspace import Job, Trail, Workspace
from llptl_oss.cli.project import NAME
from llptl_oss.errors import InputError
from llptl_oss.model.plan import options_of
from llptl_oss.outputs.report.map_data import Frame
from llptl_oss.territory import added_sites
from llptl_oss.territory.ids import match_ids

Next = dict[str, str] | None

_LONGEST_NAME = 100
_TOWN_FILES = {"zones": "zones.csv", "sites": "network.csv", "rivals": "rivals.csv"}
_TOWN_FILES |= {"orders": "orders.csv", "streets": "streets.osm.pbf"}
_TOWN = {"alpha": 1.4, "outside_distance": "800m", "margin": 1.5, "cover_distance": "1.2km"}
_TOWN |= {"currency": "EUR", "period": "year", "min_spacing": "200m"}


def perform(workspace: Workspace, key: str, given: Mapping[str, Any]) -> dict[str, str]:
    arguments = dict(given)
    try:
        action = _ACTIONS[name := arguments.pop("action")]
        inspect.signature(action).bind(workspace, key, **arguments)
        "".join(arguments.values()).encode()
    except (KeyError, TypeError, UnicodeError):
        raise InputError("That is not an action of this app. Reload the page.") from None
    moves_files = name in ("rename", "delete")
    try:
        with workspace.writer.lock if moves_files else nullcontext(), workspace.lock:
            return action(workspace, key, **arguments) or {}
    except InputError as error:
        raise InputError(workspace.folder.local(str(error))) from None


def _set(workspace: Workspace, key: str, field: str, value: str) -> Next:
    """A value that the library cannot use is saved too, as the next may make it right."""
    scenario = workspace.scenario(key)
    if field not in fields.FIELDS:
        raise InputError(f"There is no field {field!r}.")
    if field in questions.NAMES:
        values = questions.flags_for(field, value, workspace.scorer, scenario)
    else:
        values = {field: fields.saved(field, value.strip())}
    changed = scenario.with_flags(**values)
    if is_file := fields.FIELDS[field].kind == "file":
        if value:
            workspace.scorer.value(changed, field)  # refuses a path that leads out of the folder
        if field == "assumptions" and value:
            changed = changed.with_flags(**dict.fromkeys(questions.FITTED))
        if not value:
            changed = changed.with_flags(**dict.fromkeys(fields.columns_of(field)))
    if changed != scenario:
        workspace.step(f"Changed “{fields.FIELDS[field].label}”", changed)
        if is_file and field in ("zones", "sites"):
            workspace.trails[key].before = None
    return None


def _town(workspace: Workspace, key: str) -> Next:
    """A wheel has the town beside this file, and a clone has it among its examples."""
    here, folder, flags = Path(__file__).parent, workspace.folder, dict[str, Any](_TOWN)
    town = here / "town" if (here / "town").is_dir() else here.parents[1] / "examples/town"
    for role, name in _TOWN_FILES.items():
        with folder.arriving() as file:
            file.write((town / name).read_bytes())
            flags[role] = f"../{folder.keep(file, name)}"
    scenario = workspace.scenario(key)
    workspace.step("Loaded the made-up town", Scenario(scenario.path, scenario.name, flags))
    return None


def _decide(workspace: Workspace, key: str, verb: str, site: str, size: str = "") -> Next:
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
    return None


def _forget(workspace: Workspace, key: str, site: str) -> Next:
    workspace.step("Took back a decision", workspace.scenario(key).with_decision(site, None))
    return None


def _add(workspace: Workspace, key: str, x: str, y: str) -> Next:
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


def _describe(workspace: Workspace, key: str, site: str, field: str, value: str) -> Next:
    """Change the name, cost or place of an added site."""
    scenario = workspace.scenario(key)
    if site not in scenario.added or field == "id":
        raise InputError("Only an added site can be changed here.")
    entry = scenario.added[site] | {field: " ".join(value.split())}
    _checked_step(
        workspace, f"Changed {entry.get('name') or site}", scenario.with_added(site, entry)
    )
    return None


def _remove(workspace: Workspace, key: str, site: str) -> Next:
    scenario = workspace.scenario(key)
    planned = scenario.planned and {s: size for s, size in scenario.planned.items() if s != site}
    scenario = replace(scenario, planned=planned).with_added(site, None).with_decision(site, None)
    workspace.step("Removed an added site", scenario)
    return None


def _checked_step(workspace: Workspace, words: str, scenario: Scenario) -> None:
    workspace.scorer.scored(scenario)
    workspace.step(words, scenario)


def _plan(workspace: Workspace, key: str, few: str = "") -> Next:
    """With `few`, one other site may change for each that a decision has opened or closed."""
    scenario, scored, scorer = workspace.scenario(key), workspace.scored(key), workspace.scorer
    changes = max(1, _flipped(scenario, scored)) if few else None

    def take(job: Job, found: tasks.Found) -> None:
        changed = workspace.scenario(job.scenario).with_plan(found.sites, {})
        changed = replace(changed, proof=found.proof | {"of": scorer.fingerprint(changed)})
        if job.stage:
            workspace.save(changed)
        else:
            job.stage = "Planned again" if scenario.planned is not None else "Planned"
            workspace.step(job.stage, changed)

    arguments = scored.plan.problem, options_of(scored.plan), scorer.options(scenario), changes
    workspace.start(Job("plan", key), tasks.plan, arguments, take)
    return None


def _flipped(scenario: Scenario, scored: Scored) -> int:
    today = sites_of(scored.plan.today) if scored.plan.today else {}
    before = today if scenario.planned is None else scenario.planned
    return sum((each.site in before) != each.opens for each in scenario.decisions)


def _fit(workspace: Workspace, key: str) -> Next:
    values = workspace.scorer.values(workspace.scenario(key))
    if not values.keys() >= {"zones", "sites", "orders"}:
        raise InputError("A fit needs --zones, --sites and --orders.")

    def take(job: Job, found: str | Path) -> None:
        if isinstance(found, str):
            job.stage = found
            return
        flags = dict.fromkeys(questions.FITTED) | {
            "assumptions": f"../{found.parent.name}/{found.name}"
        }
        workspace.step("Fitted the customers", workspace.scenario(job.scenario).with_flags(**flags))

    workspace.start(
        Job("fit", key), tasks.fit_orders, (values, workspace.folder.unused("fit")), take
    )
    return None


def _copy(workspace: Workspace, key: str, name: str) -> Next:
    scenario = replace(workspace.scenario(key), name=_checked_name(workspace, name, None))
    return {"scenario": workspace.create(scenario).key}


def _rename(workspace: Workspace, key: str, name: str) -> Next:
    """Its folder follows its name."""
    scenario, name = workspace.scenario(key), _checked_name(workspace, name, key)
    old = scenario.path.parent
    new = old if next(workspace.folder.names(name)) == old else workspace.folder.unused(name)
    old.rename(new)
    workspace.trails[new.name] = workspace.trails.pop(key, Trail())
    if workspace.job and workspace.job.scenario == key:
        workspace.job.scenario = new.name
    workspace.save(replace(scenario, path=new / NAME, name=name))
    return {"scenario": new.name}


def _delete(workspace: Workspace, key: str) -> Next:
    if key in workspace.scenarios():
        workspace.abandon(key)
        workspace.folder.discard(workspace.folder.path / key)
        workspace.trails.pop(key, None)
    return {"scenario": "", "compare": ""}


def _checked_name(workspace: Workspace, name: str, own: str | None) -> str:
    if not 0 < len(name := " ".join(name.split())) <= _LONGEST_NAME:
        raise InputError(f"Give the scenario a name of at most {_LONGEST_NAME} characters.")
    others = (each for key, each in workspace.scenarios().items() if key != own)
    if any(isinstance(each, Scenario) and each.name == name for each in others):
        raise InputError(f'There is a scenario "{name}" already. Choose another name.')
    return name


_ACTIONS: dict[str, Callable[..., Next]] = {
    "set": _set,
    "town": _town,
    "decide": _decide,
    "forget": _forget,
    "add": _add,
    "describe": _describe,
    "remove": _remove,
    "undo": lambda workspace, key: workspace.undo(key),
    "redo": lambda workspace, key: workspace.undo(key, is_redo=True),
    "plan": _plan,
    "fit": _fit,
    "stop": lambda workspace, key: workspace.stop(),
    "copy": _copy,
    "rename": _rename,
    "delete": _delete,
}
