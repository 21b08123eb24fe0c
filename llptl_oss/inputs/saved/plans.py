"""Reading a saved plan: a plan.json, or a list of site ids."""

import json
import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from llptl_oss.checks import Id, id_list
from llptl_oss.errors import InputError, InputWarning
from llptl_oss.inputs.formats.decoding import decode, read_bytes
from llptl_oss.inputs.saved.omissions import question_omissions
from llptl_oss.model.rules.rule import named
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.ids import match_ids, split_ids
from llptl_oss.territory.scales import travel_of
from llptl_oss.territory.territory import ONLY_SIZE, Territory

_NEWEST_FORMAT = 1
_HEADERS = {"id", "site", "sites", "site_id", "site id", "open_sites"}
_CHOICE = (
    "gamma",
    "alpha",
    "xi",
    "outside_distance",
    "decay",
    "weight_exponent",
    "max_distance",
    "restricted",
    "max_offered",
    "demand_factor",
    "capacity",
)


def read_plan(path: str | os.PathLike[str], territory: Territory | None = None) -> list[Id]:
    """Return the open sites of a plan.json, a JSON list, or a text file of ids.

    With a territory the ids are checked and spelt its way: 3 and "3" are the same site. It is
    questioned if it lacks the rivals that the plan was made with.
    """
    record = _load(Path(path))
    if territory is not None:
        question_omissions(record, path, territory, None)
    return _open_sites(record, path, territory)


def read_plan_sizes(
    path: str | os.PathLike[str], territory: Territory | None = None
) -> dict[Id, Id]:
    """Return the size of each open site of a plan.json. Empty if it was made without capacity."""
    record = _load(Path(path))
    return _sizes(record, path, _open_sites(record, path, territory))


def read_sized_plan(
    path: Path, territory: Territory, assumptions: Assumptions, *, as_start: bool = False
) -> list[Id] | dict[Id, Id]:
    """Return a plan's sizes by site. If this run has none of them, return its sites alone."""
    record = _load(path)
    question_omissions(record, path, territory, assumptions)
    if as_start:
        record["open_sites"] = _still_offered(record, path, territory)
    sites = _open_sites(record, path, territory)
    sizes = _sizes(record, path, sites)
    names = (
        territory.sizes.ids if territory.sizes else [ONLY_SIZE] * (assumptions.capacity is not None)
    )
    if not set(sizes.values()).isdisjoint(names):
        return sizes
    if sizes:
        now = "has other sizes" if names else "has no capacity, so its lockers never fill up"
        message = f"{path} gives each site a size, but this run {now}. Only its sites are used."
        warnings.warn(message, InputWarning, stacklevel=2)
    return sites


def read_today(given: str, territory: Territory, run: Assumptions) -> list[Id] | dict[Id, Id]:
    """Return today's network from the path of a plan, or from ids separated by commas."""
    ids, known = split_ids([given]), set(map(str, territory.site_ids))
    is_path = len(ids) == 1 and re.search(r"(?i)[/\\]|\.(json|csv|txt)$", given)
    if not known.issuperset(ids) and (is_path or os.path.exists(given)):
        return read_sized_plan(Path(given), territory, run)
    return match_ids("--today", ids, territory.site_ids)


def _still_offered(record: Mapping[str, Any], path: Path, territory: Territory) -> list[Id]:
    """Drop the sites that have been withdrawn. A plan with none of them is for other data."""
    ids, known = _open_sites(record, path, None), set(map(str, territory.site_ids))
    kept = [site for site in ids if str(site) in known]
    gone = [site for site in ids if str(site) not in known and str(site).lower() not in _HEADERS]
    if kept and gone:
        message = f"Dropped from the warm start, as they are not among the sites: {named(gone)}."
        warnings.warn(f"{path}: {message}", InputWarning, stacklevel=3)
    return kept or ids


def _open_sites(record: Mapping[str, Any], path: object, territory: Territory | None) -> list[Id]:
    ids = id_list(f"open_sites in {path}", record["open_sites"])
    if territory is None:
        return ids
    if ids and str(ids[0]).lower() in _HEADERS and ids[0] not in territory.site_ids:
        ids = ids[1:]
    return match_ids(str(path), ids, territory.site_ids)


def _sizes(record: Mapping[str, Any], path: object, sites: list[Id]) -> dict[Id, Id]:
    """A site that was taken off the list of open sites may keep its size."""
    saved = record.get("sizes") or {}
    if not isinstance(saved, dict):
        raise InputError(f'{path}: "sizes" must give each open site\'s id with its size.')
    if not saved:
        return {}
    if lacking := [site for site in sites if str(site) not in saved]:
        raise InputError(f'{path}: site {lacking[0]!r} is open, but is not among the "sizes".')
    return dict(
        zip(sites, id_list(f"sizes in {path}", [saved[str(s)] for s in sites]), strict=True)
    )


def record_again(path: Path) -> dict[str, Any]:
    """Return the record of a plan that was read. A pipe reads only once, so its record is empty."""
    return _load(path) if path.is_file() else {}


def changed_parameters(record: Mapping[str, Any], assumptions: Assumptions) -> list[str]:
    """Say where these assumptions about customers differ from those saved with a plan."""
    saved = record.get("parameters")
    if not isinstance(saved, dict):
        return []
    now = {name: getattr(assumptions, name) for name in _CHOICE if name in saved}
    changes = [
        f"{name} was {saved[name]} and is {value}"
        for name, value in now.items()
        if value != saved[name] and str(value) != saved[name]
    ]
    then = saved.get("segments", [])
    now_segments = [asdict(segment) for segment in assumptions.segments]
    if "alpha" in saved and now_segments and then != now_segments:
        changes.append("its segments were others" if then else "it had no segments")
    return changes


def changed_travel(record: Mapping[str, Any], territory: Territory) -> str | None:
    """Say how distances were measured for a plan or a fit, if that differs from now.

    A table of distances may have been made in any way, so it is not questioned.
    """
    then, now = record.get("travel"), travel_of(territory)
    unrecorded = "cases" in record and "travel" not in record  # an older study
    if then == now or unrecorded or territory.site_distances is not None:
        return None
    was, are = (
        f"with --streets and --travel {travel}" if travel else "without --streets"
        for travel in (then, now)
    )
    return f"was made {was}, and this run is {are}"


def _load(path: Path) -> dict[str, Any]:
    record = load_record(path)
    if not isinstance(record.get("open_sites"), list):
        raise InputError(f'{path} is not a plan: it has no list "open_sites".')
    return record


def load_record(path: Path) -> dict[str, Any]:
    """Return the object in a file. A list of ids is an object with nothing but `open_sites`."""
    text = decode(read_bytes(path), path).strip()
    if not text:
        raise InputError(f"{path} is empty. A plan with no open site is written [].")
    if not text.startswith(("{", "[")):
        return {"open_sites": split_ids([text])}
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}.") from None
    if isinstance(record, list):
        return {"open_sites": record}
    version = record.get("format_version", _NEWEST_FORMAT)
    if str(version).removesuffix(".0") not in map(str, range(1, _NEWEST_FORMAT + 1)):
        raise InputError(
            f"{path} has format_version {version!r}, and this llptl reads up to "
            f"{_NEWEST_FORMAT}. If a newer llptl wrote it, upgrade."
        )
    return dict(record)
