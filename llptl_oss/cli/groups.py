"""Lets commands share flags: a parameter annotated with a dataclass becomes its fields."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any

Command = Callable[..., None]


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

    @functools.wraps(command)
    def spread(**values: Any) -> None:
        call(command, values)

    vars(spread)["__signature__"] = inspect.Signature(flags(command))
    spread.__annotations__ = {flag.name: flag.annotation for flag in flags(command)}
    return spread


def _is_group(parameter: inspect.Parameter) -> bool:
    return dataclasses.is_dataclass(parameter.annotation)
