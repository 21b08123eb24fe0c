"""`llptl candidates`."""

from pathlib import Path
from typing import Annotated

import typer

from llptl_oss.cli.progress import stage_progress


def candidates(
    streets: Annotated[
        Path,
        typer.Option(metavar="FILE", help="OpenStreetMap data: .osm.pbf, .osm or Overpass JSON."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for sites.csv and rivals.csv.")],
    hosts: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KINDS",
            help="By default supermarket,convenience,fuel,station,post_office. Also kiosk, mall, "
            "pharmacy, library, parking, or a tag such as shop=bakery.",
        ),
    ] = None,
    within: Annotated[
        str | None,
        typer.Option(metavar="BOX|FILE", help="Only in WEST,SOUTH,EAST,NORTH, or in polygons."),
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print nothing.")] = False,
) -> None:
    """Write a map's likely hosts as sites, and its parcel lockers as rivals."""
    from llptl_oss.inputs.maps.hosts import candidates as find
    from llptl_oss.outputs.files import map_tables, ownership
    from llptl_oss.territory.streets.street_map import CREDIT

    ownership.check_files(out, map_tables.CANDIDATES)
    with stage_progress(quiet):
        found = find(streets, hosts=hosts or None, within=within)
    map_tables.write_candidates(out, *found)
    if not quiet:
        print(map_tables.candidates_summary(*found))
        print(f"\nWrote sites.csv and rivals.csv in {out}. {CREDIT}")
