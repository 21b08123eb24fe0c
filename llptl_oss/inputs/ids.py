"""Matching ids that were typed or saved as text with the ids of a territory."""

from collections.abc import Iterable, Sequence

from llptl_oss.checks import Id, positions


def match_ids(name: str, given: Iterable[Id], site_ids: Sequence[Id]) -> list[Id]:
    """Return the sites that `given` names, taking 3 and "3" for the same id."""
    wanted = list(given)
    if not wanted:
        return []
    index: dict[Id, int] = {site: place for place, site in enumerate(site_ids)}
    by_text = {str(site): site for site in site_ids}
    wanted = [site if site in index else by_text.get(str(site), site) for site in wanted]
    return [site_ids[place] for place in positions(name, wanted, "site", index)]
