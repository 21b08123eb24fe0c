"""`llptl distances`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from llptl_oss.cli.flags import DATA, OUTPUT, Data, Threads, flag, threads_to_use
from llptl_oss.cli.flags.data import ONE_OFF, TURNOVER
from llptl_oss.cli.groups import without
from llptl_oss.cli.progress import stage_progress
from llptl_oss.errors import InputError

_UNREAD = ("zone_margin", "zone_outside", "site_name", "site_cost", "site_weight", "rival_weight")
_OF_A_TABLE = ("distances", "distance_column", "distance_zone", "distance_site", "rival_detour")
_OF_A_PLAN = ("zone_segment", "site_capacity", "sizes", *TURNOVER, *ONE_OFF.values())


@without(*_UNREAD, *_OF_A_TABLE, *_OF_A_PLAN, "dominance")
def distances(
    *,
    data: Data,
    max_distance: Annotated[
        str | None, flag(DATA, "DISTANCE", "Leave out pairs further apart: km, or as in 800m.")
    ] = None,
    threads: Threads = None,
    out: Annotated[Path, flag(OUTPUT, "FILE", "The table to write, ending in .csv.")],
    quiet: Annotated[bool, flag(OUTPUT, None, "Show no progress or summary.", "--quiet")] = False,
) -> None:
    """Write the distances from zones to sites and rivals, as a table that --distances reads."""
    from llptl_oss.inputs.places.demand import NoDemandError
    from llptl_oss.outputs.files import map_tables, ownership, writing
    from llptl_oss.territory.pair_table import distances as measure

    if out.is_dir() or out.suffix.lower() != ".csv":
        raise InputError(f"--out must name a .csv file, such as distances.csv, not {out}.")
    writing.check_writable(out.parent)
    with stage_progress(quiet) as progress:
        data = data.ignoring(*_UNREAD)
        try:
            territory = data.territory(progress=progress)
        except NoDemandError:  # the zones need none here
            data = replace(data, columns=replace(data.columns, demand="1"))
            territory = data.territory(progress=progress)
        ownership.check_files(out.parent, {out.name: map_tables.DISTANCES}, territory.files)
        table = measure(
            territory, max_distance=max_distance, threads=threads_to_use(threads), progress=progress
        )
    map_tables.write_distances(out, table)
    if not quiet:
        print(*territory.notes, sep="\n")
        print(f"\nWrote {map_tables.distances_summary(table)} in {out}.")
