"""From the tables of zones, sites and rivals to the territory that they describe."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import compress

import numpy as np

from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.columns import headers, ids
from llptl_oss.inputs.columns.wording import joined
from llptl_oss.inputs.geometry import Region
from llptl_oss.inputs.places import geography, rivals, within
from llptl_oss.inputs.places.records import ROOM, Options, Records
from llptl_oss.inputs.table import UNSAVED, Table, counted, typed
from llptl_oss.territory.building.rivals import with_sites_as_rivals
from llptl_oss.territory.cropping import cropped
from llptl_oss.territory.territory import Distances, Territory

Kinds = dict[str, Records]
Trips = tuple[Distances, Distances | None, str]
"""A table's distances to the sites and to the rivals, and a note on them."""
_FAR = 10
"""Weights this many times more or less than 1 are more likely to be floor areas or tonnes."""


def read_records(tables: Mapping[str, Table], options: Options, as_listed: bool) -> Kinds:
    """Beside a distance table, ids stay open and closed rivals stay in until it is read."""
    kinds = {kind: Records(tables[f"{kind}s"], kind, options) for kind in ("zone", "site")}
    if table := tables.get("rivals"):
        rival = Records(table, "rival", options)
        if options.needs_points and rival.places:
            rival.leave_out(rival.places.unplaced, "with no place")
        if not as_listed:
            rivals.leave_out_repeats(rival)
            rivals.leave_out_own(rival, kinds["site"])
        if (closed := rival.marked("closed")).any():
            cure = "To count them, add --rival-status none."
            warn(f"{table.name}: {closed.sum():,} of the {len(closed):,} rivals are closed. {cure}")
        kinds |= {"rival": rival} if len(rival.table) else {}
    _check_weights(kinds["zone"], kinds["site"], kinds.get("rival"))
    for records in kinds.values():
        if options.needs_points or records.kind == "rival":
            records.identify()
    return kinds


def territory_of(kinds: Kinds, trips: Trips | None, is_cut: bool) -> Territory:
    zone, site, rival = kinds["zone"], kinds["site"], kinds.get("rival")
    places, unit = geography.one_map([*kinds.values()], is_cut)
    points = {kind: each.points for kind, each in places.items()}
    own, name = site.places, site.name_column()
    has_names = name and not name.holds(f"|{re.escape(UNSAVED)}").all()
    # A fit asks about a column of capacities, unless a flag has settled that.
    settled = headers.matching(site.table.columns, ROOM) * ("site_capacity" in site.names)
    columns = [column for column in site.table.columns if column not in settled]
    return Territory(
        zone_ids=zone.ids,
        demand=zone.amounts["demand"],
        zone_points=points.get("zone"),
        zone_margin=zone.amounts.get("zone_margin"),
        zone_outside=zone.amounts.get("zone_outside"),
        site_ids=site.ids,
        site_table=replace(site.table, columns=columns, points=None, crs=None, shapes=None),
        site_points=points.get("site"),
        site_names=tuple(name.text.to_pylist()) if name and has_names else None,
        site_cost=site.amounts.get("site_cost"),
        site_opening_cost=site.one_off("site_opening_cost"),
        site_closing_cost=site.one_off("site_closing_cost"),
        site_cells=site.cells(),
        zone_table=replace(zone.table, points=None, crs=None, shapes=None),
        site_weight=site.amounts.get("site_weight"),
        required=tuple(compress(site.ids, site.marked("required", "existing"))),
        forbidden=tuple(compress(site.ids, site.marked("forbidden"))),
        today=tuple(compress(site.ids, site.marked("current", "existing"))) or None,
        site_columns={c.header: ids.id_text(c.text).to_pylist() for c in site.table.columns},
        unmapped_sites=None if places or not own else (own.points, own.geographic),
        rival_ids=rival.ids if rival else (),
        rival_points=points.get("rival"),
        rival_weight=rival.amounts.get("rival_weight") if rival else None,
        geographic=any(each.geographic for each in places.values()),
        unit=unit,
        site_distances=trips[0] if trips else None,
        rival_distances=trips[1] if trips else None,
        notes=(*(each.note() for each in kinds.values()), *(trips[2:] if trips else ())),
    )


def in_play(territory: Territory, kinds: Kinds, region: Region | None) -> Territory:
    """Keep the zones and sites to be planned. Other lockers that are open still draw customers."""
    zone, site, rival = kinds["zone"], kinds["site"], kinds.get("rival")
    if rival and rival.marked("closed").any():
        territory = cropped(territory, rivals=~rival.marked("closed"))
    zones, sites, drawing = None, ~site.marked("rival"), site.marked("rival")
    if region is not None:
        region = within.in_system(region, zone.places and zone.places.crs)
        zones, sites = within.inside(region, zone), sites & within.inside(region, site)
        drawing |= (ours := site.marked("current", "existing", "required") & ~sites)
        kept = f"{counted(zones.sum(), 'zone')} and {counted(sites.sum(), 'site')}"
        note = f"Within {region.name}: {kept}."
        note += f" Open outside, and counted like rivals: {ours.sum():,}." * bool(ours.any())
        territory = replace(territory, own_outside=int(ours.sum()) or None)
        territory = territory.noting([note], region.path)
    if not sites.any():
        raise InputError(f"{site.table.name} has only rivals here, and no site to open.")
    if drawing.any():
        territory = with_sites_as_rivals(territory, drawing)
    return territory if zones is None and sites.all() else cropped(territory, zones, sites)


def _check_weights(zones: Records, sites: Records, others: Records | None) -> None:
    """The weights of sites, rivals and the outside option must be on one scale."""
    demand = zones.columns.get("demand")
    for own, other in ((sites, others), (others, sites)):
        if own is None or (field := f"{own.kind}_weight") not in own.amounts:
            continue
        column, flag = own.columns[field], headers.flag_of(field)
        usual = float(np.median(own.amounts[field]))
        is_far = not 1 / _FAR <= usual <= _FAR
        if field not in own.names and is_far:
            doubt = f"would make a typical {own.kind} attract {usual:,.4g} times the usual"
            raise headers.unsure(own.table, column, doubt, flag)
        if field not in own.names and demand and joined(demand.header) == joined(column.header):
            raise headers.unsure(own.table, column, "is the header of the zones' demand too", flag)
        if other is None or (field := f"{other.kind}_weight") in own.names:
            continue
        used, flag = other.columns.get(field), headers.flag_of(field)
        twins = [c for c in other.table.filled([used]) if joined(c.header) == joined(column.header)]
        if twins or (is_far and used is None):  # or one side would have the whole market
            keep = "none to leave each at 1" if used is None else f"{typed(used.header)} if not"
            cause = f"{own.table.place(None, column)} weighs the {own.kind}s alone"
            twin = typed(twins[0].header) if twins else "COLUMN"
            raise InputError(f"{cause}. Add {flag} {twin} to weigh both alike, or {flag} {keep}.")
