"""The period that a header states, as in "capacity per day" or "monthly rent"."""

import re
from collections.abc import Iterable

from llptl_oss.errors import InputError
from llptl_oss.inputs.columns.wording import plain
from llptl_oss.inputs.table import Column, Table

_MONTH = 365 / 12
_WORDS = {  # without accents
    1: "day|daily|tag|taglich|jour",
    7: "week|weekly|wk|woche|semaine",
    14: "fortnight|fortnightly",
    _MONTH: "month|monthly|mo|mth|pm|p m|pcm|monat|monatliche?|mois|mensuel",
    3 * _MONTH: "quarter|quarterly|qtr|quartal|trimestre",
    365: "year|yearly|yr|annual|annually|annum|pa|p a|jahr|jahrliche?|an|annuel",
}
_PERIOD = re.compile(
    r"\b(?:(?:per|pro|par|a|each) ?)?(?:(\d+) ?|working |business )?(?:"
    + "|".join(f"({words})" for words in _WORDS.values())
    + r")(?(1)s?)\b"
)
_COMPOUND = re.compile(r"\b(tag|woche|monat|jahr)(?:es|s|n)(?=miete|kosten|kapazitat|gebuhr)")
_FEWEST_DAYS = 0.68
"""A period may be counted in working days: 5 of 7, or 250 of 365."""


def split(header: str) -> tuple[str, float | None]:
    """Return a header's other words, and the days of its period."""
    text = _COMPOUND.sub(r"\1 ", plain(header))
    if (found := _PERIOD.search(text)) is None:
        return text, None
    days = next(days for days, said in zip(_WORDS, found.groups()[1:], strict=True) if said)
    times = int(found[1]) if found[1] and 0 < int(found[1]) <= 366 else 1
    return " ".join((text[: found.start()] + text[found.end() :]).split()), days * times


def require_one(columns: Iterable[tuple[Table, Column]]) -> None:
    """Refuse columns that state different periods. The first is the demand, if that states one."""
    stated = [(table.place(None, c), days) for table, c in columns if (days := split(c.header)[1])]
    for place, days in stated[1:]:
        if _ratio(*sorted((days, stated[0][1]))) != 1:
            cause = f"{stated[0][0]} is for {_text(stated[0][1])}, but {place} is for {_text(days)}"
            raise InputError(f"{cause}. Add --period-days, the days that demand is counted over.")


def factor(table: Table, column: Column, period_days: float | None) -> tuple[float, list[str]]:
    """Return what brings a column to the period of demand, and a note if that changes it."""
    days = split(column.header)[1]
    if not (days and period_days) or (ratio := _ratio(period_days, days)) == 1:
        return 1.0, []
    said = f"is for {_text(days)}, so it is multiplied by {ratio:.4g} for {_text(period_days)}"
    return ratio, [f"{table.place(None, column)} {said}."]


def _ratio(period_days: float, days: float) -> float:
    """30 days are a month, and so a twelfth of a year."""
    if days > 1 and _FEWEST_DAYS <= period_days / days <= 1.02:
        return 1.0
    months = round(period_days / _MONTH)
    if days >= _MONTH and abs(period_days - months * _MONTH) <= 0.02 * period_days:
        return months / (days / _MONTH)
    return period_days / days


def _text(days: float) -> str:
    names = {1: "a day", 7: "a week", _MONTH: "a month", 3 * _MONTH: "a quarter", 365: "a year"}
    return names.get(days, f"{days:,.0f} days")
