"""A table of dominance pairs: a site, the site that it dominates and, if wanted, a zone."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.inputs import lookup
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.cell_grid import ROWS_SEARCHED
from llptl_oss.inputs.formats.sources import Source, read_table
from llptl_oss.inputs.formats.table import Column, Table, listed, quoted, warn
from llptl_oss.territory.territory import Territory


def with_dominance(territory: Territory, source: Source, encoding: str | None = None) -> Territory:
    """Return the territory with the pairs in a file or frame. An empty zone means all zones."""
    table = read_table(source, "dominance", None, encoding)
    if len(table.columns) < 2:
        raise InputError(f"{table.name} needs the columns winner and loser, and may have zone.")
    if not any(column.header for column in table.columns):
        table.require_saved(table.columns[:3])
        table = _with_header(table, {str(site) for site in territory.site_ids})
    winner, loser, zone = _columns(table)
    table.require_saved(filter(None, (winner, loser, zone)))
    winners = _ids(table, winner, territory.site_ids, "site")
    losers = _ids(table, loser, territory.site_ids, "site")
    same = np.array([first == second for first, second in zip(winners, losers, strict=True)])
    table.refuse(same, loser, "the site {} cannot dominate itself.")
    pairs: list[tuple[Id, ...]] = list(zip(winners, losers, strict=True))
    note = f"{table.name}: {quoted(winner.header)} dominates {quoted(loser.header)}"
    if zone is not None:
        rows = np.flatnonzero(~zone.empty)
        zones = _ids(table.take(rows), zone.take(rows), territory.zone_ids, "zone")
        for row, zone_id in zip(rows, zones, strict=True):
            pairs[row] += (zone_id,)
        note += f", for the zone in {quoted(zone.header)}"
    return replace(
        territory,
        dominance=tuple(pairs),
        notes=(*territory.notes, f"{note}."),
        files=(*territory.files, *filter(None, [table.path])),
    )


def _with_header(grid: Table, site_ids: set[str]) -> Table:
    """Name the columns by the row above the pairs, or by their order if the pairs come first."""
    top = grid.take(np.arange(min(len(grid), ROWS_SEARCHED)))
    rows = list(zip(*(column.text.to_pylist() for column in top.columns), strict=True))
    start = next((at for at, row in enumerate(rows) if site_ids.intersection(row)), len(rows))
    above = [at for at in range(start) if sum(map(bool, rows[at])) >= 2]
    known = [at for at in above if any(headers.tier("loser", cell) == 0 for cell in rows[at])]
    if above:
        header = (known or above)[0]
        names, start = list(rows[header]), header + 1
    else:
        names = ["winner", "loser", "zone", *map(str, range(4, len(grid.columns) + 1))]
    body = grid.take(np.arange(start, len(grid)))
    columns = [
        replace(column, header=name) for column, name in zip(body.columns, names, strict=False)
    ]
    return replace(body, columns=[c for c in columns if c.header or not c.empty.all()])


def _columns(table: Table) -> tuple[Column, Column, Column | None]:
    """Go by the headers where they are known, and else by order."""
    zones = [c for c in table.columns if re.match(headers.ZONE_WORDS, c.header.lower())]
    zone = headers.only(table, zones, "zone", "the header zone")
    winner, loser = (
        headers.only(table, headers.fitting(table, role), role, f"the header {role}")
        for role in ("winner", "loser")
    )
    rest = [column for column in table.columns if column not in (winner, loser, zone)]
    guessed = winner is None or loser is None
    winner = winner or (rest.pop(0) if rest else None)
    loser = loser or (rest.pop(0) if rest else None)
    if winner is None or loser is None or (guessed and rest):
        raise InputError(
            f"{table.name} has the columns {listed(table.columns)}. Call them winner, loser and, "
            "for pairs that hold in one zone only, zone."
        )
    if zone is None and rest:
        if not all(column.header for column in rest):
            raise InputError(f"{table.name} has a column with no header. Call it zone, if it is.")
        warn(f"{table.place(None, *rest)}: not used. A column of zones must be called zone.")
    return winner, loser, zone


def _ids(table: Table, column: Column, ids: Sequence[Id], kind: str) -> list[Id]:
    found = lookup.locate(
        column.text, lookup.as_text(ids), kind, lambda row: table.place(row, column)
    )
    return [ids[place] for place in found]
