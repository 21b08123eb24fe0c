"""Who may use a way or pass a node.

The defaults are the worldwide ones of OpenStreetMap's wiki, from its pages "OSM tags for
routing/Access restrictions", "Key:access", "Key:oneway:bicycle" and "Barriers". The rules on nodes,
directions, cycle lanes and a car's size are those of OSRM's profiles, Valhalla and GraphHopper.
"""

import re
from collections.abc import Iterable, Mapping

Tags = Mapping[str, str]

_KEYS = {
    "walk": ("foot",),
    "bike": ("bicycle", "vehicle"),
    "drive": ("motorcar", "motor_vehicle", "vehicle"),
}
"""From the most specific, which decides, to the least. Plain `access` comes after them."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_OPEN = _words("yes designated permissive destination customers official public discouraged")
_CLOSED = _words(
    "no private permit agricultural forestry delivery military emergency residents restricted "
    "employees use_sidepath bus psv"
)

_MOTORWAYS = _words("motorway motorway_link")
_ROADS = _words(
    "trunk trunk_link primary primary_link secondary secondary_link tertiary tertiary_link "
    "unclassified residential living_street service road"
)
_HIGHWAYS = {
    "walk": _ROADS | _words("track path footway pedestrian steps corridor platform elevator"),
    "bike": _ROADS | _words("track path cycleway"),
    "drive": _ROADS | _MOTORWAYS,
}
_UNBUILT = _words("proposed planned construction abandoned disused razed no")
_SPECIAL = _words("bridleway busway bus_guideway raceway escape via_ferrata services rest_area")

_GATES = _words(
    "gate lift_gate swing_gate sliding_gate bump_gate hampshire_gate entrance cattle_grid "
    "toll_booth border_control height_restrictor sally_port arch kerb no"
)
_POSTS = _words(
    "bollard block chain cycle_barrier motorcycle_barrier bus_trap sump_buster jersey_barrier "
    "planter log"
)
_STILES = _words("stile horse_stile kissing_gate wicket_gate turnstile full-height_turnstile")
_PASSABLE = {"walk": _GATES | _POSTS | _STILES, "bike": _GATES | _POSTS, "drive": _GATES}

_LANES = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")
_RIDDEN = _words(
    "lane track share_busway shared_lane shared sharrow opposite opposite_lane opposite_track"
)
_NO_CARS = _words("steps elevator platform")

_CAR = {"maxheight": 2.0, "maxwidth": 1.9, "maxlength": 4.8, "maxweight": 2.0}
"""In metres and tonnes: the car of OSRM's profile."""
_UNITS = {"": 1, "m": 1, "cm": 0.01, "t": 1, "kg": 0.001, "st": 0.907, "lbs": 0.000454}
_UNITS |= {"'": 0.3048, "ft": 0.3048, '"': 0.0254, "in": 0.0254}
_AMOUNT = re.compile(r"""(\d+(?:[.,]\d+)?) *([a-z'"]*)""")

_ONE_WAY = {
    **dict.fromkeys(("yes", "true", "1", "forward"), (True, False)),
    **dict.fromkeys(("-1", "reverse", "backward"), (False, True)),
    "reversible": (False, False),  # by the hour, so neither way can be relied on
}

WAY_KEYS = ("highway", "railway", "public_transport", "man_made")
"""A way that has none of these cannot be travelled."""

_MODES = ("access", *(key for keys in _KEYS.values() for key in keys))
RULE_KEYS = {*WAY_KEYS, *_MODES, *_LANES, *_CAR, *(f"{key}:physical" for key in _CAR)}
RULE_KEYS |= _words("oneway junction motorroad conveying service impassable status smoothness")
RULE_KEYS |= {f"{key}:{way}" for key in _MODES for way in ("forward", "backward")}
RULE_KEYS |= {"tunnel", *(f"oneway:{key}" for key in _MODES), *(f"{k}:oneway" for k in _LANES)}
"""The keys that the rules for a way read. A map's reader gives them no others."""


def node_keys(travel: str) -> tuple[str, ...]:
    """Return the keys by which a node can be closed."""
    return ("barrier", "access", *_KEYS[travel], *(_CAR if travel == "drive" else ()))


def kind_of(tags: Tags) -> str | None:
    """Return a way's `highway`. Platforms and piers, which need not have one, are "platform"."""
    highway = tags.get("highway")
    if highway in (None, "bus_stop", "pier") and (
        "platform" in (tags.get("railway"), tags.get("public_transport"))
        or "pier" in (highway, tags.get("man_made"))
    ):
        return "platform"
    return highway


def directions(tags: Tags, travel: str) -> tuple[bool, bool]:
    """Return whether a way may be used in the order of its nodes, and against it."""
    kind = kind_of(tags)
    if kind is None or kind in _UNBUILT or _is_impassable(tags, kind, travel):
        return False, False
    forward, backward = _one_way(tags, travel)
    return (
        _allowed(tags, kind, travel, "forward", forward),
        _allowed(tags, kind, travel, "backward", backward),
    )


