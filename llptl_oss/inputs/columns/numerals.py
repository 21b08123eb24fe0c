"""Numbers as people write them: with decimal commas, thousands separators and currency signs."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.checks import LARGEST
from llptl_oss.errors import InputError
from llptl_oss.inputs.table import Column, Columns, Place, Table, and_more, mask, quoted

Hints = dict[Column, str]
_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_OTHER = {".": ",", ",": "."}
_WORDS = {".": "point", ",": "comma"}
_GAPS = " '’\xa0\u2009\u202f"
MISSING = r"(?i)^(|na|n/a|#n/a|nan|null|none|-|–|—)$"
_CURRENCY = r"(?:[$€£¥₹]|EUR|USD|GBP|CHF|PLN|SGD|zł|kr)"


def decimal_mark(decimal: str | None) -> str | None:
    """Return "." or "," for the value of --decimal."""
    if decimal is not None and str(decimal).lower() not in _MARKS:
        raise InputError(f"--decimal must be point or comma, not {decimal!r}.")
    return None if decimal is None else _MARKS[decimal.lower()]


def _pattern(mark: str) -> str:
    group = f"[{_OTHER[mark]}]"
    whole = rf"\d+|[1-9]\d{{0,2}}(({group}\d{{3}})+|([{_GAPS}]\d{{3}})+)"
    whole += rf"|[1-9]\d?({group}\d\d)+{group}\d{{3}}"  # lakhs and crores
    return rf"^[+-]?(({whole})([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d{{1,4}})?$"


class Numerals:
    """A column's cells, sorted by which decimal mark each allows."""

    def __init__(self, column: Column, place: Place, hint: str = "") -> None:
        self.column, self._place = column, place
        count = len(column.cells)
        self._values = np.full(count, np.nan) if column.stored is None else column.stored.copy()
        self._rows = np.flatnonzero(np.isnan(self._values) & ~column.empty)
        text = column.take(self._rows).text
        fits = _fits(text)
        if not (fits["."] | fits[","]).all():
            text = _tidied(text)
            present = ~mask(pc.match_substring_regex(text, MISSING))
            self._rows, text = self._rows[present], text.filter(present)
            infinite = mask(pc.match_substring_regex(text, r"(?i)^\+?(inf|infinity|∞)$"))
            self._values[self._rows[infinite]] = np.inf
            self._rows, text = self._rows[~infinite], text.filter(~infinite)
            fits = _fits(text)
        if (bad := ~(fits["."] | fits[","])).any():
            raise InputError(f"{self._first(bad)} is not a number.{hint}{and_more(bad)}")
        self._text = text
        proofs = {mark: fits[mark] & ~fits[_OTHER[mark]] for mark in fits}
        if proofs["."].any() and proofs[","].any():
            rare, usual = sorted(proofs, key=lambda mark: proofs[mark].sum())
            example = quoted(column.cell(self._rows[proofs[usual].argmax()]))
            cause = f"has a decimal {_WORDS[rare]}, but {example} has a decimal {_WORDS[usual]}"
            raise InputError(f"{self._first(proofs[rare])} {cause}. Write them all one way.")
        self.proved = next((mark for mark in proofs if proofs[mark].any()), None)
        either = fits["."] & fits[","]
        self._open = {mark: either & mask(pc.match_substring(text, mark)) for mark in fits}

    def values(self, given: str | None, shown: set[str], separator: str | None) -> FloatArray:
        """Return the numbers, with NaN for an empty cell.

        A cell like 1,234 goes by the rest of its column, then by the mark `given`, then by the
        marks `shown` in the table's other columns.
        """
        ambiguous = self._open["."] | self._open[","]
        if not ambiguous.any():
            return self._read(self.proved or ".")
        mark = self.proved or given or self._likely(shown, separator)
        if mark is None:
            whole = self._text[int(ambiguous.argmax())].as_py().replace(",", "").replace(".", "")
            cure = "Name the decimal mark with --decimal point or --decimal comma."
            raise InputError(f"{self._first(ambiguous)} could be {whole} or a fraction. {cure}")
        return self._read(mark)

    def degrees(self) -> FloatArray:
        """Return numbers that cannot reach a thousand, so that any mark is the decimal one."""
        self._text = pc.replace_substring(self._text, ",", ".")
        if (twice := mask(pc.greater(pc.count_substring(self._text, "."), 1))).any():
            raise InputError(f"{self._first(twice)} is not a number of degrees.{and_more(twice)}")
        return self._read(".")

    def _likely(self, shown: set[str], separator: str | None) -> str | None:
        if not shown and separator == "," and not self._open[","].any():
            return "."
        if len(shown) != 1:
            return None
        (mark,) = shown
        if self._open[mark].any() and (separator, mark) != (",", "."):
            # 950 beside 1.234 looks like a count in thousands, whatever the other columns use.
            unmarked = self._read(mark)[self._rows[~(self._open["."] | self._open[","])]]
            if len(unmarked) > len(self._rows) / 10 and unmarked.max() < 1000:
                return None
        return mark

    def _read(self, mark: str) -> FloatArray:
        text = self._text
        if pc.any(pc.match_substring_regex(text, f"[{_OTHER[mark]}{_GAPS}+]")).as_py():
            text = pc.replace_substring_regex(text, f"[{_OTHER[mark]}{_GAPS}+]", "")
        if mark == ",":
            text = pc.replace_substring(text, ",", ".")
        self._values[self._rows] = text.cast(pa.float64()).to_numpy()
        return self._values

    def _first(self, bad: BoolArray) -> str:
        row = int(self._rows[bad.argmax()])
        return f"{self._place(row)}: {quoted(self.column.cell(row))}"


