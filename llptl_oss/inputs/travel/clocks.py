"""Travel times that are written as a clock shows them, or as a duration."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.table import Column, and_more, mask, quoted
from llptl_oss.inputs.numerals import Numerals

_AMOUNT = r"\d+(?:[.,]\d+)?"
_FORMS = (
    # 0:07:24 or 0 days 00:07:24. A spreadsheet's day zero may stand before it.
    rf"^(?:(?P<d>\d+) days?,? |1899-12-3[01] )?(?P<h>\d+):(?P<m>[0-5]?\d):(?P<s>{_AMOUNT})$",
    # ISO 8601's PT7M24S, 7m 24s, 444s and 1 hour 5 mins. A lone 7m could be metres.
    rf"(?i)^(?:P(?:(?P<d>\d+)D)?T)?(?:(?P<h>{_AMOUNT}) ?h(?:ou)?r?s? ?)?"
    rf"(?:(?P<m>{_AMOUNT}) ?m(?:in(?:ute)?s?)? ?)?(?:(?P<s>{_AMOUNT}) ?s(?:ec(?:ond)?s?)?)?$",
    r"^(?P<m>\d+):(?P<s>[0-5]\d(?:[.,]\d+)?)$",
)
_MINUTES = {"d": 1440.0, "h": 60.0, "m": 1.0, "s": 1 / 60}


def parse(text: pa.Array) -> tuple[FloatArray, BoolArray]:
    """Return minutes, or NaN; and the cells like 7:24, which could be 60 times as long."""
    minutes = np.full(len(text), np.nan)
    could_be = mask(pc.match_substring_regex(text, r"(?i)^p.*\d|\d.*(:|[hs]|min)"))
    for form in _FORMS:
        parts = pc.extract_regex(text, form)
        fits = mask(parts.is_valid()) & could_be
        minutes[fits] = 0
        for field, part in zip(parts.type, parts.filter(fits).flatten(), strict=True):
            digits = pc.replace_substring(pc.utf8_lpad(part, 1, "0"), ",", ".")
            minutes[fits] += digits.cast(pa.float64()).to_numpy() * _MINUTES[field.name]
    return minutes, fits


def holds_clocks(column: Column) -> bool:
    """Say whether the cells are durations, going by a sample."""
    if column.numeric:
        return False
    filled = np.flatnonzero(~column.empty)
    return bool(np.isfinite(parse(column.take(filled[:: 1 + len(filled) // 500]).text)[0]).any())


def read_clocks(
    column: Column,
    place: Callable[[int], str],
    unit: str | None,
    plausible: Callable[[FloatArray], bool],
) -> FloatArray:
    """Return minutes. `plausible` says whether times suit the distances, if those are known."""
    minutes, short = parse(column.text)
    rest = np.flatnonzero(np.isnan(minutes))
    numbers = Numerals(column.take(rest), lambda at: place(rest[at])).values(None, {"."}, ",")
    if (bare := np.isfinite(numbers) & (numbers != 0)).any():
        first, clock = rest[bare.argmax()], int(np.isfinite(minutes).argmax())
        raise InputError(
            f"{place(first)}: {quoted(column.cell(first))} is a bare number, among times such as "
            f"{quoted(column.cell(clock))}. Write them all one way.{and_more(bare)}"
        )
    minutes[rest] = numbers
    if not short.any():
        return minutes
    in_hours = np.where(short, minutes * 60, minutes)
    if form := re.search(r"(?i)\b(h+:m+|m+:s+)\b(?!:)", column.header):
        return in_hours if form[1][0] in "hH" else minutes
    if unit is not None:
        return in_hours if unit == "h" else minutes
    if plausible(minutes) != plausible(in_hours):
        return minutes if plausible(minutes) else in_hours
    first = int(short.argmax())
    raise InputError(
        f"{place(first)}: {quoted(column.cell(first))} could be minutes and seconds, or hours and "
        "minutes. Name the first part with --distance-unit min or --distance-unit h."
    )
