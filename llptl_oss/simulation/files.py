"""The files that `llptl simulate --out` writes."""

from collections.abc import Sequence
from pathlib import Path

from llptl_oss.errors import InputError
from llptl_oss.outputs.files import ownership
from llptl_oss.outputs.files.writing import PathLike, csv_bytes, json_text
from llptl_oss.simulation.outcome import Simulation
from llptl_oss.simulation.page import page

FILES = {
    "simulation.json": ownership.RECORD,
    "simulation_sites.csv": ownership.table("site,*compartments,demand,turned_away"),
    "simulation_months.csv": ownership.table("month,days,demand,turned_away"),
    "simulation_site_months.csv": ownership.table("site,month,demand,turned_away"),
    "simulation.html": ownership.PAGE,
}


def write_simulation(
    folder: PathLike, simulation: Simulation, *, warnings: Sequence[str] = ()
) -> list[Path]:
    """Write a simulation's JSON, tables and page, all or none, and return their paths.

    The page repeats the `warnings`.
    """
    if not isinstance(simulation, Simulation):
        raise InputError(f"Expected a Simulation, not a {type(simulation).__name__}.")
    tables = map(csv_bytes, (simulation.sites, simulation.months, simulation.site_months))
    contents: list[str | bytes] = [json_text(simulation.to_record()), *tables]
    named = dict(zip(FILES, [*contents, page(simulation, warnings)], strict=True))
    return ownership.replace_files(folder, FILES, named, simulation.territory.files)
