"""A table of dominance pairs: a site, the site that it dominates and, if wanted, a zone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.inputs import headers, keys
from llptl_oss.inputs.sources import Source, read_table
from llptl_oss.inputs.table import Column, Table, listed, quoted, warn
from llptl_oss.inputs.territory import Territory


def with_dominance(territory: Territory, source: Source, encoding: str | None = None) -> Territory:
    """Return the territory with the pairs in a file or frame. An empty zone means all zones."""
    table = read_table(source, "dominance", ("winner", "loser", "dominant", "dominated"), encoding)
    if len(table.columns) < 2:
        raise InputError(f"{table.name} needs the columns winner and loser, and may have zone.")
    top = keys.as_text([column.header for column in table.columns[:2]])
    known = keys.look_up(top, keys.as_text(territory.site_ids)) >= 0
    if table.header_row is not None and known.any():
        table = table.with_header_as_row()
        winner, loser, zone = [*table.columns, None][:3]
    else:
        winner, loser, zone = _columns(table)
    assert winner is not None
    assert loser is not None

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


def _columns(table: Table) -> tuple[Column, Column, Column | None]:
    """Go by the headers where they are known, and else by order."""
    winner, loser, zone = (
        headers.only(table, found, role, f"the header {role}")
        for role, found in (
            ("winner", headers.fitting(table, "winner")),
            ("loser", headers.fitting(table, "loser")),
            (
                "zone",
                [
                    c
                    for c in table.columns
                    if headers.tier("zone_id", c.header) in range(4) and c.header.lower() != "id"
                ],
            ),
        )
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
        warn(f"{table.place(None, *rest)}: not used. A column of zones must be called zone.")
    return winner, loser, zone


def _ids(table: Table, column: Column, ids: Sequence[Id], kind: str) -> list[Id]:
    found = keys.locate(column.text, keys.as_text(ids), kind, lambda row: table.place(row, column))
    return [ids[place] for place in found]
