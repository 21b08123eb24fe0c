"""Copying, renaming and deleting scenarios."""

from dataclasses import replace

from llptl_oss.app.project.scenario import Scenario
from llptl_oss.app.workspace import Trail, Workspace
from llptl_oss.cli.project import NAME
from llptl_oss.errors import InputError

_LONGEST_NAME = 100


def copy(workspace: Workspace, key: str, name: str) -> dict[str, str]:
    scenario = replace(workspace.scenario(key), name=_checked_name(workspace, name, None))
    return {"scenario": workspace.create(scenario).key}


def rename(workspace: Workspace, key: str, name: str) -> dict[str, str]:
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


def delete(workspace: Workspace, key: str) -> dict[str, str]:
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
