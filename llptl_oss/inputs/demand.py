"""The zones' demand: which column holds it, which only resemble it, and cells with no data."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss import checks
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, listed, mask, text_of, typed, warn

_ONE_EACH = "If each row is one order, add --demand 1"
# Each is searched for in a header's words.
_NEVER = {
    "a label": r"demand (point |node |zone )?(o?id|code|name|type|class|category|index|rank|date)\b"
    r"|\bdemand (point|node|zone|lat|lon|x|y)$|^(on|is|has) demand|demando?id",
    "a rate": r"\b(density|share|percent(age)?|pct|ratio|growth|change)\b"
    r"|\bper (capita|person|head|household|inhabitant|resident|order|km\d?|sq\w*|ha|hectare|10+)\b",
}
_OTHER_MEASURES = {
    "a mass": r"\b(kgs?|kilo(gram)?s?|g|grams?|lbs?|pounds|oz|t|tonnes?|tons?)\b",
    "a size": r"\b([cd]?m3|cbm|ft3|l|lit(re|er)s?)\b",
    "an amount of money": r"\b(eur|usd|gbp|chf|pln|sgd|value)\b",
}
_OF_AN_ORDER = re.compile(
    r"(order|parcel|package|shipment|consignment|tracking|delivery)(id|no|nr|number|ref|date)?"
    r"|length|width|height|awb|sku|barcode|recipient|consignee"
)
_AFTER_DEMAND = re.compile(
    r"\d.*|.*\d{4}|[qhwy]\d+|per|in|for|of|total|sum|mean|avg|average|est\w*|forecast|weights?|value"
    r"|count|qty|quantity|units?|volume|parcels?|packages?|orders?|base(line)?|low|mid|high|peak"
    r"|annual|yearly|monthly|weekly|daily|month|week|day|pa|kg|t"
)
"""Words that leave it demand, as in `demand_2026` and unlike `demand_score`."""
_NUMBER = r"^[+-]?\d+(\.\d*)?([eE][+-]?\d+)?$"


def per_row(table: Table, name: str | None) -> float | None:
    """Return the demand of every row, if --demand gives a number and no column has that name."""
    if name is None or not re.match(_NUMBER, name.strip()):
        return None
    if re.fullmatch(r"(19|20)\d\d", name) or any(c.header == name.strip() for c in table.columns):
        return None  # a year is a header, even one that is missing
    if checks.number("--demand", float(name), positive=True) > checks.LARGEST:
        raise InputError(f"--demand must be at most 1e100, not {name}.")
    return float(name)


def find(table: Table) -> Column:
    """Return the column whose header says that it is the demand, and nothing says otherwise."""
    alike = [
        column for column in table.columns if headers.tier("demand", column.header) is not None
    ]
    instead = {column: what for column in alike if (what := _other_meaning(table, column))}
    rest = replace(table, columns=[column for column in alike if column not in instead])
    if found := headers.find_column(rest, "demand", None):
        return found
    for column, what in instead.items():
        raise InputError(
            f"{table.place(None, column)} looks like {what}, not a count of parcels. {_ONE_EACH}; "
            f"to use this column all the same, --demand {typed(column.header)}."
        )
    raise missing(table)


class NoDemandError(InputError):
    """The zones have no column of demand."""


def missing(table: Table) -> InputError:
    return NoDemandError(
        f"{table.name} has no column that looks like demand. It has {listed(table.columns)}; "
        f"name one with --demand. {_ONE_EACH}."
    )


def question(table: Table, column: Column, values: FloatArray) -> None:
    """Speak up where a column that was found by its header may hold something else."""
    words, confirm = headers.words(column.header), f"--demand {typed(column.header)}"
    header = "".join(words)
    counted = header in ("orders", "parcels", "packages", "deliveries", "shipments", "customers")
    if counted and len(values) >= 8 and _serial(values):
        raise InputError(
            f"{table.place(None, column)} looks like serial numbers. {_ONE_EACH}; if they are "
            f"counts, {confirm}."
        )
    other_meaning = None
    if header == "weight" or (header == "volume" and (values % 1).any()):
        other_meaning = f"the {header} of a parcel"
    elif "demand" in words[:-1] and not _AFTER_DEMAND.fullmatch(words[words.index("demand") + 1]):
        other_meaning = "something else about it"
    if other_meaning:
        warn(
            f"{table.place(None, column)} is taken as the demand, but may be {other_meaning}. "
            f"{_ONE_EACH}; or confirm it with {confirm}."
        )


def question_largest(table: Table, column: Column, values: FloatArray) -> None:
    """A grid may mark "no data" with the largest number that its cells can hold."""
    top = values.max()
    marks = re.fullmatch(r"9{4,}|65535|2147483647|4294967295", text_of(top))
    if marks and 0 < 10 * values[values < top].max(initial=0) < top:
        warn(
            f"{table.place(int(values.argmax()), column)}: {text_of(top)} dwarfs every other "
            f"demand. If it means no data, add --no-data={text_of(top)}."
        )


def _serial(values: FloatArray) -> bool:
    """Numbers that count up, or that all differ but only in their last digits."""
    close = values.min() >= 10_000 and np.ptp(values) < values.min() / 10 and not (values % 1).any()
    return bool((np.diff(values) == 1).all() or (close and len(np.unique(values)) == len(values)))


def no_data_marks(given: str | float | Iterable[str | float] | None) -> tuple[str, ...]:
    """Return the cells that --no-data lists."""
    if given is None:
        return ()
    parts = [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
    return tuple(text_of(mark) for part in parts for mark in text_of(part).split(","))


def without_marks(table: Table, column: Column, marks: Collection[str]) -> tuple[Table, BoolArray]:
    """Return the table with 0 in the cells that mean "no data", and which those are."""
    listed_marks = _plain(pa.array(marks, pa.large_string()))
    marked = mask(pc.is_in(_plain(column.text), listed_marks))
    if {"na", "nan", "null"} & {mark.lower() for mark in marks} and column.stored is not None:
        marked |= column.empty  # which is how typed data holds these
    cells = pc.if_else(marked, pa.scalar(0).cast(column.cells.type), column.cells)
    stored = None if column.stored is None else np.where(marked, 0.0, column.stored)
    columns = [Column(c.header, cells, stored) if c is column else c for c in table.columns]
    return replace(table, columns=columns), marked


def no_data_hint(column: Column, marks: Collection[str]) -> str:
    """Advise --no-data, if the column has a few kinds of cell that could be such marks."""
    if column.numeric and column.stored is not None:
        odd = ~(column.stored >= 0)
    else:
        odd = mask(pc.match_substring_regex(column.text, r"^(\D*$|[-−<])"))
    found = pc.unique(column.take(np.flatnonzero(odd)).text)
    if not 0 < len(found) <= 5 or odd.all():
        return ""
    cells = [re.sub(r",0*$", "", cell) for cell in found.to_pylist()]
    if any("," in cell for cell in cells):
        return ""
    value = ",".join(dict.fromkeys([*marks, *cells]))
    return f" Add --no-data={typed(value)} if such cells mean no data."


def _plain(text: pa.Array) -> pa.Array:
    """-1, −1 and -1.0 are one mark, and so are x and X."""
    text = pc.replace_substring_regex(pc.utf8_lower(text), "[−–—]", "-")
    return pc.replace_substring_regex(text, r"^(-?\d+)[.,]0{1,2}$|^(-\d+)[.,]0+$", r"\1\2")


def _other_meaning(table: Table, column: Column) -> str | None:
    words = headers.words(column.header)
    spaced = " ".join(words) + " percent" * ("%" in column.header)
    spaced += " value" * bool(re.search("[$€£]", column.header))
    spaced += " density" * bool(re.search(r"(?i)/\s*(km|ha|sq|capita)", column.header))
    # "Demand (kg)" is demand, in a unit that the user chose.
    meanings = _NEVER if "demand" in spaced else _NEVER | _OTHER_MEASURES
    for what, pattern in meanings.items():
        if re.search(pattern, spaced):
            return what
    others = ("".join(headers.words(re.sub(r"[(\[].*", "", c.header))) for c in table.columns)
    if words in (["weight"], ["volume"], ["quantity"]) and any(map(_OF_AN_ORDER.fullmatch, others)):
        return f"the {words[0]} of an order"
    return None
