"""Checks that an extract covers the zones, sites and rivals, and connects them."""

from collections.abc import Sequence

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.table import quoted, warn
from llptl_oss.territory.streets.obstacles import Doubts
from llptl_oss.territory.streets.street_map import TRAVEL, Streets
from llptl_oss.territory.territory import Territory

FAR = 0.5
"""A point more km than this from a street is named in a warning."""

_OUTSIDE = 2.0
"""If most zones or most sites are more km than this from a street, the map is of another place."""

_NAMED = 5
_CURE = "Give an extract that covers them, and check that latitude and longitude are not swapped."


def no_streets(
    name: str,
    travel: str,
    points: FloatArray,
    has_ways: bool,
    elsewhere: tuple[float, float] | None,
) -> InputError:
    if has_ways:
        return InputError(
            f"{name} has no street near the zones that may be used {TRAVEL[travel]}. Check "
            "--travel, or give an extract with all kinds of street."
        )
    if elsewhere is None:
        return InputError(
            f"{name} holds no streets, or not their nodes. It may be cut off: download or export "
            "it again, with the ways tagged highway and their nodes."
        )
    return InputError(
        f"{name} is a map of another place: it has streets at {_place(elsewhere)}, and none near "
        f"the zones and sites, at {_place(points[0])}. {_CURE}"
    )


def check(territory: Territory, streets: Streets, doubts: Doubts, name: str) -> float:
    """Name the points that the streets serve badly, and return the median zone's km to them."""
    layers = {
        "zone": (territory.zone_ids, territory.zone_points),
        "site": (territory.site_ids, territory.site_points),
        "rival": (territory.rival_ids, territory.rival_points),
    }
    joins = {kind: streets.join(at) for kind, (_, at) in layers.items() if at is not None}
    usable = f"street that may be used {TRAVEL[streets.travel]}"
    for kind in ("zone", "site"):
        if (outside := joins[kind].away > _OUTSIDE).mean() > 0.5:
            raise InputError(
                f"{name} does not cover the {kind}s: {_some(outside, kind)} over {_OUTSIDE:g} km "
                f"from a {usable}: {_listed(layers[kind][0], outside, joins[kind].away)}. {_CURE}"
            )
    network = streets.network
    pieces = {kind: network.piece[network.edges.tail[join.edge]] for kind, join in joins.items()}
    main = np.bincount(np.concatenate(list(pieces.values()))).argmax()
    first = 0
    for kind, join in joins.items():
        ids, rows = layers[kind][0], slice(first, first + len(join.away))
        first = rows.stop
        if (far := join.away > FAR).any():
            warn(
                f"{name}: {_some(far, kind)} over {1000 * FAR:g} m from a {usable}: "
                f"{_listed(ids, far, join.away)}.{_stake(territory, kind, far)} The way there "
                "counts as a straight line. Check the coordinates, or give a larger extract."
            )
        for marked, cause in (
            (doubts.across_water[rows], "joined to a street across water"),
            (doubts.past_a_street[rows], "joined to a far street, as the nearest leads nowhere"),
        ):
            if (marked := marked & ~far).any():
                warn(
                    f"{name}: {_some(marked, kind)} {cause}: {_listed(ids, marked, join.away)}."
                    f"{_stake(territory, kind, marked)} The way there counts as a straight line. "
                    "Check the coordinates, and whether the map lacks a street or a bridge."
                )
        if (apart := pieces[kind] != main).any():
            warn(
                f"{name}: {_some(apart, kind)} on streets with no route {TRAVEL[streets.travel]} "
                f"to the rest, or none back: {_listed(ids, apart)}.{_stake(territory, kind, apart)}"
                " A locker that no route leads to is out of reach. If this is no island, give a "
                "larger extract."
            )
    return float(np.median(joins["zone"].away))


def _some(marked: BoolArray, kind: str) -> str:
    count = int(marked.sum())
    return f"{count:,} of {len(marked):,} {kind}s {'is' if count == 1 else 'are'}"


def _listed(ids: Sequence[Id], marked: BoolArray, km: FloatArray | None = None) -> str:
    rows = np.flatnonzero(marked)
    if km is not None:
        rows = rows[np.argsort(-km[rows], kind="stable")]
    named = [
        quoted(str(ids[row])) + ("" if km is None else f" ({km[row]:,.1f} km)")
        for row in rows[:_NAMED].tolist()
    ]
    return ", ".join(named) + f" and {len(rows) - _NAMED:,} more" * (len(rows) > _NAMED)


def _stake(territory: Territory, kind: str, marked: BoolArray) -> str:
    if kind != "zone" or not territory.demand.any():
        return ""
    return f" That is {territory.demand[marked].sum() / territory.demand.sum():.1%} of the demand."


def _place(point: Sequence[float] | FloatArray) -> str:
    return f"latitude {point[1]:.2f}, longitude {point[0]:.2f}"
