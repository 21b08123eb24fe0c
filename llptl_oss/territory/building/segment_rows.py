"""A problem's rows: one for each segment that has a share of a zone."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np
from scipy import sparse

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss import limits
from llptl_oss.checks import Id
from llptl_oss.errors import InputError, warn
from llptl_oss.model.segments import Segmentation
from llptl_oss.territory.building.attraction import Attraction
from llptl_oss.territory.cropping import cropped
from llptl_oss.territory.segments import ROUNDING_IN_ZONES, Segment, ZoneSegments
from llptl_oss.territory.territory import Territory

_READ_WITH = "Give the segments to read_territory too, as segments=."


def split_zones(
    territory: Territory, segments: Sequence[Segment], demand: FloatArray
) -> Segmentation:
    """Return the rows, by zone and then by segment."""
    named = territory.zone_segment
    shares = _whole_zones(named, segments) if named else _shares(territory, segments)
    zone, segment = np.nonzero(shares)
    return Segmentation(
        territory.zone_ids,
        demand,
        zone,
        segment,
        shares[zone, segment],
        tuple(map(asdict, segments)),
    )


def unbalanced_zones(shares: FloatArray, demand: FloatArray) -> BoolArray:
    """Return which rows of zones × segments do not add up to 1. Nobody needs no shares."""
    return ~(np.abs(shares.sum(axis=1) - 1) <= ROUNDING_IN_ZONES) & (demand > 0)


def seen_by(territory: Territory, segment: Segment, zones: np.ndarray) -> Territory:
    """Return the territory with only these zones, in rising order, and the segment's streets."""
    if segment.travel is not None:
        networks = [territory.streets, *(territory.other_streets or ())]
        found = [streets for streets in networks if streets and streets.travel == segment.travel]
        if not found:
            cure = _READ_WITH if territory.streets else "Add --streets FILE."
            raise InputError(f"No streets were read for its travel, {segment.travel}. {cure}")
        territory = replace(territory, streets=found[0])
    if len(zones) == len(territory.zone_ids):
        return territory
    return cropped(territory, np.isin(np.arange(len(territory.zone_ids)), zones))


def interleaved(parts: Sequence[Attraction], rows: Segmentation) -> Attraction:
    """Put the attractions of each segment in turn into the order of the rows."""
    limits.require_room_for_pairs(sum(part.matrix.nnz for part in parts))
    order = np.argsort(np.argsort(rows.segment, kind="stable"))
    matrix = sparse.vstack([part.matrix for part in parts], format="csr")
    return Attraction(matrix[order], np.concatenate([part.omitted for part in parts])[order])


def dominance_by_row(
    pairs: tuple[tuple[Id, ...], ...], rows: Segmentation
) -> tuple[tuple[Id, ...], ...]:
    """A pair that holds in one zone holds for each of its segments."""
    of_zone: dict[tuple[Id, ...], list[tuple[Id, ...]]] = {}
    for zone, row in zip(rows.zone, rows.row_ids(), strict=True) if pairs else ():
        of_zone.setdefault((rows.zone_ids[zone],), []).append((row,))
    return tuple(
        (*pair[:2], *row) for pair in pairs for row in of_zone.get(tuple(pair[2:]), [pair[2:]])
    )


def _whole_zones(named: ZoneSegments, segments: Sequence[Segment]) -> FloatArray:
    names = [segment.name for segment in segments]
    present = [named.names[place] for place in np.unique(named.index)]
    if unknown := [name for name in present if name not in names]:
        raise InputError(
            f'The zones\' column "{named.column}" has {unknown[0]!r}, and no segment is called '
            f"that. They are {', '.join(map(repr, names))}."
        )
    if unused := [name for name in names if name not in present]:
        warn(f'No zone has the segment {unused[0]!r} in its column "{named.column}".')
    if any(segment.share is not None for segment in segments):
        warn(f'The segments\' shares are not used: "{named.column}" gives each zone its segment.')
    return (np.array(named.names)[:, None] == np.array(names))[named.index].astype(np.float64)


def _shares(territory: Territory, segments: Sequence[Segment]) -> FloatArray:
    """Return zones × segments, each row adding up to exactly 1."""
    shares = np.ones((len(territory.zone_ids), len(segments)))
    for place, segment in enumerate(segments):
        if isinstance(segment.share, str):
            if segment.share not in (columns := territory.zone_shares or {}):
                raise InputError(
                    f'Segment {segment.name!r} takes its share from the column "{segment.share}", '
                    f"which was not read from the zones. {_READ_WITH}"
                )
            shares[:, place] = columns[segment.share]
        elif segment.share is not None:
            shares[:, place] = segment.share
        elif len(segments) > 1:
            raise InputError(
                f"Segment {segment.name!r} has no share. Give it one, or name the column with each "
                "zone's segment: --zone-segment COLUMN, or zone_segment= in read_territory."
            )
    if (bad := unbalanced_zones(shares, territory.demand)).any():
        zone = int(bad.argmax())
        raise InputError(
            f"In zone {territory.zone_ids[zone]!r} the segments' shares add up to "
            f"{100 * shares[zone].sum():.6g}%, not 100%."
        )
    shares[~shares.any(axis=1)] = 1
    return shares / shares.sum(axis=1, keepdims=True)
