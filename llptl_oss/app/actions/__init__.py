"""What the page can ask for. An action may return where the page is to look next."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any

from llptl_oss.app.actions import decisions, jobs, scenarios, settings
from llptl_oss.app.workspace import Workspace
from llptl_oss.errors import InputError

_ACTIONS: dict[str, Callable[..., dict[str, str] | None]] = {
    "set": settings.set_field,
    "town": settings.load_town,
    "decide": decisions.decide,
    "forget": decisions.forget,
    "add": decisions.add,
    "describe": decisions.describe,
    "remove": decisions.remove,
    "undo": lambda workspace, key: workspace.undo(key),
    "redo": lambda workspace, key: workspace.undo(key, is_redo=True),
    "plan": jobs.plan,
    "fit": jobs.fit,
    "stop": lambda workspace, key: workspace.stop(),
    "copy": scenarios.copy,
    "rename": scenarios.rename,
    "delete": scenarios.delete,
}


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