def passable(tags: Tags, travel: str) -> bool:
    """Say whether a node lets a route through. A barrier of an unknown kind does not."""
    barrier = tags.get("barrier")
    if travel == "drive" and _stops_cars(tags):
        return False
    if barrier and tags.get("locked") == "yes":  # there may be a gap beside it, for some
        return travel != "drive" and bool(_verdict(tags, travel, _KEYS[travel][:1]))
    if not barrier and travel == "bike" and tags.get("highway") == "crossing":
        return True  # its tags are for those who cross the road, not those who ride along it
    if (stated := _verdict(tags, travel, [*_KEYS[travel], "access"])) is not None:
        return stated
    return barrier is None or barrier in _PASSABLE[travel] or tags.get("bollard") == "rising"


def has_frontage(tags: Tags) -> bool:
    """Say whether a trip can begin or end on a way."""
    fast = tags.get("highway") in _MOTORWAYS or tags.get("motorroad") == "yes"
    return not fast and tags.get("tunnel") != "yes"


def is_known(highway: str) -> bool:
    """Say whether a word is one of OpenStreetMap's for a street or path."""
    return any(highway in kinds for kinds in (*_HIGHWAYS.values(), _UNBUILT, _SPECIAL))


def _is_impassable(tags: Tags, kind: str, travel: str) -> bool:
    if tags.get("impassable") == "yes" or tags.get("status") == "impassable":
        return True
    if travel == "drive" and (
        kind in _NO_CARS or tags.get("service") == "emergency_access" or _stops_cars(tags)
    ):
        return True
    return travel != "walk" and tags.get("smoothness") == "impassable"


def _stops_cars(tags: Tags) -> bool:
    """A limit may have two parts, as in 6'6". One in words or an unknown unit stops nobody."""
    for key, size in _CAR.items():
        for text in (tags.get(key, ""), tags.get(f"{key}:physical", "")):
            parts = _AMOUNT.findall(text.lower()) if text[:1].isdigit() else []
            if len(parts) == 2 and parts[0][1] in ("'", "ft"):
                parts[1] = parts[1][0], "in"
            if parts and all(unit in _UNITS for _, unit in parts):
                limit = sum(float(count.replace(",", ".")) * _UNITS[unit] for count, unit in parts)
                if 0 < limit < size:
                    return True
    return False


def _allowed(tags: Tags, kind: str, travel: str, direction: str, with_flow: bool) -> bool:
    """The most specific key decides, and its form for one direction comes before its plain one."""
    for key in _KEYS[travel]:
        if (stated := _verdict(tags, travel, [f"{key}:{direction}"])) is not None:
            return stated
        if (stated := _verdict(tags, travel, [key])) is not None:
            return stated and with_flow
    general = _verdict(tags, travel, [f"access:{direction}", "access"])
    if general is False or not with_flow:
        return False
    if travel == "drive":  # plain `access` opens a track to cars, but not a footway
        return kind in _HIGHWAYS[travel] or (kind == "track" and bool(general))
    if travel == "bike" and any(tags.get(lane) in _RIDDEN for lane in _LANES):
        return True
    return kind in _HIGHWAYS[travel] and tags.get("motorroad") != "yes"


def _verdict(tags: Tags, travel: str, keys: Iterable[str]) -> bool | None:
    """Return what the first of the keys with a known value says, if any has one."""
    for key in keys:
        if key in tags:
            values = {value.strip() for value in tags[key].lower().split(";")}
            if values & _OPEN or (travel == "bike" and "dismount" in values):
                return True
            if values & _CLOSED:
                return False
    return None


def _one_way(tags: Tags, travel: str) -> tuple[bool, bool]:
    value = next((tags[k] for key in _KEYS[travel] if (k := f"oneway:{key}") in tags), None)
    if value is None and travel != "walk":
        circular = tags.get("junction") in ("roundabout", "circular")
        value = tags.get("oneway", "yes" if circular or tags.get("highway") == "motorway" else "no")
    elif value is None and (moving := tags.get("conveying")) not in (None, "no", "reversible"):
        value = tags.get("oneway") if moving == "yes" else moving
    value = (value or "no").lower()
    if travel == "bike" and "oneway:bicycle" not in tags and _has_contraflow(tags, value):
        return True, True
    return _ONE_WAY.get(value, (True, True))


def _has_contraflow(tags: Tags, one_way: str) -> bool:
    against = "yes" if one_way == "-1" else "-1"
    return any(
        tags.get(lane, "").startswith("opposite") or tags.get(f"{lane}:oneway") in (against, "no")
        for lane in _LANES
    )
