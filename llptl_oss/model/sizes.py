"""Checks on the sizes that a problem offers, and on those that a plan gives its sites."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, PlanArray
from llptl_oss import checks
from llptl_oss.checks import Id
from llptl_oss.errors import InputError


class Sizes(NamedTuple):
    """The tables are sites × sizes, and NaN where a size is not on offer."""

    ids: tuple[Id, ...]
    capacity: FloatArray
    cost: FloatArray

    @property
    def offered(self) -> BoolArray:
        return ~np.isnan(self.capacity)

    @property
    def least_cost(self) -> FloatArray:
        """By site; 0 where no size is on offer."""
        return np.nan_to_num(np.fmin.reduce(self.cost, axis=1))


def checked_sizes(
    capacity: ArrayLike, cost: ArrayLike, size_ids: Iterable[Id] | None, sites: Sequence[Id]
) -> Sizes:
    """A number or a vector is one size. Only a table may mark a size as absent, by NaN."""
    room = checks.float_array("capacity", capacity)
    is_table = room.ndim == 2
    if room.ndim > 2 or room.shape[:1] not in ((), (len(sites),)) or room.size == 0:
        raise InputError(
            f"capacity has shape {room.shape}, but attraction has {len(sites):,} sites. "
            "Give a number, one value per site, or a table of sites × sizes."
        )
    if is_table:
        money = checks.float_array("cost", cost)
        if money.shape != room.shape and not (room.shape[1] == 1 and money.ndim < 2):
            raise InputError(
                f"cost has shape {money.shape}, but capacity has shape {room.shape}. "
                "Give the cost of each size at each site."
            )
    if not is_table or money.ndim < 2:
        money = checks.vector("cost", cost, "site", sites)[:, None]
        room = np.broadcast_to(room.reshape(-1, 1), money.shape).copy()
    ids = tuple(range(room.shape[1])) if size_ids is None else checks.id_list("size_ids", size_ids)
    if not len(set(ids)) == len(ids) == room.shape[1]:
        raise InputError(f"size_ids must list {room.shape[1]} different ids, not {list(ids)}.")
    absent = np.isnan(room) & is_table
    for name, values in (("capacity", np.minimum(room, checks.LARGEST)), ("cost", money)):
        if bad := checks.first_bad(np.where(absent, 0.0, values).ravel()):
            site, size = divmod(bad[0], len(ids))
            which = f"size {ids[size]!r} at " if is_table else ""
            raise InputError(f"{name} of {which}site {sites[site]!r} {bad[1]}.")
    return Sizes(tuple(ids), room, np.where(absent, np.nan, money))


def size_positions(
    name: str, sizes: Sizes, sites: Sequence[Id], is_open: BoolArray, given: Mapping[Id, Any]
) -> PlanArray:
    """Return each site's size, counted from 1: 0 if it is closed, -1 if the size is left open."""
    offered, index = sizes.offered, {site: place for place, site in enumerate(sites)}
    if (bare := is_open & ~offered.any(axis=1)).any():
        raise InputError(f"{name}: no size is on offer at site {sites[int(bare.argmax())]!r}.")
    plan = np.where(offered.sum(axis=1) == 1, 1 + offered.argmax(axis=1), -1) * is_open
    places = checks.positions(name, given, "site", index)
    known = {size: place for place, size in enumerate(sizes.ids)}
    for site, size in zip(
        places, checks.positions(name, given.values(), "size", known), strict=True
    ):
        if not is_open[site]:
            raise InputError(f"{name}: site {sites[site]!r} has a size, but is not open.")
        if not offered[site, size]:
            raise InputError(
                f"{name}: size {sizes.ids[size]!r} is not on offer at {sites[site]!r}."
            )
        plan[site] = 1 + size
    return np.asarray(plan, dtype=np.int64)
