"""Candidate sites that are not in the sites' file, each modelled on one that is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from llptl_oss import checks
from llptl_oss.errors import InputError
from llptl_oss.territory.cropping import of_sites
from llptl_oss.territory.ids import joined_ids, match_ids, split_ids
from llptl_oss.territory.territory import Territory

Entry = dict[str, str]
"""What --add-site says of one site, by key."""


def entry_of(text: str) -> Entry:
    cells = (cell.partition("=") for cell in split_ids([text]))
    return {key.strip().lower(): value.strip() for key, _, value in cells}


def text_of(entry: Entry) -> str:
    return joined_ids(f"{key}={value}" for key, value in entry.items() if value)


def axes_of(territory: Territory) -> tuple[str, str]:
    return ("lon", "lat") if territory.geographic else ("x", "y")


def with_added_sites(territory: Territory, texts: Sequence[str]) -> Territory:
    """Each has the weight, sizes, one-off costs and groups of the site that it is `like`."""
    if territory.site_points is None or territory.site_distances is not None:
        raise InputError("--add-site needs coordinates: a table of distances has no row for it.")
    entries, count = [_checked(text, territory) for text in texts], len(territory.site_ids)
    ids = (*territory.site_ids, *(entry["id"] for entry in entries))
    checks.unique_ids("--add-site", [*map(str, ids)], len(ids))
    like = [match_ids("--add-site", [entry["like"]], territory.site_ids)[0] for entry in entries]
    own = of_sites(territory, np.array([*range(count), *map(territory.site_ids.index, like)]))
    for place, entry in enumerate(entries, count):
        own["site_points"][place] = [_number(entry, axis) for axis in axes_of(territory)]
        if "cost" in entry:
            own["site_cost"][place] = checks.bounded("--add-site: cost", _number(entry, "cost"))
    names = tuple(entry.get("name", "") for entry in entries)
    if territory.site_names or any(names):
        own["site_names"] = (*(territory.site_names or [""] * count), *names)
    own["site_cells"] = territory.site_cells and {
        header: np.append(cells, [np.nan] * len(entries))
        if isinstance(cells, np.ndarray)
        else (*cells, *[""] * len(entries))
        for header, cells in territory.site_cells.items()
    }
    note = ", ".join(f"{entry['id']} (like {entry['like']})" for entry in entries)
    own["site_ids"] = ids
    return replace(territory, **own).noting([f"Added sites: {note}."])


def _checked(text: str, territory: Territory) -> Entry:
    entry, (east, north) = entry_of(text), axes_of(territory)
    needed = {"id", east, north, "like"}
    if not needed <= entry.keys() <= needed | {"name", "cost"} or not all(entry.values()):
        form = f"id=N1,{north}=NUMBER,{east}=NUMBER,like=SITE"
        raise InputError(f"Write --add-site as {form}, with cost= and name= if wanted: {text!r}.")
    if "cost" in entry and territory.site_cost is None:
        cure = "Leave out its cost, or give the sites a column of costs in place of --cost."
        raise InputError(f"--add-site: {entry['id']} has a cost, and no other site has. {cure}")
    return entry


def _number(entry: Entry, key: str) -> float:
    most = {"lat": 90, "lon": 180}.get(key, checks.LARGEST)
    try:
        if abs(number := float(entry[key])) <= most:
            return number
    except ValueError:
        pass
    within = f" from -{most} to {most}" * (key in ("lat", "lon"))
    cause = f"the {key} of {entry['id']} must be a number{within}, as in 52.5, not {entry[key]!r}"
    raise InputError(f"--add-site: {cause}.")
