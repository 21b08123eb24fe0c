"""What the menus beside each file offer: its sheets, its columns, and its words for statuses."""

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from llptl_oss.app.page import fields
from llptl_oss.app.project.folder import checksum, file_of
from llptl_oss.app.project.recent import Recent
from llptl_oss.app.project.scenario import Scenario
from llptl_oss.app.project.scoring import Scorer
from llptl_oss.errors import InputError
from llptl_oss.inputs.columns import axes, headers
from llptl_oss.inputs.places import statuses
from llptl_oss.inputs.sources.opening import read_table
from llptl_oss.inputs.sources.request import WhichPartError

_MOST = 200
"""Entries of a menu. A matrix of distances has a column for each site."""
_MOST_WORDS = 20
_NO_SUCH_PART = "#\1"


class Contents(NamedTuple):
    parts: list[str]
    columns: list[str]
    words: list[str]


class Menus:
    def __init__(self, scorer: Scorer) -> None:
        self._scorer, self._recent = scorer, Recent(30)

    def of(self, scenario: Scenario) -> dict[str, Any]:
        flags, found = scenario.flags, {}
        for role in flags.keys() & set(fields.FILES) - {"streets", "assumptions"}:
            with suppress(InputError):
                found[role] = self._read(scenario, role)
        columns = {role: each.columns for role, each in found.items()}
        zones = [*columns.get("zones", ()), *columns.get("zone_data", ())]
        columns = {"lockers": columns.get("sites", [])} | columns | {"zones": zones}
        columns["both"] = [*dict.fromkeys([*columns.get("sites", ()), *zones])]
        meant, named = {}, {}
        with suppress(InputError):
            meant = statuses.own_words(str(flags.get("status_words", "")))
        for name in (name for name in flags if name.endswith("_coordinates")):
            with suppress(InputError):
                named[name] = axes.parse_axes(str(flags[name]), name)
        words = found["sites"].words if "sites" in found else []
        return {
            "columns": columns,
            "parts": {role: each.parts for role, each in found.items()},
            "axes": named,
            "words": [[word, meant.get(word.lower(), "")] for word in words],
            "otherWords": [[w, to] for w, to in meant.items() if w not in map(str.lower, words)],
        }

    def _read(self, scenario: Scenario, role: str) -> Contents:
        path, flags = self._scorer.value(scenario, role), scenario.flags
        status = flags.get("site_status") if role == "sites" else "none"
        asked = path, role.replace("_", "-"), flags.get("encoding"), status and str(status)
        return self._recent.get((*asked, checksum(path)), lambda: _contents(*asked))


def _contents(path: Path, role: str, encoding: str | None, status: str | None) -> Contents:
    contents, file = Contents([], [], []), file_of(path)
    try:
        table = read_table(path, role, (), encoding)
        contents.columns.extend(column.header for column in table.columns[:_MOST] if column.header)
        if column := headers.find(table, headers.FIELDS["site_status"], status, "--site-status"):
            contents.words.extend(statuses.unusual_words(column)[:_MOST_WORDS])
    except InputError as error:
        if not isinstance(error, WhichPartError) and file == path:
            return contents
    if file != path or not contents.columns:
        try:
            read_table(f"{file}{_NO_SUCH_PART}", role, (), encoding)
        except InputError as error:
            contents.parts.extend(getattr(error, "parts", ())[:_MOST])
    return contents
