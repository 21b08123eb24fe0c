"""project.toml: the flags of a run, with its files' paths relative to it."""

import difflib
import os
import types
import typing
from collections.abc import Mapping
from inspect import Parameter
from pathlib import Path
from typing import Any, NamedTuple

from llptl_oss.errors import InputError

FORMAT_VERSION = 1
NAME = "project.toml"
NOT_SAVED = ("project", "out", "json", "quiet")
"""They say where one run's results go."""

_OWN_KEYS = ("format_version", "command", "app")
_HEADER = "The flags of a run of llptl. Paths are relative to this file. To run it again:"
_EITHER = (
    ({"cost"}, {"site_cost"}),
    ({"margin"}, {"zone_margin"}),
    ({"opening_cost"}, {"site_opening_cost"}),
    ({"closing_cost"}, {"site_closing_cost"}),
    ({"capacity"}, {"sizes", "site_capacity"}),
    ({"plan"}, {"open_sites", "open_sizes"}),
    ({"dataset"}, {"zones", "sites"}),
    ({"distances"}, {"streets", "travel"}),
    ({"parcel_log"}, {"dwell_days", "delivery_days", "daily_spread"}),
)
"""Flags that cannot go together. One that is typed replaces the other side's in a project."""

Flags = Mapping[str, Parameter]


class Run(NamedTuple):
    command: str
    flags: Flags
    values: Mapping[str, Any]
    """Of the flags that were typed, or taken from the `source`."""
    source: Path | None


def located(given: Path) -> Path:
    return given / NAME if given.is_dir() else given


def read_project(path: Path, flags: Flags, known: Flags) -> dict[str, Any]:
    """Return the values of a command's `flags`. Those of other commands are passed over."""
    entries = read_entries(path, known).items()
    return {
        name: value_of(path, name, value, flags[name]) for name, value in entries if name in flags
    }


def read_entries(path: Path, known: Flags) -> dict[str, Any]:
    """Return a project's values as they are written, each under its flag's name."""
    document = _document(path).unwrap()
    if (version := document.get("format_version", 1)) not in range(1, FORMAT_VERSION + 1):
        cure = f"This llptl reads up to {FORMAT_VERSION}. If a newer one wrote it, upgrade."
        raise InputError(f"{path} has format_version {version!r}. {cure}")
    values = {}
    for key, value in document.items():
        if (name := _name(key)) in values:
            raise InputError(f"{path}: {key} is given twice. Remove one.")
        if name == "project" or name not in (*known, *_OWN_KEYS):
            near = difflib.get_close_matches(name, known.keys() - {"project"}, 1)
            cure = f"Is it {near[0]}?" if near else "Each key is a flag, without its dashes."
            raise InputError(f"{path}: {key} is not a flag that a project can hold. {cure}")
        values[name] = value
    return values


def command_of(path: Path) -> Any:
    """Return the command that wrote a project, if it says."""
    return _document(path).get("command")


def replaced_by(typed: set[str]) -> set[str]:
    """Return the flags of a project that give way to these."""
    sides = [side for pair in _EITHER for side in (pair, pair[::-1])]
    return {name for own, other in sides if typed & own - {"open_sizes"} for name in other} - typed


def require_files(run: Run, typed: set[str]) -> None:
    for name, value in run.values.items():
        if name not in (*typed, *NOT_SAVED) and isinstance(value, Path) and not _exists(value):
            raise InputError(
                f"{run.source}: {name} names {value}, and there is no such file. Paths are "
                "relative to the project file: move the inputs with it, or correct that line."
            )


def check_project(run: Run, folder: Path) -> None:
    """Raise `InputError` if the run's project file would replace one that has been edited."""
    from llptl_oss.outputs.files import ownership

    if not _is_source(run, path := _place(run, folder)):
        ownership.check_files(folder, _kinds(path), contents={path.name: _text(run, path).encode()})


def write_project(run: Run, folder: Path) -> Path:
    from llptl_oss.outputs.files import ownership, writing

    text = _text(run, path := _place(run, folder))
    if _is_source(run, path) and not ownership.is_ours(path, _kinds(path)):
        return writing.write_atomically(path, text)
    return ownership.replace_files(folder, _kinds(path), {path.name: text})[0]


def text_with(path: Path, command: str, entries: Mapping[str, Any], *, is_new: bool) -> str:
    """Return a project with these values set, or removed if None. All else stays as it is."""
    import tomlkit

    document = tomlkit.document() if is_new else _document(path)
    if is_new:
        document.add(tomlkit.comment(_HEADER))
        document.add(tomlkit.comment(f"llptl {command} --project {path.name}"))
        document.update(format_version=FORMAT_VERSION, command=command)
    keys, old = {_name(key): key for key in document}, document.unwrap()
    for name, value in entries.items():
        if value is None:
            document.pop(keys.get(name, name), None)
        elif old.get(key := keys.get(name, name)) != value:
            document[key] = value
    return tomlkit.dumps(document)


