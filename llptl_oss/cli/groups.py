"""Lets commands share flags: a parameter annotated with a dataclass becomes its fields."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from llptl_oss.cli import project
from llptl_oss.cli.flags.panels import DATA

Command = Callable[..., None]

_known: dict[str, inspect.Parameter] = {}
"""The flags of all the commands."""
_runs: list[project.Run] = []


def this_run() -> project.Run:
    return _runs[-1]


def without(*flags: str) -> Callable[[Command], Command]:
    """Mark the flags of its groups that a command has no use for."""

    def marked(command: Command) -> Command:
        vars(command)["without"] = set(flags)
        return command

    return marked


def flags_of(function: Any, replaced: Collection[str] = ()) -> dict[str, inspect.Parameter]:
    """Return the flags of a command or a group, with those of its groups that are not replaced."""
    flags: dict[str, inspect.Parameter] = {}
    for entry in _parameters(function, replaced):
        is_group = _is_group(entry)
        own = {entry.name: entry.replace(kind=entry.KEYWORD_ONLY)}
        flags |= flags_of(entry.annotation, replaced) if is_group else own
    return flags


def called(function: Any, values: Mapping[str, Any], replaced: Collection[str] = ()) -> Any:
    """Call a command, or make a group, with those of the values that are its flags."""
    return function(
        **{
            entry.name: called(entry.annotation, values, replaced)
            if _is_group(entry)
            else values[entry.name]
            for entry in _parameters(function, replaced)
            if _is_group(entry) or entry.name in values
        }
    )


def with_groups(command: Command) -> Command:
    """Return `command` with each group of flags spread out, in the form that Typer reads.

    A parameter of the command's own replaces a group's flag of the same name, and the group
    then holds the default. So it does for the flags that the command is `without`.
    Every command also gets --project, whose values stand in for the flags that are not typed.
    """
    replaced = {entry.name for entry in _parameters(command, ()) if not _is_group(entry)}
    replaced |= vars(command).get("without", set())
    by_name = flags_of(command, replaced)
    _known.update(by_name)

    def load(context: typer.Context, path: Path | None) -> Path | None:
        if path is not None:
            context.default_map = project.read_project(project.located(path), by_name, _known)
        return path

    @functools.wraps(command)
    def spread(context: typer.Context, **values: Any) -> None:
        source = (path := values.pop("project")) and project.located(path)
        origin = {name: getattr(context.get_parameter_source(name), "name", "") for name in values}
        typed = {name for name in values if origin[name] == "COMMANDLINE"}
        loaded = (context.default_map or {}).keys() - typed
        values |= {name: by_name[name].default for name in loaded & project.replaced_by(typed)}
        given = {name: values[name] for name in typed | loaded - project.replaced_by(typed)}
        _runs[:] = [project.Run(command.__name__, by_name, given, source)]
        project.require_files(this_run(), typed)
        called(command, values, replaced)

    text = "A project.toml with the flags of an earlier run. Those typed override it."
    option = typer.Option(
        metavar="FILE", help=text, rich_help_panel=DATA, callback=load, is_eager=True
    )
    added = functools.partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
    every = [added("context", annotation=typer.Context), *by_name.values()]
    every.insert(1, added("project", default=None, annotation=Annotated[Path | None, option]))
    vars(spread)["__signature__"] = inspect.Signature(every)
    spread.__annotations__ = {flag.name: flag.annotation for flag in every}
    return spread


def _parameters(function: Any, replaced: Collection[str]) -> list[inspect.Parameter]:
    is_group = dataclasses.is_dataclass(function)
    return [entry for entry in _declared(function) if not is_group or entry.name not in replaced]


@functools.cache
def _declared(function: Any) -> list[inspect.Parameter]:
    return [*inspect.signature(function, eval_str=True).parameters.values()]


def _is_group(parameter: inspect.Parameter) -> bool:
    return dataclasses.is_dataclass(parameter.annotation)
