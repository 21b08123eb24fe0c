"""The matrices that OSRM and Valhalla reply with. They go by position, and have no ids."""

from typing import Any

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.table import Column, Table, quoted
from llptl_oss.territory import units

_MEASURES = {"durations": "time", "distances": "distance"}


def is_reply(document: Any) -> bool:
    if not isinstance(document, dict):
        return False
    rows = [document[key][0] for key in _MEASURES if type(document.get(key) or 0) is list]
    is_marked = document.keys() & {"sources_to_targets", "error_code"}
    return bool(is_marked) or document.keys() >= {"code", "message"} or list in map(type, rows)


def read_reply(reply: dict[str, Any], name: str) -> Table:
    """Return a column of times, of lengths, or of both, with a row for each pair."""
    if failure := reply.get("error") or (reply.get("code", "Ok") != "Ok" and reply.get("message")):
        raise InputError(f"{name} is an error from the routing engine: {quoted(str(failure))}.")
    matrices = {key: np.array(rows, dtype=np.float64) for key, rows in _matrices(reply).items()}
    ((height, width),) = {matrix.shape for matrix in matrices.values()}
    # An engine marks a pair with no route in one measure or a hint, and may leave 0 in the other.
    others = [np.array(reply[key], dtype=float) for key in reply.keys() & {"times", "weights"}]
    unrouted = np.asarray(~np.isfinite([*matrices.values(), *others]).all(axis=0))
    for hint in reply.get("hints") or ():
        for source, target in hint.get("point_pairs", ()) if isinstance(hint, dict) else ():
            unrouted[source, target] = True
    length = reply.get("units") or reply.get("metadata", {}).get("query", {}).get("units")
    length = units.SYMBOLS[length or ("km" if "sources_to_targets" in reply else "m")]
    is_marked = reply.keys() & {"code", "sources", "sources_to_targets"}  # or its units are unknown
    stated = {"durations": "s", "distances": length} if is_marked else {}
    values = {k: np.where(unrouted & (m == 0), np.nan, m).ravel() for k, m in matrices.items()}
    columns = [Column.of_numbers(key, each, stated.get(key)) for key, each in values.items()]
    targets = _waypoints(reply.get("destinations", reply.get("targets")), width)
    ends = _waypoints(reply.get("sources"), height), targets
    return Table(name, columns, np.arange(1, height * width + 1), "pair", waypoints=ends)


def _matrices(reply: dict[str, Any]) -> dict[str, Any]:
    found = reply.get("sources_to_targets", reply)
    if isinstance(found, dict):
        return {key: found[key] for key in _MEASURES if found.get(key) is not None}
    # Valhalla's verbose form has an object for each pair, which knows its own place.
    pairs = [pair for row in found for pair in (row if isinstance(row, list) else [row])]
    by_place = {(pair["from_index"], pair["to_index"]): pair for pair in pairs}
    height, width = np.add(max(by_place), 1)
    return {
        measure: [[by_place[row, at].get(key) for at in range(width)] for row in range(height)]
        for measure, key in _MEASURES.items()
        if any(key in pair for pair in pairs)
    }


def _waypoints(listed: Any, size: int) -> FloatArray:
    if listed and isinstance(listed[0], list):  # as older versions of Valhalla reply
        listed = [point for row in listed for point in row]
    points = [each or {} for each in listed or [None] * size]
    degrees = [each.get("location") or (each.get("lon"), each.get("lat")) for each in points]
    return np.array(degrees, dtype=np.float64).reshape(size, 2)
