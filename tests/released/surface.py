"""The public names, arguments and flags: `python -m tests.released.surface` prints today's."""

import inspect
import json
from importlib import import_module

import typer.main

from llptl_oss import cli

PACKAGES = ("llptl_oss", "llptl_oss.inputs", "llptl_oss.outputs", "llptl_oss.studies")
MADE_BY_THE_PACKAGE = ("Plan", "Result")
"""Users are handed these, and never call their constructors."""


def surface():
    """Return each public name's arguments and attributes, and each command's flags."""
    found = {}
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            found[f"{package.__name__}.{name}"] = _entries(name, getattr(package, name))
    for name, command in typer.main.get_command(cli._app()).commands.items():
        flags = {flag for option in command.params for flag in option.opts + option.secondary_opts}
        found[f"llptl {name}"] = sorted(flags | {"--help"})
    return found


def breaks(released, current):
    """List what would stop a program written against `released` from working with `current`."""
    faults = []
    for name, entries in released.items():
        if name not in current:
            faults.append(f"{name} is gone")
            continue
        now = current[name]
        optional_now = {entry.partition("=")[0] for entry in now}
        faults += [
            f"{name} lost {entry}"
            for entry in entries
            if entry not in now and entry not in optional_now
        ]
        faults += [
            f"{name} now needs {entry}"
            for entry in now
            if " " in entry and "=" not in entry and entry not in entries
        ]
    return faults


def _entries(name, value):
    if inspect.isclass(value) and issubclass(value, Exception):
        return []
    parameters = [] if name in MADE_BY_THE_PACKAGE else inspect.signature(value).parameters.values()
    entries = [
        f"{place if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else 'keyword'} "
        + parameter.name
        + ("" if parameter.default is parameter.empty else f"={parameter.default!r}")
        for place, parameter in enumerate(parameters)
    ]
    if inspect.isclass(value):
        attributes = {*dir(value), *inspect.get_annotations(value)}
        entries += sorted(f".{attribute}" for attribute in attributes if attribute[0] != "_")
    return entries


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
