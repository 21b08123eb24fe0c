"""A tile server's map. The browser fetches it, and only if --tiles names one."""

import re
from typing import NamedTuple
from urllib.parse import unquote

from llptl_oss.errors import InputError

_EXAMPLE = "https://tiles.example.org/{z}/{x}/{y}.png"


class Tiles(NamedTuple):
    url: str
    origin: str
    credit: str

    @classmethod
    def of(cls, given: str) -> "Tiles":
        """The credit follows a #. Without one it is OpenStreetMap's, or the server's name."""
        url, _, credit = given.replace("{s}", "a").replace("{r}", "").partition("#")
        parts = re.match(r"(https?://([A-Za-z0-9.-]+)(:\d+)?)/", url)
        if not parts or not all(f"{{{axis}}}" in url for axis in "zxy"):
            raise InputError(
                f"--tiles must be an address with {{z}}, {{x}} and {{y}}, as {_EXAMPLE}."
            )
        is_osm = re.search(r"(^|\.)(openstreetmap|osm)\.[a-z]+$", parts[2])
        usual = "© OpenStreetMap contributors" if is_osm else f"Map © {parts[2]}"
        return cls(url, parts[1], unquote(credit) or usual)
