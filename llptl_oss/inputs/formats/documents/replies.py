"""The matrices that OSRM and Valhalla reply with. They go by position, and have no ids."""

from typing import Any

import numpy as np
import pyarrow as pa

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.table import Column, Table, Waypoints, quoted
from llptl_oss.territory import units

_MEASURES = ("durations", "distances")


def is_reply(document: Any) -> bool:
    if not isinstance(document, dict):
        return False
    matrices = [document.get(key) for key in _MEASURES]
    return (
        "sources_to_targets" in document
        or _failure(document) is not None
        or any(isinstance(rows, list) and rows and isinstance(rows[0], list) for rows in matrices)
    )


def read_reply(reply: dict[str, Any], name: str) -> Table:
    """Return a column of times, of lengths, or of both, with a row for each pair."""
    if (failure := _failure(reply)) is not None:
        raise InputError(
            f"{name} is an error from the routing engine: {quoted(failure)}. Ask again."
        )
    try:
        matrices = {key: _numbers(rows) for key, rows in _matrices(reply).items()}
        (shape,) = {matrix.shape for matrix in matrices.values()}
        _blank_unrouted(reply, matrices)
        sources = _waypoints(reply.get("sources"), shape[0])
        targets = _waypoints(reply.get("destinations", reply.get("targets")), shape[1])
        stated = {"durations": "s", "distances": _length_unit(reply)}
    except InputError:
        raise
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError):
        raise InputError(
            f"{name} is not a whole reply of OSRM or Valhalla, which has a number or null for "
            "each source and destination. Save it as the engine sent it."
        ) from None
    if not reply.keys() & {"code", "sources", "sources_to_targets"}:
        stated = {}  # no engine's mark, so no engine's units
    columns = [
        Column(key, pa.array(matrix.ravel(), from_pandas=True), matrix.ravel(), stated.get(key))
        for key, matrix in matrices.items()
    ]
    rows = np.arange(1, shape[0] * shape[1] + 1)
    return Table(name, columns, rows, "pair", waypoints=(sources, targets))


def _failure(reply: dict[str, Any]) -> str | None:
    if "error_code" in reply:
        return str(reply.get("error"))
    failed = isinstance(reply.get("code"), str) and reply["code"] != "Ok" and "message" in reply
    return f"{reply['code']}: {reply['message']}" if failed else None


def _matrices(reply: dict[str, Any]) -> dict[str, Any]:
    found = reply.get("sources_to_targets", reply)
    if isinstance(found, dict):
        return {key: found[key] for key in _MEASURES if found.get(key) is not None}
    # Valhalla's verbose form has an object for each pair, which knows its own place.
    pairs = [pair for row in found for pair in (row if isinstance(row, list) else [row])]
    if "from_index" in pairs[0]:
        pairs.sort(key=lambda pair: (pair["from_index"], pair["to_index"]))
        width = pairs[-1]["to_index"] + 1
        if any((p["from_index"], p["to_index"]) != divmod(at, width) for at, p in enumerate(pairs)):
            raise ValueError
        found = [pairs[start : start + width] for start in range(0, len(pairs), width)]
    return {
        measure: [[pair.get(key) for pair in row] for row in found]
        for measure, key in zip(_MEASURES, ("time", "distance"), strict=True)
        if any(key in pair for pair in pairs)
    }


def _blank_unrouted(reply: dict[str, Any], matrices: dict[str, FloatArray]) -> None:
    """Engines mark a pair with no route in only one measure, and leave 0 in the other.

    Valhalla gives it a null time and a length of 0, and GraphHopper can list it among its hints.
    """
    marks = list(matrices.values())
    others = (reply.get(key) for key in ("times", "weights"))
    marks += [_numbers(rows) for rows in others if isinstance(rows, list) and rows]
    unrouted = np.logical_or.reduce([~np.isfinite(mark) for mark in marks])
    for hint in reply.get("hints") or ():
        for source, target in hint.get("point_pairs", ()) if isinstance(hint, dict) else ():
            unrouted[source, target] = True
    for matrix in matrices.values():
        matrix[unrouted & (matrix == 0)] = np.nan


def _numbers(rows: list[list[Any]]) -> FloatArray:
    limits.require_room_for_pairs(len(rows) * len(rows[0]))
    matrix = np.array(rows, dtype=np.float64)
    if matrix.ndim != 2 or not matrix.size:
        raise ValueError
    return matrix


def _length_unit(reply: dict[str, Any]) -> str | None:
    if "sources_to_targets" in reply:
        return units.SYMBOLS[reply.get("units", "km")]
    return units.SYMBOLS[reply.get("metadata", {}).get("query", {}).get("units", "m")]


def _waypoints(listed: Any, size: int) -> Waypoints:
    if not listed:
        return Waypoints(size, None)
    if isinstance(listed[0], list):  # older versions of Valhalla wrap the list in another
        listed = [point for row in listed for point in row]
    points = np.full((len(listed), 2), np.nan)
    for place, point in enumerate(listed):
        if point and "location" in point:
            points[place] = point["location"]
        elif point and "lon" in point:
            points[place] = point["lon"], point["lat"]
    if len(points) != size:
        raise ValueError
    return Waypoints(size, points if np.isfinite(points).any() else None)