def _text(run: Run, path: Path) -> str:
    """The file that the run started from keeps its spellings, and other commands' flags."""
    is_source = _is_source(run, path)
    old = {_name(key): v for key, v in _document(path).unwrap().items()} if is_source else {}
    entries = {
        name: _saved(run.values[name], flag, path.parent) if name in run.values else None
        for name, flag in run.flags.items()
        if name not in NOT_SAVED
        and (name not in old or value_of(path, name, old[name], flag) != run.values.get(name))
    }
    if isinstance(app := old.get("app"), dict):  # this run's plan takes the place of the app's
        entries["app"] = {key: app[key] for key in ("name", "lockers") if key in app}
        if "open_sites" not in run.flags:
            entries |= {"open_sites": None, "open_sizes": None, "plan": "plan.json"}
    return text_with(path, run.command, entries, is_new=not is_source)


def _place(run: Run, folder: Path) -> Path:
    """Another command's results may share the folder, and their project file stays."""
    plans = {"solve", "evaluate"}
    try:
        other = command_of(folder / NAME) or run.command
    except InputError:
        return folder / NAME
    is_same = other == run.command or {str(other), run.command} <= plans
    return folder / (NAME if is_same else f"{run.command}.toml")


def _kinds(path: Path) -> Any:
    from llptl_oss.outputs.files.ownership import Kind

    return {path.name: Kind(f"# {_HEADER}", is_editable=True)}


def _is_source(run: Run, path: Path) -> bool:
    return run.source is not None and path.exists() and path.samefile(run.source)


def _document(path: Path) -> Any:
    import tomlkit

    from llptl_oss.inputs.sources.decoding import read_text
    from llptl_oss.inputs.sources.request import explained

    with explained(path):
        text = read_text(path, path)
    try:
        return tomlkit.parse(text)
    except tomlkit.exceptions.TOMLKitError as error:
        cure = "Write text and paths in single quotes, as in zones = 'data\\zones.csv'."
        raise InputError(f"{path} is not valid TOML: {error}. {cure}") from None


def _name(key: str) -> str:
    return key.removeprefix("--").replace("-", "_")


def kind_of(flag: Parameter) -> tuple[Any, bool]:
    """Return a flag's type, and whether its text may name a file."""
    kind, option = typing.get_args(flag.annotation)
    kind = typing.get_args(kind)[0] if isinstance(kind, types.UnionType) else kind
    return typing.get_origin(kind) or kind, "FILE" in (option.metavar or "")


def value_of(path: Path, key: str, value: Any, flag: Parameter) -> Any:
    """Return what the flag would hold if the value had been typed."""
    from llptl_oss.territory.ids import joined_ids

    (kind, may_be_file), items = kind_of(flag), value if isinstance(value, list) else [value]
    wanted = {bool: "true or false", int: "a whole number", float: "one number"}.get(kind, "text")
    fault = InputError(f"{path}: {key} must be {wanted}, not {value!r}.")
    if kind is bool and isinstance(value, bool):
        return value
    if kind is bool or not all(type(item) in (str, int, float) for item in items):
        raise fault
    if kind is list:
        return [*map(str, items)]
    text = str(items[0]) if len(items) == 1 else joined_ids(items)
    if any(char < " " for char in text) and may_be_file:
        raise InputError(f"{path}: {key} has a backslash in double quotes. Use single quotes.")
    if kind is Path or may_be_file:
        file = path.parent / os.path.expanduser(
            text if os.name == "nt" else text.replace("\\", "/")
        )
        is_named = kind is Path or _exists(file) or text.lower().endswith((".json", ".csv", ".txt"))
        return kind(file) if is_named else text
    try:
        return kind(text)
    except ValueError:
        raise fault from None


def _saved(value: Any, flag: Parameter, folder: Path) -> Any:
    if not (isinstance(value, Path) or (kind_of(flag)[1] and _exists(Path(value)))):
        return list(value) if isinstance(value, tuple) else value
    file = Path(os.path.abspath(os.path.expanduser(value)))
    try:
        relative = os.path.relpath(file, folder)
        if (folder.resolve() / relative).resolve() != file.resolve():  # a link leads elsewhere
            relative = os.path.relpath(file.resolve(), folder.resolve())
    except ValueError:  # it is on another drive
        return file.as_posix()
    return Path(relative).as_posix()


def _exists(path: Path) -> bool:
    """A sheet or a layer may be named after a #."""
    text = str(path)
    return any(map(os.path.exists, [text, *(text[:at] for at, c in enumerate(text) if c == "#")]))
