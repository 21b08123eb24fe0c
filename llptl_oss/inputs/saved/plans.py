"""Reading a saved plan: a plan.json, or a list of site ids."""

import json
import math
import os
import re
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

from llptl_oss.checks import Id, id_list
from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.sources.decoding import read_text
from llptl_oss.model.rules.rule import named
from llptl_oss.territory.assumptions import Assumptions, inherited
from llptl_oss.territory.ids import match_ids, split_ids
from llptl_oss.territory.scales import travel_of
from llptl_oss.territory.territory import ONLY_SIZE, Territory

Use = Literal["start", "score", "today"]

_NEWEST_FORMAT = 1
_OWN = ("cautions", "currency", "period", "cost", "margin", "required", "forbidden", "today")
"""Labels, and what the sites' and the zones' own columns add to."""
_HEADERS = {"id", "site", "sites", "site_id", "site id", "open_sites"}


def read_plan(path: str | os.PathLike[str], territory: Territory | None = None) -> list[Id]:
    """Return the open sites of a plan.json, a JSON list, or a text file of ids.

    With a territory the ids are checked and spelt its way: 3 and "3" are the same site.
    """
    return _open_sites(_load(Path(path)), path, territory)


def read_plan_sizes(
    path: str | os.PathLike[str], territory: Territory | None = None
) -> dict[Id, Id]:
    """Return the size of each open site of a plan.json. Empty if it was made without capacity."""
    return _sizes(record := _load(Path(path)), path, _open_sites(record, path, territory))


def read_sized_plan(
    path: Path, territory: Territory, assumptions: Assumptions, use: Use
) -> list[Id] | dict[Id, Id]:
    """Return a plan's sizes by site. If this run has none of them, return its sites alone."""
    record = _load(path)
    if use == "start":
        record["open_sites"] = _still_offered(record, path, territory)
    if use == "score" and (changes := _differences(record, territory, assumptions)):
        cure = f"For its own, give the same files and --assumptions {path}."
        warn(f"{path} was made with {', '.join(changes)}, unlike this run. {cure}")
    sites = _open_sites(record, path, territory)
    sizes = _sizes(record, path, sites)
    has_one = assumptions.capacity is not None
    names = territory.sizes.ids if territory.sizes else [ONLY_SIZE] * has_one
    if not set(sizes.values()).isdisjoint(names):
        return sizes
    if sizes:
        now = "has other sizes" if names else "has no capacity, so its lockers never fill up"
        warn(f"{path} gives each site a size, but this run {now}. Only its sites are used.")
    return sites


def is_a_file(given: str, territory: Territory) -> bool:
    """Say whether --today is the path of a plan, and not ids separated by commas."""
    ids, known = split_ids([given]), set(map(str, territory.site_ids))
    is_path = len(ids) == 1 and re.search(r"(?i)[/\\]|\.(json|csv|txt)$", given)
    return not known.issuperset(ids) and bool(is_path or os.path.exists(given))


def read_today(given: str, territory: Territory, run: Assumptions) -> list[Id] | dict[Id, Id]:
    if is_a_file(given, territory):
        return read_sized_plan(Path(given), territory, run, "today")
    return match_ids("--today", split_ids([given]), territory.site_ids)


def made_from(path: Path, territory: Territory) -> list[Id] | None:
    """Return the network that a saved plan started from, if it tells of one."""
    today = _load(path).get("today")
    if not isinstance(today, dict) or not isinstance(today.get("open_sites"), list):
        return None
    known = set(map(str, territory.site_ids))
    return match_ids(
        str(path), [s for s in today["open_sites"] if str(s) in known], territory.site_ids
    )


def _still_offered(record: Mapping[str, Any], path: Path, territory: Territory) -> list[Id]:
    """Drop the sites that have been withdrawn. A plan with none of them is for other data."""
    ids, known = _open_sites(record, path, None), set(map(str, territory.site_ids))
    kept = [site for site in ids if str(site) in known]
    gone = [site for site in ids if str(site) not in known and str(site).lower() not in _HEADERS]
    if kept and gone:
        warn(f"{path}: Dropped from the warm start, as not among the sites: {named(gone)}.")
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
    if not saved:
        return {}
    if lacking := [site for site in sites if type(saved) is not dict or str(site) not in saved]:
        raise InputError(f'{path}: site {lacking[0]!r} is open, but is not among the "sizes".')
    sizes = id_list(f"sizes in {path}", [saved[str(site)] for site in sites])
    return dict(zip(sites, sizes, strict=True))


def had_rivals(record: Mapping[str, Any]) -> bool:
    """The plans of 0.2.0 tell of their rivals only in a note."""
    noted = re.search(r": [\d,]+ rivals?; ", str(record.get("notes")))
    return bool(record.get("rival_count", noted))


def travel_flags(record: Mapping[str, Any], territory: Territory) -> str | None:
    """Say how distances were measured then, if not as now. A table may be made in any way."""
    then = record.get("travel")
    if then == travel_of(territory) or territory.site_distances is not None:
        return None
    return f"--streets and --travel {then}" if then else "straight lines"


def _differences(record: Mapping[str, Any], territory: Territory, run: Assumptions) -> list[str]:
    """Name what a plan was made with and this run is not, as flags."""
    then = record["parameters"] if isinstance(record.get("parameters"), dict) else {}
    found = [*filter(None, [travel_flags(record, territory) if then else None])]
    found += ["--rivals"] * (had_rivals(record) and not territory.rival_ids)
    for name, now in json.loads(json.dumps(asdict(inherited(territory, run)))).items():
        was = math.inf if then.get(name) == "inf" else then.get(name)
        if was not in (None, [], now) and name not in _OWN and (name, was) != ("min_sites", 0):
            shown = f" {was:.12g}" if type(was) in (int, float) else ""
            found.append(f"--{name.replace('_', '-')}{shown}")
    return found


def _load(path: Path) -> dict[str, Any]:
    record = load_record(path)
    if not isinstance(record.get("open_sites"), list):
        raise InputError(f'{path} is not a plan: it has no list "open_sites".')
    return record


def load_record(path: Path) -> dict[str, Any]:
    """Return the object in a file. A list of ids is an object with nothing but `open_sites`."""
    text = read_text(path, path).strip()
    if not text:
        raise InputError(f"{path} is empty. A plan with no open site is written [].")
    if not text.startswith(("{", "[")):
        top = re.split(r"\s*[,;\t]\s*", text.partition("\n")[0].replace('"', ""))
        if len(top) > 1 and "\n" in text and _HEADERS & {cell.lower() for cell in top}:
            cure = "Give the plan.json beside it, a file of ids alone, or --open-sites IDS."
            raise InputError(f"{path} is a table, not a list of the open sites. {cure}")
        return {"open_sites": split_ids([text])}
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}.") from None
    if isinstance(record, list):
        return {"open_sites": record}
    if (version := record.get("format_version", 1)) not in range(1, _NEWEST_FORMAT + 1):
        cure = f"This llptl reads up to {_NEWEST_FORMAT}. If a newer one wrote it, upgrade."
        raise InputError(f"{path} has format_version {version!r}. {cure}")
    return dict(record)
