"""The ways in which a caller can name some of the sites."""

from collections.abc import Mapping, Sequence
from typing import Any

from llptl_oss import checks
from llptl_oss.checks import Id
from llptl_oss.errors import InputError


def named_sites(
    name: str, given: Any, site_ids: Sequence[Id], size_ids: Sequence[Id] = ()
) -> dict[Id, Id | None]:
    """Return the sites that `given` names, each with its size if it gives one.

    It is a list of ids, or maps ids to sizes or to flags: True and False, or 1 and 0.
    """
    if is_series := checks.is_series(given):
        given = _from_series(name, given, site_ids, set(size_ids))
    if not isinstance(given, Mapping):
        return dict.fromkeys(checks.site_list(name, given))
    sites, values = checks.id_list(name, given), [*map(checks.plain, given.values())]
    if checks.is_binary(values) and not (
        size_ids and all(type(v) is int and v in size_ids for v in values)
    ):
        # Sizes are numbered from 0 by default, and a sized plan may go to a problem without them.
        is_whole = 1 in values and set(sites) >= set(site_ids)
        if is_series or is_whole or not any(type(value) is int and value == 0 for value in values):
            return {site: None for site, flag in zip(sites, values, strict=True) if flag}
    checks.id_list(f"{name}: the mapping", [value for value in values if value is not None])
    if 0 in values and 0 not in size_ids:
        raise InputError(
            f"{name} maps site {sites[values.index(0)]!r} to 0, which may be a size or mean that "
            "it is left out. Give a list of ids, or map each id to True or False."
        )
    return dict(zip(sites, values, strict=True))


def _from_series(name: str, series: Any, site_ids: Sequence[Id], sizes: set[Id]) -> Any:
    """A Series is a column of ids, unless it is labelled by site and holds flags or sizes."""
    labels, values, sites = list(series.index), series.tolist(), set(site_ids)
    are_flags = checks.is_binary(values)
    are_sizes = len(sizes) > 1 and all(value in sizes for value in values)
    if not values or not (sites.issuperset(labels) and (are_flags or are_sizes)):
        return values
    if len(set(labels)) < len(labels):
        raise InputError(f"The labels of {name} list a site more than once.")
    if labels == list(range(len(sites))) != list(site_ids):
        raise InputError(f"The labels of {name} may be ids or row numbers. Give a list of ids.")
    are_ids = all(type(value) in (int, str) and value in sites for value in values)
    if are_ids and len(set(values)) == len(values):
        if not (are_sizes or len(values) == len(sites)):
            return values
        raise InputError(
            f"{name} is a Series that may list ids, or give a size or a mask by site. Pass its "
            ".tolist() for ids, and else its .to_dict()."
        )
    return dict(zip(labels, values, strict=True))
