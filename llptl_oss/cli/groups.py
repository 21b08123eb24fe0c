"""Lets commands share flags: a parameter annotated with a dataclass becomes its fields."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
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


def with_groups(command: Command) -> Command:
    """Return `command` with each group of flags spread out, in the form that Typer reads.

    A parameter of the command's own replaces a group's flag of the same name, and the group
    then holds the default. So it does for the flags that the command is `without`.
    Every command also gets --project, whose values stand in for the flags that are not typed.
    """
    own = inspect.signature(command, eval_str=True).parameters
    replaced = {name for name, parameter in own.items() if not _is_group(parameter)}
    replaced |= vars(command).get("without", set())

    def parameters(function: Any) -> list[inspect.Parameter]:
        declared = inspect.signature(function, eval_str=True).parameters.values()
        return [entry for entry in declared if function is command or entry.name not in replaced]

    def flags(function: Any) -> list[inspect.Parameter]:
        return [
            flag.replace(kind=flag.KEYWORD_ONLY)
            for entry in parameters(function)
            for flag in (flags(entry.annotation) if _is_group(entry) else [entry])
        ]

    def call(function: Any, values: dict[str, Any]) -> Any:
        return function(
            **{
                entry.name: call(entry.annotation, values)
                if _is_group(entry)
                else values[entry.name]
                for entry in parameters(function)
            }
        )

    by_name = {flag.name: flag for flag in flags(command)}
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
        call(command, values)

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


def _is_group(parameter: inspect.Parameter) -> bool:
    return dataclasses.is_dataclass(parameter.annotation)
