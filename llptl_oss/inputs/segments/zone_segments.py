"""Fitting segments to a territory: the zones' columns that they name, and how they travel."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.columns import headers, ids
from llptl_oss.inputs.columns.wording import plain
from llptl_oss.inputs.places.records import Records
from llptl_oss.inputs.segments.segment_table import SegmentTable, read_shares
from llptl_oss.inputs.table import Column, Table, and_more, as_text, counted, quoted
from llptl_oss.territory.building.segment_rows import unbalanced_zones
from llptl_oss.territory.segments import MOST_SEGMENTS, ZoneSegments
from llptl_oss.territory.territory import Territory


def with_segments(
    territory: Territory, given: SegmentTable, zones: Records | None, zone_segment: str | None
) -> Territory:
    """Return the territory with its segments. A built-in one has no table of `zones`."""
    named = _zone_segments(zones, zone_segment, given) if zones and zone_segment else None
    shares = None if named else _zone_shares(zones, given)
    notes = given.notes
    if zones and named:
        count = counted(len(named.names), "segment")
        notes += (f"{zones.table.name}: {quoted(named.column)} divides the zones into {count}.",)
    territory = replace(territory, segments=given.segments, zone_segment=named, zone_shares=shares)
    return territory.noting(notes, given.path)


def travel_modes(given: SegmentTable, travel: str | None, has_streets: bool) -> list[str]:
    """Return the ways in which streets are travelled, the run's own first."""
    own = [segment.travel for segment in given.segments]
    if any(own) and not has_streets:
        first = next(position for position, mode in enumerate(own) if mode)
        raise InputError(f"{given.place(first, 'travel')}: to {own[first]} needs --streets FILE.")
    run = travel or (own[0] if own and all(own) else None) or "walk"
    return list(dict.fromkeys([run, *filter(None, own)]))


def _zone_segments(zones: Records, header: str, given: SegmentTable) -> ZoneSegments | None:
    if (column := headers.named(zones.table, header, "--zone-segment")) is None:
        return None
    zones.table.require_saved([column])
    table, cells = zones.table, ids.id_text(column.text)
    table.refuse(column.empty & (zones.amounts["demand"] > 0), column, "the segment is empty.")
    names = [segment.name for segment in given.segments] or _names_in(table, column)
    index = ids.Ids(as_text(names)).find(cells)
    known = ", ".join(map(quoted, names))
    table.refuse((index < 0) & ~column.empty, column, f"{{}} is none of the segments {known}.")
    unused = np.setdiff1d(np.arange(len(names)), index)
    if len(unused) and given.notes:  # a fit may well cover more zones than a plan
        place, name = given.place(unused[0], "segment"), quoted(names[unused[0]])
        raise InputError(f"{place}: no zone has the segment {name}. Respell or remove it.")
    return ZoneSegments(column.header, tuple(names), np.where(index < 0, index.max(), index))


def _names_in(table: Table, column: Column) -> list[str]:
    """Return the segments that a column names, each in the letter case that it has first."""
    found = pc.unique(ids.id_text(column.text.filter(~column.empty)))
    first = np.unique(pc.dictionary_encode(ids.folded(found)).indices, return_index=True)[1]
    if not 0 < len(first) <= MOST_SEGMENTS:
        cure = f"--zone-segment needs a column with 1 to {MOST_SEGMENTS}."
        raise InputError(f"{table.place(None, column)} names {len(first):,} segments. {cure}")
    names = sorted(found.take(first).to_pylist())
    for one, other in combinations(names, 2):
        if plain(one) == plain(other) and not re.search("[<>+]", one + other):
            cause = f"{table.place(None, column)}: {quoted(one)} and {quoted(other)} may be one"
            raise InputError(f"{cause} segment. Spell them alike, or list both in --segments FILE.")
    return names


def _zone_shares(zones: Records | None, given: SegmentTable) -> dict[str, FloatArray] | None:
    """Return the columns that hold shares, by the names that the segments call them."""
    shares, columns = {}, []
    for position, segment in enumerate(given.segments):
        place = given.place(position, "share")
        if segment.share is None and len(given.segments) > 1:
            cure = "Give each a share, or name the zones' column of segments with --zone-segment."
            raise InputError(f"{place}: the share is missing. {cure}")
        if not isinstance(segment.share, str):
            continue
        cause = f"{place}: {quoted(segment.share)} is no share like 0.6 or 60%, nor a zones column."
        try:
            column = zones and headers.named(zones.table, segment.share, "a share")
        except InputError as error:
            raise InputError(f"{cause} {error}") from None
        if not (zones and column):
            raise InputError(cause)
        values = read_shares(zones.table, column)
        missing = np.isnan(values) & (zones.amounts["demand"] > 0)
        zones.table.refuse(missing, column, "the share is missing. Write a number, or 0 for none.")
        shares[segment.share] = np.nan_to_num(values)
        columns.append(column)
    if not (zones and shares):
        return None
    parts = [shares[s.share] if isinstance(s.share, str) else s.share for s in given.segments]
    by_zone = np.column_stack(np.broadcast_arrays(*parts))  # type: ignore[arg-type]
    if (bad := unbalanced_zones(by_zone, zones.amounts["demand"])).any():
        zone = int(bad.argmax())
        fixed = " with those that are the same in every zone" * (len(columns) < len(parts))
        cause = f"the shares add up to {100 * by_zone[zone].sum():.6g}%{fixed}, not 100%."
        raise InputError(f"{zones.table.place(zone, *columns)}: {cause}{and_more(bad)}")
    return shares
