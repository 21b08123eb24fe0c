"""Checks that the points of zones, sites and rivals belong on one map."""

from collections.abc import Sequence

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.table import warn
from llptl_oss.inputs.places import Places, header_unit
from llptl_oss.territory import units
from llptl_oss.territory.proximity import on_sphere

_SWAPPED = "latitude and longitude look swapped"


def same_system(layers: Sequence[Places]) -> bool:
    return len({places.geographic for places in layers}) == 1


def mismatch(layers: Sequence[Places]) -> str:
    """Say that some layers are in degrees and others on an unnamed plane."""
    degrees = next(places for places in layers if places.geographic)
    plane = next(places for places in layers if not places.geographic)
    return (
        f"{degrees.table.name} is on the globe, but {plane.table.name} has x and y in no known "
        "coordinate system. Name it with --crs; for longitude and latitude, add --crs EPSG:4326."
    )


def plane_unit(layers: Sequence[Places], given: str | None) -> str | None:
    """Return the unit of x and y, from --distance-unit or their headers."""
    found = {header_unit(places.axes): places.table.name for places in layers}
    found[given] = "--distance-unit"
    found.pop(None, None)
    if len(found) > 1:
        sources = " and ".join(f"{name} says {unit}" for unit, name in found.items())
        raise InputError(f"x and y must all be in one unit, but {sources}.")
    unit = next(iter(found), None)
    if unit in units.MINUTES:
        raise InputError(f"x and y cannot be in {unit}. Travel times need --distances FILE.")
    return unit


def check_plane(layers: Sequence[Places]) -> None:
    """Catch x and y, given with no unit, that are longitude and latitude."""
    points = np.concatenate([places.points for places in layers])
    span = np.ptp(points, axis=0).max()
    in_range = np.abs(points).max() <= 180 and np.abs(points).max(axis=0).min() <= 90
    precise = np.mean(np.abs(points * 100 - np.round(points * 100)) > 1e-6) > 0.5
    if in_range and precise and span < 15 and np.abs(points).min(axis=0).max() > max(2 * span, 5):
        message = (
            f"{layers[0].table.place(None, *layers[0].axes.columns)}: x and y look like degrees. "
            "If they are longitude and latitude add --crs EPSG:4326; if not, --distance-unit km."
        )
        if span < 2:
            raise InputError(message)
        warn(message)


def check_globe(layers: Sequence[Places], strays: bool) -> None:
    """Catch swapped latitude and longitude in a file or in single rows, and any `strays`."""
    for places in layers:
        latitude = places.points[:, 1]
        if not -60 < np.median(latitude) < 80:
            polar = (latitude <= -60) | (latitude >= 80)
            places.refuse(polar, f"{{}} is on the polar ice; {_SWAPPED}.")
    zones = layers[0]
    spots = on_sphere(zones.points)
    centre = np.median(spots, axis=0)
    extent = max(float(np.quantile(_away(zones.points, centre), 0.75, method="lower")), 10.0)
    for places in layers:
        away, if_swapped = _away(places.points, centre), _away(places.points[:, ::-1], centre)
        swapped = (away > 10 * extent) & (if_swapped < 3 * extent)
        if places is not zones and swapped.all():
            raise InputError(
                f"{places.table.place(0, *places.axes.columns)}: all of this file lies about "
                f"{np.median(away):,.0f} km from {zones.table.name}; {_SWAPPED} in one of the two."
            )
        places.refuse(swapped, f"{{}} is far from the zones; {_SWAPPED}.")
        if strays and (stray := away > max(20 * extent, 300)).any():
            distance = away[stray.argmax()]
            warn(places.describe(stray, f"{{}} is {distance:,.0f} km or more from most zones."))


def _away(points: FloatArray, centre: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.norm(on_sphere(points) - centre, axis=1))
