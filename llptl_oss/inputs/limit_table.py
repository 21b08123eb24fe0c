"""A table of limits: a column of the sites, a value in it, and how many such sites may be open."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from llptl_oss.errors import InputError
from llptl_oss.inputs import lookup
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.sources import Source, read_table
from llptl_oss.inputs.formats.table import Column, Table, listed, quoted, warn
from llptl_oss.inputs.numerals import check_amounts, read_numbers
from llptl_oss.territory.site_limits import EACH, SiteLimit
from llptl_oss.territory.territory import Territory

_HEADERS = {
    "column": ("(site)?(column|field)(name)?",),
    "value": ("value",),
    "min": ("(min|minimum|atleast)(sites|open|count)?",),
    "max": ("(max|maximum|atmost)(sites|open|count)?",),
}


def with_limits(
    territory: Territory, sites: Table, source: Source, decimal: str | None, encoding: str | None
) -> Territory:
    """Return the territory with the limits in a file or frame, checked against its sites."""
    table = read_table(source, "limits", _HEADERS, encoding)
    columns = headers.columns_matching(table, _HEADERS)
    if not columns.keys() >= {"column", "value"} or len(columns) < 3:
        raise InputError(
            f"{table.name} needs the columns column, value, min and max. It has "
            f"{listed(table.columns)}."
        )
    if rest := [c for c in table.columns if c not in columns.values() and not c.empty.all()]:
        warn(f"{table.place(None, *rest)}: not used. A limit has {', '.join(_HEADERS)}.")
    if not len(table):
        warn(f"{table.name} lists no limits.")
    table.require_saved(columns.values())
    name, value = columns.pop("column"), columns.pop("value")
    table.refuse(name.empty, name, "it is empty. Name a column of the sites.")
    table.refuse(value.empty, value, f"it is empty. Write a value, or {EACH} for each in turn.")
    ends, limits = _whole_counts(table, columns, decimal), []
    for row, text in enumerate(lookup.id_text(value.text).to_pylist()):
        at = [name]
        try:
            if (column := headers.named_column(sites, name.cell(row), "a limit")) is None:
                raise InputError(f"{sites.name} has no column {quoted(name.cell(row))}.")
            sites.require_saved([column])
            at = list(columns.values())
            limits.append(SiteLimit(column.header, text, **{end: ends[end][row] for end in ends}))
            at = [value]
            limits[-1].on(territory.site_columns)
        except InputError as error:
            raise InputError(f"{table.place(row, *at)}: {error}") from None
    return replace(
        territory,
        limits=tuple(limits),
        notes=(*territory.notes, f"{table.name}: {len(table):,} limit{'s' * (len(table) != 1)}."),
        files=(*territory.files, *(path.absolute() for path in [table.path] if path)),
    )


def _whole_counts(table: Table, columns: dict[str, Column], decimal: str | None) -> dict[str, list]:
    """1,200 sites can be read only one way, as a count is whole. 1,000 can be read in two."""
    try:
        return _counts(table, columns, decimal)
    except InputError:
        readings = []
        for mark in () if decimal else ".,":
            with suppress(InputError):
                readings.append(_counts(table, columns, mark))
        if len(readings) != 1:
            raise
        return readings[0]


def _counts(table: Table, columns: dict[str, Column], decimal: str | None) -> dict[str, list]:
    numbers, counts = read_numbers(table, list(columns.values()), decimal), {}
    for end, column in columns.items():
        values = check_amounts(table, column, np.where(column.empty, 0, numbers[column]), end)
        table.refuse(values % 1 != 0, column, "{} is not a whole number of sites.")
        counts[end] = [None if empty else v for empty, v in zip(column.empty, values, strict=True)]
    return counts
