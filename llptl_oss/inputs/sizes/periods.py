"""The period that a header states, as in "capacity per day" or "monthly fee"."""

import re

from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, quoted, warn

_MONTH = 365 / 12
_WORDS = {  # without accents
    1: r"days?|daily|tage?n?|taglich\w*|tages\w+|jours?|journali\w+|quotidien\w*|dag|dagen|daglig"
    r"|dagelijks\w*|dzien\w*|dobe|dias?|diari[ao]|giorn\w+|paiva\w*",
    7: r"weeks?|weekly|wk|pw|woche\w*|wochentlich\w*|semaines?|hebdo\w*|wekelijks\w*|tydzien"
    r"|tygodn\w+|semana\w*|settiman\w+|vecka|uge|uke|viikko\w*",
    14: r"fortnight|fortnightly",
    _MONTH: r"months?|monthly|mo|mth|pm|pcm|monat\w*|mtl|mois|mensu[ae]l\w*|maand\w*|miesi[ae]c\w*"
    r"|mies|mes|meses|mese|mensil\w+|mensal\w*|man[ae]d\w*|kuukau\w+|kk",
    3 * _MONTH: r"quarter\w*|qtr|quartal\w*|trimestr\w+|kwarta\w+|kvartal\w*",
    365: r"years?|yearly|yr|annual\w*|annum|pa|jahr\w*|ans?|annee|annuel\w*|jaar\w*|rok|roczn\w+"
    r"|ano|anual|anno|annu[ao]|ar|arlig\w*|ars(?:kost|hyra|avgift|leie|leje)\w*|vuosi\w*",
}
_PER = "per|pro|par|por|pr|na|za|al|je|a|im|each"
_PERIOD = re.compile(
    rf"(?:\b(?:{_PER}) )?\b(?:(\d+) ?|working |business )?(?:"
    + "|".join(f"({words})" for words in _WORDS.values())
    + r")\b"
)
_ONE_LOCKER = r"locker|site|unit|size|station|machine|location|period|stuck|standort|anlage"
_FEWEST_DAYS = 0.68
"""A period may be counted in working days: 5 of 7, or 250 of 365."""


def split(header: str) -> tuple[str, float | None]:
    """Return a header's other words, and the days of its period."""
    text = " ".join(headers.words(header))
    text = re.sub(r"\bp ([amw])\b", r"p\1", re.sub(r"\bper(?=day|week|month|year)", "per ", text))
    if (found := _PERIOD.search(text)) is None:
        return text, None
    days = next(days for days, said in zip(_WORDS, found.groups()[1:], strict=True) if said)
    times = int(found[1]) if found[1] and 0 < int(found[1]) <= 366 else 1
    return " ".join((text[: found.start()] + text[found.end() :]).split()), days * times


def factors(
    table: Table, capacity: Column | None, cost: Column, period_days: float | None
) -> list[float]:
    """Return what brings the capacity and the cost to the period that demand is counted over."""
    days = {column: split(column.header)[1] for column in (capacity, cost) if column}
    for column in days:
        _question_unit(table, column, days[column])
    if period_days is None:
        one, other = capacity and days[capacity], days[cost]
        if one and other and _factor(min(one, other), max(one, other)) != 1:
            raise InputError(
                f"{table.place(None, *days)}: the capacity is for {_text(one)} but the cost for "
                f"{_text(other)}. Add --period-days, the days that demand is counted over, and "
                "both are converted to that."
            )
        return [1.0, 1.0]
    found = {column: _factor(period_days, each) for column, each in days.items() if each}
    for column, factor in found.items():
        if factor != 1:
            warn(
                f"{table.place(None, column)} is for {_text(days[column] or 0)}, so it is "
                f"multiplied by {factor:.4g} for --period-days {period_days:g}. The sites' own "
                "costs are not converted."
            )
    return [found.get(column, 1.0) if column else 1.0 for column in (capacity, cost)]


def question_own(table: Table, column: Column, period_days: float | None) -> None:
    """The sites' own capacity is not converted, whatever period its header states."""
    days = split(column.header)[1]
    if days and period_days and _factor(period_days, days) != 1:
        warn(
            f"{table.place(None, column)} is for {_text(days)}, but is used as it stands for "
            f"--period-days {period_days:g}. Give each site's capacity over that period."
        )


def _factor(period_days: float, days: float) -> float:
    """30 days are a month, and so a twelfth of a year."""
    if days > 1 and _FEWEST_DAYS <= period_days / days <= 1.02:
        return 1.0
    months = round(period_days / _MONTH)
    if days >= _MONTH and abs(period_days - months * _MONTH) <= 0.02 * period_days:
        return months / (days / _MONTH)
    return period_days / days


def _question_unit(table: Table, column: Column, days: float | None) -> None:
    rest = split(column.header.replace("/", " per "))[0]
    unit = re.search(r"\b(?:per|pro|par|por) (\w+)", rest)
    if unit and not re.match(_ONE_LOCKER, unit[1]):
        warn(
            f"{table.place(None, column)} is per {quoted(unit[1])}, but is read as that of a whole "
            f"locker{'' if days else ', over the period that demand is counted in'}."
        )


def _text(days: float) -> str:
    names = {1: "a day", 7: "a week", _MONTH: "a month", 3 * _MONTH: "a quarter", 365: "a year"}
    return names.get(days, f"{days:,.0f} days")
