"""Checks that the points of zones, sites and rivals belong on one map."""

from collections.abc import Sequence

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.columns.axes import FORMS
from llptl_oss.inputs.columns.points import Places
from llptl_oss.inputs.geometry import NAME_THE_SYSTEM
from llptl_oss.inputs.places.records import Records
from llptl_oss.inputs.table import listed, sample, typed
from llptl_oss.territory.proximity import on_sphere

_ORDERS = "lat={0},lon={0}", "lon={0},lat={0}"
_SWAPPED = "latitude and longitude look swapped"


def one_map(everyone: Sequence[Records], is_cut: bool) -> tuple[dict[str, Places], str | None]:
    """Return the points that can share a map, by kind, and the unit of a plane."""
    measured, unit = everyone[0].options.needs_points, everyone[0].plane_unit
    for records in everyone if measured else ():
        if (table := records.table) and records.places is None:
            cure = f"Name them with {records.axes_flag} {FORMS}, or give --distances FILE."
            raise InputError(f"{table.name} has no coordinates in {listed(table.filled())}. {cure}")
    places = {each.kind: each.places for each in everyone if each.places and each.is_mapped}
    layers = sorted(places.values(), key=lambda each: not each.geographic)
    if not places.keys() >= {"zone", "site"}:
        return {}, None
    if layers[0].geographic != layers[-1].geographic:
        mismatch = f"{layers[0].table.name} is on the globe, but {layers[-1].table.name} is not."
        if measured:
            raise InputError(f"{mismatch} {NAME_THE_SYSTEM}")
        warn(f"There will be no map. {mismatch} {NAME_THE_SYSTEM}")
        return {}, None
    if layers[0].geographic:
        for kind, each in places.items():
            _check_order(each, layers, f"--{kind}-coordinates")
        _check_globe(layers, strays=not is_cut)
        return places, None
    if len(stated := set(filter(None, [unit])).union(*(each.units for each in layers))) > 1:
        raise InputError(f"x and y must be in one unit, not in {' and '.join(sorted(stated))}.")
    unit = min(stated, default=None)
    if measured and unit is None:
        _check_plane(layers)
    return places, unit


def _check_plane(layers: Sequence[Places]) -> None:
    """Catch x and y, given with no unit, that are longitude and latitude."""
    points = np.concatenate([places.points for places in layers])
    span = np.ptp(points, axis=0).max()
    in_range = np.abs(points).max() <= 180 and np.abs(points).max(axis=0).min() <= 90
    precise = np.mean(np.abs(points * 100 - np.round(points * 100)) > 1e-6) > 0.5
    if in_range and precise and span < 15 and np.abs(points).min(axis=0).max() > max(2 * span, 5):
        cure = "If they are longitude and latitude add --crs EPSG:4326; if not, --distance-unit km."
        raise InputError(f"{layers[0].table.name}: x and y look like degrees. {cure}")


def _check_order(places: Places, layers: Sequence[Places], flag: str) -> None:
    """Of two degrees in one cell the latitude is the first, if another table bears that out."""
    firm = [on_sphere(each.points[0, None]) for each in layers if not each.axes.either_way]
    readings = np.array([places.points[0], places.points[0, ::-1]])
    if places.axes.either_way and (not firm or _away(readings, firm[0]).argmin()):
        column = places.axes.columns[0]
        cure = " or ".join(f"{flag} {typed(form.format(column.header))}" for form in _ORDERS)
        place = places.table.place(None, column)
        raise InputError(f"{place}: either number could be the latitude. Add {cure}.")


def _check_globe(layers: Sequence[Places], strays: bool) -> None:
    """Catch swapped latitude and longitude in a file or in single rows, and any `strays`."""
    for places in layers:
        latitude = places.points[:, 1]
        polar = (latitude <= -60) | (latitude >= 80)
        places.refuse(polar & (polar.mean() > 0.5), f"{{}} is on the polar ice; {_SWAPPED}.")
    zones = layers[0].points[sample(len(layers[0].points))]
    centre = np.median(on_sphere(zones), axis=0)
    extent = max(float(np.quantile(_away(zones, centre), 0.75, method="lower")), 10.0)
    for places in layers:
        swapped = (away := _away(places.points, centre)) > 10 * extent
        swapped[swapped] = _away(places.points[swapped, ::-1], centre) < 3 * extent
        places.refuse(swapped, f"{{}} is far from the zones; {_SWAPPED}, here or there.")
        if strays and (stray := away > max(20 * extent, 300)).any():
            warn(places.describe(stray, f"{{}} is {away[stray][0]:,.0f} km from most zones."))


def _away(points: FloatArray, centre: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.norm(on_sphere(points) - centre, axis=1))
