"""The columns of a layer of streets, as OpenStreetMap's tags."""

import re
from typing import Any

import numpy as np

from llptl_oss.inputs.formats.table import quoted, warn
from llptl_oss.inputs.osm import access
from llptl_oss.inputs.osm.osm_file import Origin

OSM_IDS = frozenset(("osmid", "osm_id", "@id"))
BY_DIRECTION = frozenset(("reversed", "length", "u", "v", "key", "from", "to", "bearing", "grade"))
"""OSMnx's columns that differ between the two directions of one street."""

_NAME = re.compile(r"(full|st|str|street|road)?_?(name|nom|nombre)|street|strasse")
_ONE_WAY = re.compile(r"one.?way|einbahn")
_FLOWS = {
    **dict.fromkeys(("yes", "y", "true", "1", "ft", "forward", "ja"), "yes"),
    **dict.fromkeys(("-1", "tf", "reverse", "backward"), "-1"),
    **dict.fromkeys(("no", "n", "false", "0", "b", "both", "nein"), "no"),
}
_GEOFABRIK_FLOWS = {"f": "yes", "t": "-1"}
_YES_NO = {**dict.fromkeys(("t", "y", "true", "1"), "yes"), "f": "no", "n": "no", "false": "no"}
_NO_STREET = re.compile(
    r"(?i)(motorway|freeway|expressway|interstate|autobahn|autoroute|autopista|autostrada|"
    r"autosnelweg|railway|railroad|rail|ferry|proposed|planned|private)"
)
_HSTORE = re.compile(r'"([^"]+)"=>"((?:[^"\\]|\\.)*)"')


def as_tags(rows: list[dict[str, Any]], name: str) -> tuple[list[dict[str, str]], Origin]:
    """A layer is OpenStreetMap's if its `highway` or `fclass` mostly has that map's words."""
    every = [_text(row) for row in rows]
    has_ids = any(OSM_IDS & tags.keys() for tags in every)
    for key in ("highway", "fclass"):
        kinds = [re.sub(r"^\['|('|_grade).*", "", tags[key]) for tags in every if key in tags]
        unknown = [kind for kind in kinds if not access.is_known(kind)]
        if kinds and (has_ids or len(unknown) < len(kinds) / 2):
            if unknown and not has_ids:
                warn(
                    f"{name}: features whose {key} is no street of OpenStreetMap's are left out: "
                    f"{len(unknown):,}, such as {quoted(unknown[0])}. For a street, write road."
                )
            return [_from_osm(tags, key) for tags in every], Origin()
    return _from_city(every, name)


def _from_city(every: list[dict[str, str]], name: str) -> tuple[list[dict[str, str]], Origin]:
    columns = list(dict.fromkeys(key for tags in every for key in tags))
    label, flow = (next(filter(test, columns), "") for test in (_NAME.fullmatch, _ONE_WAY.search))
    flows = {tags[flow].lower() for tags in every if flow in tags}
    doubt, unknown = None, flows - _FLOWS.keys()
    if unknown or not flow:
        cause = "has no column oneway"
        if unknown:
            cause = f"has the unknown value {quoted(min(unknown))} in the column {quoted(flow)}"
        doubt = (
            f"{name} {cause}, so its lines may be ridden and driven both ways. Mark one-way "
            "streets there with yes, or with -1 against the direction of the line."
        )
    closed = ((key, v) for tags in every for key, v in tags.items() if _NO_STREET.fullmatch(v))
    if found := next(closed, None):
        warn(
            f"{name}: every line counts as a street that is open to all, even those with "
            f"{quoted(found[1])} in the column {quoted(found[0])}. Take those out of the layer, or "
            "give it a column highway with OpenStreetMap's kinds."
        )
    streets = [
        {
            **_levels(tags),
            "highway": "road",
            "name": tags.get(label, ""),
            "oneway": "no" if doubt else _FLOWS[tags.get(flow, "no").lower()],
        }
        for tags in every
    ]
    return streets, Origin(False, doubt)


def _text(row: dict[str, Any]) -> dict[str, str]:
    """Return the filled cells, with those that GDAL and Overpass Turbo keep together in one."""
    nested = row["tags"] if isinstance(row.get("tags"), dict) else {}
    cells = {**row, **nested, **dict(_HSTORE.findall(str(row.get("other_tags"))))}
    texts = {}
    for key, value in cells.items():
        value = value.tolist() if isinstance(value, np.ndarray) else value
        text = str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
        if text not in ("", "None", "nan", "<NA>", "NaT"):
            texts[key.lower()] = text
    return texts


def _levels(tags: dict[str, str]) -> dict[str, str]:
    marks = {key: tags[key].lower() for key in ("bridge", "tunnel") if key in tags}
    found = {key: "no" if mark == "0" else _YES_NO.get(mark, mark) for key, mark in marks.items()}
    return found | {
        key: tags[key] for key in ("layer",) if re.fullmatch(r"-?\d", tags.get(key, ""))
    }


def _from_osm(tags: dict[str, str], key: str) -> dict[str, str]:
    tags = tags | _levels(tags)
    if key in tags:
        tags["highway"] = re.sub(r"_grade\d", "", tags[key]).replace("unknown", "road")
    if flow := tags.get("oneway", "").lower():
        tags["oneway"] = (_FLOWS | _GEOFABRIK_FLOWS).get(flow, tags["oneway"])
    if tags.get("osmid", "")[:1] == "[":  # of several ways, so perhaps only a part is a bridge
        marks = [tags.pop(mark, "no") for mark in ("bridge", "tunnel")]
        tags |= {"layer": "1"} if marks != ["no", "no"] else {}
    return tags
