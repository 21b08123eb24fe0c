"""The form. The usual flags have plain labels. The others follow under "More", with their help."""

import typing
from pathlib import Path
from typing import Any, NamedTuple

from llptl_oss.app.project.scenario import FLAGS
from llptl_oss.cli.flags import panels
from llptl_oss.cli.project import kind_of
from llptl_oss.model.run import METHODS


class Field(NamedTuple):
    name: str
    label: str
    help: str = ""
    example: str = ""
    """What is used if it is left empty, or else the like of what to type."""
    choices: tuple[tuple[str, str], ...] = ()
    """The first is the default."""

    @property
    def kind(self) -> str:
        if self.name not in FLAGS:
            return "text"
        if self.choices:
            return "choice"
        by_type = {Path: "file", bool: "switch"}.get(kind_of(FLAGS[self.name])[0])
        by_word = {"COLUMN": "column", "AXES": "axes"}.get(_option(self.name).metavar)
        return by_type or by_word or "text"


class Section(NamedTuple):
    title: str
    fields: list[Field]
    more: list[Field]


def _same(*words: str) -> tuple[tuple[str, str], ...]:
    return tuple((word, word) for word in words)


_GOALS = (
    ("", "The most profit"),
    ("coverage", "The most demand near a locker"),
    ("distance", "The shortest trips"),
    ("profit", "The most profit, whatever the one-off costs"),
    ("npv", "The best net present value"),
)
_UNITS = ("km", "m", "mi", "ft", "min", "s", "h")
_PLAIN = {
    "Data": [
        Field("zones", "Zones", "A row for each small area, with its demand and its place."),
        Field("sites", "Sites", "A row for each place for a locker, with its cost and status."),
        Field("rivals", "Rivals", "Other companies' lockers."),
        Field("streets", "Streets", "An OpenStreetMap extract, to draw and to measure along."),
        Field("sizes", "Locker sizes", "A row for each size, with its compartments and cost."),
    ],
    "Customers": [
        Field(
            "outside_distance",
            "Reach",
            "At what distance does a lone locker win half of the parcels?",
        ),
        Field(
            "halving", "Fading", "With how much more distance does a locker lose half its appeal?"
        ),
        Field(
            "detour", "Detour", "How much further than their nearest locker will people still go?"
        ),
        Field(
            "unrestricted", "Customers see every locker", "If not, you choose which each zone sees."
        ),
        Field(
            "orders",
            "Past orders",
            "Or learn all three from the zone and the locker of each order.",
        ),
        Field("lockers", "Lockers of those orders", "Only if they are not today's sites."),
    ],
    "Money": [
        Field(
            "margin", "Earned on each parcel", "What a locker saves against a home delivery.", "1"
        ),
        Field(
            "cost", "Cost of every site", "For the period of the demand, if the sites have no cost."
        ),
        Field("currency", "Currency", "", "as in EUR"),
        Field("period", "Demand and costs are per", "", "as in year"),
        Field("years", "Years to look ahead", "For a business case, with capital and payback."),
        Field(
            "period_days",
            "Days in that period",
            "For a business case, or for compartments.",
            "as in 365",
        ),
        Field("opening_cost", "Paid once to open a site"),
        Field("closing_cost", "Paid once to close a site"),
        Field("discount_rate", "Yearly discount rate", "", "as in 8%"),
    ],
    "Goal and rules": [
        Field("goal", "Goal", "Over years, profit is the net present value.", choices=_GOALS),
        Field("max_sites", "Most sites in all"),
        Field("max_new", "Most new sites"),
        Field("max_closed", "Most closures"),
        Field("budget", "Most running cost"),
        Field("min_spacing", "Least distance between sites", "", "as in 200m"),
        Field("cover_distance", "Covered means within", "", "as in 500m"),
        Field("cover", "Least demand covered", "", "as in 80%"),
    ],
    "Solver and report": [
        Field("time_limit", "Most seconds to search", "", "60"),
        Field("summary_by", "Sum up by", "A column of the sites or the zones, for the downloads."),
    ],
}
_BY_PANEL = {panels.DATA: "Data", panels.CHOICE: "Customers", panels.CASE: "Money"}
_BY_PANEL |= dict.fromkeys((panels.MONEY, panels.NETWORK), "Goal and rules")
_BY_PANEL |= {panels.ROOM: "Data", panels.SOLVER: "Solver and report"}
_OF_A_FILE = {
    "zone_data": ("zone_data_id",),
    "zones": ("zone_", "demand"),
    "orders": ("order_", "outside_label", "rest_outside", "cancelled_label", "max_segments"),
    "lockers": ("site_opened", "site_closed"),
    "sites": ("site_",),
    "rivals": ("rival_", "rivals_as_listed"),
    "streets": ("travel",),
    "sizes": ("dwell_days", "delivery_days"),
    "distances": ("distance_column", "distance_zone", "distance_site"),
    "parcel_log": ("parcel_delivered", "parcel_collected", "parcel_locker"),
}
"""The flags that are shown with each file, or what they start with."""
_NAMED = {
    "assumptions": "A saved fit or plan",
    "demand_factor": "Parcels for each unit of demand",
    "crs": "Coordinate system",
    "decimal": "Decimal mark",
    "dwell_days": "Days that a parcel waits",
    "distances": "Table of distances",
    "zone_data": "More on the zones",
    "limits": "Limits by group",
    "min_sites": "Fewest sites",
    "max_distance": "Furthest that anyone goes",
    "max_offered": "Most lockers offered",
    "max_segments": "Most kinds of customer",
    "segments": "Kinds of customer",
}
_CHOICES = {
    "travel": (("", "on foot"), ("bike", "by bicycle"), ("drive", "by car")),
    "decimal": (("", "Automatic"), *_same("point", "comma")),
    "distance_unit": (("", "Automatic"), *_same(*_UNITS)),
    "decay": (("", "exponential, or as fitted"), *_same("exponential", "power")),
    "mode": (("", "exact"), *_same("heuristic")),
    "zone_solver": (("", "auto"), *_same("sweep", "cp-sat")),
    "method": (("", "automatic"), *_same(*METHODS)),
}
_LEFT_OUT = {"dataset", "within", "today", "required", "forbidden", "add_site", "warm_start"}
"""The app has its own ways to do these, or leaves them to the command line."""


