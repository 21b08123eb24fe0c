"""What a saved plan was made with, and this run has left out."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

from llptl_oss.errors import InputWarning
from llptl_oss.territory.assumptions import Assumptions, inherited
from llptl_oss.territory.territory import Territory

_RULES = (
    "min_sites",
    "max_sites",
    "budget",
    "max_new",
    "max_closed",
    "min_spacing",
    "cover",
    "limits",
    "required",
    "forbidden",
)
_RIVALS_NOTE = re.compile(r": ([\d,]+) rivals?; ")
"""Older plans tell of their rivals only in a note."""


def question_omissions(
    record: Mapping[str, Any], name: object, territory: Territory, assumptions: Assumptions | None
) -> None:
    """Warn of rivals that the territory lacks, and of segments and rules that the run does."""
    if _had_rivals(record) and not territory.rival_ids:
        _warn(f"{name} was made with rivals, and this run has none. Add its --rivals FILE.")
    if assumptions is None or not isinstance(then := record.get("parameters"), dict):
        return
    now = inherited(territory, assumptions)
    lacking = [
        f"--{rule.replace('_', '-')}{_value(then[rule])}"
        for rule in ("segments", *_RULES)
        if _is_set(rule, then.get(rule))
        and getattr(now, rule) in (None, ())
        and not getattr(territory, rule, None)
    ]
    if lacking:
        _warn(
            f"{name} was made with {', '.join(lacking)}, which this run lacks. To take its rules "
            f"and customers, add --assumptions {name}."
        )


def _had_rivals(record: Mapping[str, Any]) -> bool:
    notes = record.get("notes")
    noted = isinstance(notes, list) and any(_RIVALS_NOTE.search(str(note)) for note in notes)
    return bool(record.get("rival_count", noted))


def _is_set(rule: str, value: Any) -> bool:
    return value not in (None, [], "inf") and (value != 0 or rule.startswith(("max_", "budget")))


def _value(value: Any) -> str:
    return f" {value:.12g}" if isinstance(value, int | float) else ""


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)
