"""Putting a problem's Series, frames and mappings in one order, by their labels."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from llptl_oss import checks
from llptl_oss.errors import InputError
from llptl_oss.model.rules.limit import Limit, listed_limits

_AXES = {
    "attraction": ("zone", "site"),
    "demand": ("zone",),
    "outside": ("zone",),
    "margin": ("zone",),
    "omitted": ("zone",),
    "cost": ("site", "size"),
    "capacity": ("site", "size"),
    "site_points": ("site",),
    "covered_by": ("zone", "site"),
    "distance": ("zone", "site"),
    "opening_cost": ("site",),
    "closing_cost": ("site",),
    "purchase": ("site", "size"),
}
"""What the rows and the columns of each argument stand for."""


def aligned(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return those arguments of `Problem` that go by zone, site or size, and the ids of all three.

    Where no ids are given, the first labels become the ids.
    """
    values, axes = {name: arguments[name] for name in _AXES}, dict(_AXES)
    for name, value in values.items():
        rows = list(value.values()) if isinstance(value, Mapping) else value
        is_nested = isinstance(rows, list | tuple) and rows and checks.is_series(rows[0])
        if is_nested or (rows is not value and axes[name] == ("zone", "site")):
            raise InputError(f"{name} is a table with labels. Make it a DataFrame.")
    limits = listed_limits(arguments["limits"])
    parts = [
        (f"limits[{number}].{field}", number, field)
        for number, limit in enumerate(limits)
        for field in ("weights", "by")
        if isinstance(limit, Limit) and (field == "by" or not _is_by_id(limit.weights))
    ]
    for name, number, field in parts:
        values[name], axes[name] = getattr(limits[number], field), ("site", "size")
    ids = {}
    for kind in ("zone", "site", "size"):
        along = {name: own.index(kind) for name, own in axes.items() if kind in own}
        ids[f"{kind}_ids"] = _align(kind, arguments[f"{kind}_ids"], values, along)
    for name, number, field in parts:
        if (value := values.pop(name)) is not getattr(limits[number], field):
            limit = replace(limits[number], **{field: value})
            limits = (*limits[:number], limit, *limits[number + 1 :])
    return values | ids | {"limits": limits}


def _is_by_id(weights: Any) -> bool:
    """Such weights may leave sites out, and `Limit` looks them up itself."""
    return isinstance(weights, Mapping) or checks.is_series(weights)


def _align(kind: str, ids: Any, values: dict[str, Any], along: dict[str, int]) -> Any:
    """Reorder `values` along one axis each, and return the ids."""
    labels = {n: own for n, axis in along.items() if (own := _labels(values[n], axis)) is not None}
    if not labels:
        return ids
    source = next(iter(labels)) if ids is None else f"{kind}_ids"
    beside = list(ids.index) if checks.is_series(ids) else None
    order = checks.id_list(
        f"the labels of {source}" if ids is None else source, labels.get(source, ids)
    )
    numbers = list(range(len(order)))
    if beside is None and all(own == numbers for own in labels.values()):
        beside = numbers  # an index that only numbers the rows
    places = {n: _places(n, own, order, beside, kind, source) for n, own in labels.items()}
    moved = [name for name, own in places.items() if own != list(range(len(order)))]
    bare = [n for n, axis in along.items() if n not in labels and _has_axis(values[n], axis)]
    if ids is None and moved and bare:
        raise InputError(
            f"{source} and {moved[0]} list the {kind}s in different orders, and {bare[0]} has no "
            f"labels to say which it follows. Give it labels, or give its order as {kind}_ids."
        )
    for name, own in places.items():
        if isinstance(value := values[name], Mapping):
            entries = list(value.values())
            values[name] = [entries[place] for place in own]
        elif name in moved:
            values[name] = value.take(own, axis=along[name])
    return order


def _places(
    name: str, labels: list[Any], ids: list[Any], beside: list[Any] | None, kind: str, source: str
) -> list[int]:
    """Return where each id stands in `labels`. A column with the index `beside` is in order."""
    place = {label: number for number, label in enumerate(labels)}
    matches = len(place) == len(labels) == len(ids) and place.keys() == set(ids)
    if labels == beside:
        if matches and labels != ids:
            raise InputError(
                f"The labels of {name} may be {kind} ids or row numbers, and the two give "
                f"different orders. Put it in the order of {source}, and pass its .to_numpy()."
            )
        return list(range(len(ids)))
    if matches:
        return [place[own] for own in ids]
    known = set(ids)
    if len(place) < len(labels):
        fault = f"list {next(x for n, x in enumerate(labels) if place[x] != n)!r} more than once"
    elif strays := [label for label in labels if label not in known]:
        fault = f"include {strays[0]!r}, which {source} lacks"
    elif lacking := [own for own in ids if own not in place]:
        fault = f"lack {lacking[0]!r}, which {source} has"
    else:
        raise InputError(f"{source} lists a {kind} more than once.")
    raise InputError(
        f"The {kind} labels of {name} {fault}. Index it by the {kind} ids, or pass its "
        ".to_numpy() to match by position."
    )


def _labels(value: Any, axis: int) -> list[Any] | None:
    if isinstance(value, Mapping):
        return None if axis else list(value)
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(value, pandas.Series | pandas.DataFrame) and axis < value.ndim:
        return list(value.axes[axis])
    return None


def _has_axis(value: Any, axis: int) -> bool:
    if isinstance(value, list | tuple):
        return axis == 0 or (len(value) > 0 and np.ndim(value[0]) > 0)
    return bool(getattr(value, "ndim", 0) > axis)
