"""Which sites are open today, which must be open, and which must stay shut."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import BoolArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, mask, typed, warn

_CANDIDATE = "|candidate|optional|possible|potential|proposed|new"
_EXISTING, _TO_OPEN, _CURRENT = "existing|built", "required|fixed|mandatory", "current"
_REQUIRED = f"{_EXISTING}|{_TO_OPEN}"
_FORBIDDEN = "forbidden|excluded|banned|prohibited"
TRUE = (
    r"true|t|yes|y|on|-?1([.,]0+)?|x|[✓✔☑]|ja|j|wahr|waar|oui|vrai|s[iíì]|sim|verdade(i)?ro|vero"
    "|tak|prawda|ano|pravda|san[ndt]|kyllä|tosi|igen|igaz|да|истина"
)
FALSE = (
    r"false|f|no|n|off|0([.,]0+)?|[-–☐]|na|n/a|nan|null|none|ne(in|e|j|i|m)?|falsch|onwaar|non|faux"
    "|n[aã]o|falso|nie|fałsz|nepravda|falskt?|usann|ei|epätosi|hamis|нет|ложь"
)
_SAYS_SHUT = re.compile(r"forbid\w*|exclu\w+|banned|prohibited|blocked")
_SAYS_OPEN = re.compile(f"{_REQUIRED}|exists|predefined")
_SAYS_TO_OPEN = re.compile(f"{_TO_OPEN}|must|forced?")
_SAYS_NEITHER = re.compile(
    f"{_CANDIDATE}|not?|non|can|may|planned|(un|in)?(available|eligible|feasible|suitable|usable)"
    r"|allow(ed)?|permitted|include|closed?|shut|inactive|(remove|delete|disable|ignore)d?|drop|skip"
)


class Statuses(NamedTuple):
    required: BoolArray
    forbidden: BoolArray
    today: BoolArray

    def __str__(self) -> str:
        today = f", {self.today.sum():,} open today" * bool(self.today.any())
        return f"{self.required.sum():,} required, {self.forbidden.sum():,} forbidden{today}"


def read_statuses(table: Table, column: Column | None, named: bool) -> Statuses:
    """A column that was named may be true or false."""
    if column is None:
        return Statuses(*np.full((3, len(table)), False))
    today = is_one_of(column, f"{_EXISTING}|{_CURRENT}")
    candidate, required, forbidden = (
        is_one_of(column, w) for w in (_CANDIDATE, _REQUIRED, _FORBIDDEN)
    )
    true, false = is_one_of(column, TRUE), is_one_of(column, FALSE)
    words = headers.words(column.header)
    if named and (true | false).any():
        if any(map(_SAYS_NEITHER.fullmatch, words)):
            raise InputError(
                f"{table.place(None, column)}: true or false under this header does not say which "
                "sites exist. Write candidate, required or forbidden in it."
            )
        marked = forbidden if any(map(_SAYS_SHUT.fullmatch, words)) else required
        marked |= true
        if marked is required and not any(map(_SAYS_TO_OPEN.fullmatch, words)):
            today |= true
        candidate |= false
    unknown = ~(candidate | required | forbidden | today)
    cure = "To leave the column out, add --site-status none."
    if unknown.any() and (true | false)[unknown].all():
        cure += f" If true marks the sites that exist, add --site-status {typed(column.header)}."
    table.refuse(
        unknown,
        column,
        f"the status {{}} is not candidate, current, existing, required or forbidden. {cure}",
    )
    return Statuses(required, forbidden, today)


def question_unused(table: Table, columns: Iterable[Column]) -> None:
    """Point out columns that seem to mark sites, but are read only when they are named."""
    for column in columns:
        words = [word for word in headers.words(column.header) if word not in ("is", "site", "loc")]
        if len(words) == 1 and (_SAYS_OPEN.fullmatch(words[0]) or _SAYS_SHUT.fullmatch(words[0])):
            if is_one_of(column, f"|{TRUE}|{FALSE}").all():
                cure = f"To use it, add --site-status {typed(column.header)}."
            elif words[0] in ("required", "forbidden", "existing"):
                cure = (
                    "Mark sites with the words required and forbidden, in a column called status."
                )
            else:
                continue
            warn(f"{table.place(None, column)} is not used. {cure}")


def is_one_of(column: Column, words: str) -> BoolArray:
    return mask(pc.match_substring_regex(column.text, f"^({words})$", ignore_case=True))