def columns_of(role: str) -> list[str]:
    """Return the flags that go with a file."""
    return [field.name for field in BY_FILE.get(role, ())]


def saved(name: str, text: str) -> Any:
    """Return what was typed as a project file holds it. A number that is none stays text."""
    kind = kind_of(FLAGS[name])[0]
    if not text or kind is bool:
        return bool(text) or None
    if kind is Path:
        return f"../{text}"
    try:
        return kind(text) if kind in (int, float) else text
    except ValueError:
        return text


def shown(name: str, value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value))
    if FIELDS[name].kind == "file":
        return str(value).removeprefix("../")
    return "" if value is False else f"{value:.12g}" if isinstance(value, float) else str(value)


def _option(name: str) -> Any:
    return typing.get_args(FLAGS[name].annotation)[1]


def _laid_out() -> tuple[list[Section], dict[str, list[Field]]]:
    sections = {title: Section(title, own, []) for title, own in _PLAIN.items()}
    by_file: dict[str, list[Field]] = {role: [] for role in _OF_A_FILE}
    placed = {field.name for own in _PLAIN.values() for field in own} | _LEFT_OUT
    for name in (name for name in FLAGS if name not in placed):
        label = _NAMED.get(name, name.replace("_", " ").capitalize())
        text = _option(name).help.replace(f"--{name.replace('_', '-')}=", "")
        field = Field(name, label, text, choices=_CHOICES.get(name, ()))
        role = next((role for role, starts in _OF_A_FILE.items() if name.startswith(starts)), None)
        if role and field.kind != "file" and name not in ("demand_factor", "zone_solver"):
            by_file[role].append(field)
        elif title := _BY_PANEL.get(_option(name).rich_help_panel):
            sections[title].more.append(field)
    return [*sections.values()], by_file


SECTIONS, BY_FILE = _laid_out()
FIELDS = {
    field.name: field
    for own in (*(each.fields + each.more for each in SECTIONS), *BY_FILE.values())
    for field in own
}
FILES = [name for name, field in FIELDS.items() if field.kind == "file"]
