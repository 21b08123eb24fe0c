"""Changing a field of the form, or filling it in for the made-up town."""

from pathlib import Path
from typing import Any

from llptl_oss.app.page import fields, questions
from llptl_oss.app.project.scenario import Scenario
from llptl_oss.app.workspace import Workspace
from llptl_oss.errors import InputError

_TOWN_FILES = {"zones": "zones.csv", "sites": "network.csv", "rivals": "rivals.csv"}
_TOWN_FILES |= {"orders": "orders.csv", "streets": "streets.osm.pbf"}
_TOWN = {"alpha": 1.4, "outside_distance": "800m", "margin": 1.5, "cover_distance": "1.2km"}
_TOWN |= {"currency": "EUR", "period": "year", "min_spacing": "200m"}


def set_field(workspace: Workspace, key: str, field: str, value: str) -> None:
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


def load_town(workspace: Workspace, key: str) -> None:
    """A wheel has the town in the app's package, and a clone has it among its examples."""
    here, folder, flags = Path(__file__).parents[1], workspace.folder, dict[str, Any](_TOWN)
    town = here / "town" if (here / "town").is_dir() else here.parents[1] / "examples/town"
    for role, name in _TOWN_FILES.items():
        with folder.arriving() as file:
            file.write((town / name).read_bytes())
            flags[role] = f"../{folder.keep(file, name)}"
    scenario = workspace.scenario(key)
    workspace.step("Loaded the made-up town", Scenario(scenario.path, scenario.name, flags))
