"""The tags of places that may host a locker, and of parcel lockers themselves."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from llptl_oss.errors import InputError

Kinds = Mapping[str, list[tuple[str, str]]]
"""Each kind's tags, any of which will do."""

_USUAL: Kinds = {
    "supermarket": [("shop", "supermarket")],
    "convenience": [("shop", "convenience")],
    "fuel": [("amenity", "fuel")],
    "station": [
        ("railway", "station"),
        ("railway", "halt"),
        ("amenity", "bus_station"),
        ("public_transport", "station"),
    ],
    "post_office": [("amenity", "post_office")],
}
_KNOWN: Kinds = {
    **_USUAL,
    **{kind: [("shop", kind)] for kind in ("kiosk", "mall")},
    **{kind: [("amenity", kind)] for kind in ("pharmacy", "library", "parking")},
}

LOCKER_KEYS = ("amenity",)


def chosen_kinds(hosts: str | Iterable[str] | None) -> Kinds:
    if hosts is None:
        return _USUAL
    text = hosts if isinstance(hosts, str) else ",".join(map(str, hosts))
    kinds = {}
    for word in [word.strip() for word in text.split(",") if word.strip()] or [""]:
        if (kind := re.sub("[ -]", "_", word.lower())) in _KNOWN:
            kinds[kind] = _KNOWN[kind]
        elif tag := re.fullmatch(r"([\w:]+)\s*=\s*([^=]+)", word):
            kinds[f"{tag[1]}={tag[2]}"] = [(tag[1], tag[2])]
        else:
            raise InputError(
                f"--hosts: {word!r} is not a kind of host. Give any of {', '.join(_KNOWN)}, or an "
                "OpenStreetMap tag such as shop=bakery."
            )
    return kinds


def kind_of(tags: Any, kinds: Kinds) -> str | None:
    """Return the first of the kinds that a place is, if it is open to the public."""
    for kind, marks in kinds.items():
        if any(value in _values(tags, key) for key, value in marks):
            return kind if _is_public(tags) else None
    return None


def is_locker(tags: Any) -> bool:
    """Say whether parcels can be collected here. Older maps have lockers as vending machines."""
    amenity = tags.get("amenity")
    older = amenity == "vending_machine" and "parcel_pickup" in _values(tags, "vending")
    sends_only = "no" in _values(tags, "parcel_pickup") or "only" in _values(tags, "parcel_mail_in")
    return (amenity == "parcel_locker" or older) and not sends_only and _is_public(tags)


def _values(tags: Any, key: str) -> list[str]:
    text = tags.get(key)
    return [value.strip() for value in text.split(";")] if text else []


def _is_public(tags: Any) -> bool:
    closed = tags.get("disused") == "yes" or tags.get("abandoned") == "yes"
    return not closed and tags.get("access") not in ("no", "private")
