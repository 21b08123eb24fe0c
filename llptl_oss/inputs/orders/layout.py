"""What the user has said about an order file."""

from collections.abc import Iterable
from typing import NamedTuple

from llptl_oss.territory.ids import split_ids

Labels = str | Iterable[str] | None


class Layout(NamedTuple):
    """Each field is a keyword of `fit`."""

    order_zone: str | None = None
    order_site: str | None = None
    order_count: str | None = None
    order_coordinates: str | None = None
    outside_label: Labels = None
    rest_outside: bool = False
    crs: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    order_date: str | None = None
    site_opened: str | None = None
    site_closed: str | None = None
    order_id: str | None = None
    order_chosen: str | None = None
    order_status: str | None = None
    cancelled_label: Labels = None

    @property
    def headers(self) -> list[str]:
        """Return the order file's columns that are named, but for coordinates."""
        named = *self[:3], self.order_date, self.order_id, self.order_chosen, self.order_status
        return [name for name in named if name is not None]


def split_labels(given: Labels) -> list[str]:
    if given is None:
        return []
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [str(label) for label in split_ids(map(str, given if several else [given]))]
