"""Matching ids that were typed or saved as text with the ids of a territory."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from llptl_oss.checks import Id, positions
from llptl_oss.errors import InputError
from llptl_oss.model.internals import zone_ids_of
from llptl_oss.territory.territory import Territory

if TYPE_CHECKING:
    from llptl_oss.model.plan import Plan


def match_ids(name: str, given: Iterable[Id], site_ids: Sequence[Id]) -> list[Id]:
    """Return the sites that `given` names, taking 3 and "3" for the same id."""
    wanted = list(given)
    if not wanted:
        return []
    index: dict[Id, int] = {site: place for place, site in enumerate(site_ids)}
    by_text = {str(site): site for site in site_ids}
    wanted = [site if site in index else by_text.get(str(site), site) for site in wanted]
    return [site_ids[place] for place in positions(name, wanted, "site", index)]


def split_ids(lines: Iterable[str]) -> list[str]:
    """Return the ids in lines like `a, b, "c, with a comma"`."""
    try:
        rows = list(csv.reader("\n".join(lines).splitlines(), skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"This is not a list of ids: {error}.") from None
    return [cell.strip() for row in rows for cell in row if cell.strip()]


def joined_ids(ids: Iterable[object]) -> str:
    """Return the line that `split_ids` takes apart again."""
    csv.writer(line := io.StringIO(), lineterminator="").writerow(ids)
    return line.getvalue()


def check_territory(plan: "Plan", territory: Territory | None) -> None:
    """Refuse a territory whose points and names would be put on the wrong zones or sites."""
    problem = plan.problem
    if territory is not None and (
        tuple(territory.zone_ids) != zone_ids_of(problem)
        or tuple(territory.site_ids) != problem.site_ids
    ):
        raise InputError("The territory does not have the plan's zones and sites, in that order.")