def read_numbers(
    table: Table, columns: Columns | Hints, decimal: str | None, degrees: Columns = ()
) -> dict[Column, FloatArray]:
    """Read a table's number columns together, since one may show how another is written."""
    hints = columns if isinstance(columns, dict) else dict.fromkeys(columns, "")
    numerals = [Numerals(column, table.places(column), hint) for column, hint in hints.items()]

    def read(own: Numerals) -> FloatArray:
        home = own.column.source or table
        shown = {n.proved for n in numerals if (n.column.source or table).name == home.name}
        return own.values(decimal, set(filter(None, shown)), home.separator)

    return {n.column: n.degrees() if n.column in degrees else read(n) for n in numerals}


def check_amounts(
    table: Table, column: Column, values: FloatArray, what: str, hint: str = ""
) -> FloatArray:
    """Return values that are all present, finite and not negative."""
    cure = f"Write a number, or 0 for none.{hint}"
    table.refuse(np.isnan(values) & column.empty, column, f"the {what} is empty. {cure}")
    table.refuse(np.isnan(values), column, f"the {what} {{}} is not a number. {cure}")
    table.refuse(values < 0, column, f"the {what} {{}} is negative.{hint}")
    table.refuse(values > LARGEST, column, f"the {what} {{}} is too large.")
    return values + 0.0  # no minus zero


def holds_numbers(column: Column) -> bool:
    """Say whether most of the filled cells are numbers, with or without a per cent sign."""
    if column.numeric:
        return True
    text = _tidied(pc.utf8_rtrim(column.sample().text, "% "))
    fits = _fits(text.filter(pc.invert(pc.match_substring_regex(text, f"{MISSING}|^inf"))))
    return bool(2 * np.sum(fits["."] | fits[","]) >= len(fits["."]))


def _fits(text: pa.Array) -> dict[str, BoolArray]:
    return {mark: mask(pc.match_substring_regex(text, _pattern(mark))) for mark in ".,"}


def _tidied(text: pa.Array) -> pa.Array:
    """Remove what spreadsheets put around a number."""
    for pattern, replacement in (
        (r'^="(.*)"$|^\'(.*)$', r"\1\2"),
        (rf"^([+\-−–]?){_CURRENCY}[\s\xa0]*(.+)$", r"\1\2"),
        (rf"(\d)[\s\xa0\x{{202f}}]*(?:{_CURRENCY}|°)$", r"\1"),
        (r"^[−–](.)", r"-\1"),
        (r"^\(([\d.,]+)\)$", r"-\1"),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text
