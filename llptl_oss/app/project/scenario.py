"""A scenario: the flags of a run, a plan, and decisions on single sites. It is one project file.

The flags say all that the command line needs: `solve` finds the best plan under the decisions, and
`evaluate` scores the plan that the app shows. The table [app] has the rest.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from llptl_oss.cli import COMMANDS, project
from llptl_oss.cli.commands import evaluate, fit, solve
from llptl_oss.cli.groups import flags_of
from llptl_oss.errors import InputError
from llptl_oss.inputs.saved.plans import read_plan, read_plan_sizes
from llptl_oss.outputs.files.writing import write_atomically
from llptl_oss.territory import added_sites
from llptl_oss.territory.ids import joined_ids, split_ids

Sites = Mapping[str, str]
"""The open sites' ids, each with its size or else an empty text."""

FLAGS = flags_of(fit.fit) | flags_of(evaluate.evaluate) | flags_of(solve.solve)
FLAGS["lockers"] = FLAGS["sites"]  # what a fit takes for its --sites. Only [app] can hold this.
VERBS = {"open": "Opened", "insist": "Insisted on", "close": "Closed", "refuse": "Refused"}
_DERIVED = ("required", "forbidden", "open_sites", "open_sizes", "plan", "warm_start")
_NOT_FLAGS = (*_DERIVED, *project.NOT_SAVED, "format_version", "command", "app")


class Decision(NamedTuple):
    verb: str
    site: str
    size: str = ""
    binds: bool = True
    """It does not if the site's status in its file says the opposite. It then lasts to a solve."""

    @property
    def opens(self) -> bool:
        return self.verb in ("open", "insist")

    @property
    def words(self) -> str:
        return VERBS[self.verb]


@dataclass(frozen=True)
class Scenario:
    path: Path
    """Of its project file."""
    name: str
    flags: Mapping[str, Any] = field(default_factory=dict)
    """As the file spells them."""
    decisions: tuple[Decision, ...] = ()
    planned: Sites | None = None
    """By the last solve. Before there is one, the decisions change today's network."""
    shown: Sites = field(default_factory=dict)
    """That with the decisions, when it was last scored."""
    proof: Mapping[str, Any] | None = None
    is_ours: bool = True
    """If not, the command line wrote its folder last, and that stays until it is changed here."""

    @property
    def key(self) -> str:
        return self.path.parent.name

    @property
    def added(self) -> dict[str, added_sites.Entry]:
        entries = map(added_sites.entry_of, _listed(self.flags.get("add_site", [])))
        return {entry.get("id", ""): entry for entry in entries}

    @property
    def statuses(self) -> dict[str, str | None]:
        """The flags that bind a solve to its decisions."""
        binding = sorted((each.site, each.opens) for each in self.decisions if each.binds)
        return {
            name: joined_ids(site for site, opens in binding if opens == wanted) or None
            for name, wanted in (("required", True), ("forbidden", False))
        }

    def decided(self, sites: Sites) -> dict[str, str]:
        """Return a plan as the decisions change it."""
        plan = dict(sites)
        for each in self.decisions:
            size = plan.pop(each.site, "")
            plan |= {each.site: each.size or size} if each.opens else {}
        return plan

    def with_flags(self, **values: Any) -> "Scenario":
        """A value of None removes a flag."""
        flags = {name: v for name, v in {**self.flags, **values}.items() if v is not None}
        return replace(self, flags=flags)

    def with_decision(self, site: str, decision: Decision | None) -> "Scenario":
        others = (each for each in self.decisions if each.site != site)
        return replace(self, decisions=(*others, *filter(None, [decision])))

    def with_added(self, site: str, entry: added_sites.Entry | None) -> "Scenario":
        entries = filter(None, (self.added | {site: entry}).values())
        return self.with_flags(add_site=[*map(added_sites.text_of, entries)] or None)

    def with_plan(self, sites: Sites, proof: Mapping[str, Any]) -> "Scenario":
        """The solver has chosen the sizes, and kept to the sites' own statuses."""
        decisions = tuple(each._replace(size="") for each in self.decisions if each.binds)
        return replace(self, decisions=decisions, planned=sites, shown=sites, proof=proof)

    def save(self) -> None:
        own = {
            "name": self.name,
            "lockers": self.flags.get("lockers"),
            "decisions": [joined_ids(each) for each in self.decisions],
            "planned": None if self.planned is None else _lines(self.planned),
            "proof": self.proof and dict(self.proof),
        }
        entries = {name: self.flags.get(name) for name in FLAGS if name not in _NOT_FLAGS}
        entries |= dict.fromkeys((*_DERIVED, "lockers")) | {
            **self.statuses,
            "open_sites": _lines(self.shown)[0],
            "open_sizes": _lines(self.shown)[1] or None,
            "app": {name: value for name, value in own.items() if value is not None},
        }
        text = project.text_with(self.path, "solve", entries, is_new=not self.path.exists())
        write_atomically(self.path, text)


def read_scenario(path: Path) -> Scenario | None:
    """Also read what `solve --out` and `evaluate --out` wrote. For other commands, return None."""
    if project.command_of(path) in [each for each in COMMANDS if each not in ("solve", "evaluate")]:
        return None
    entries = project.read_entries(path, FLAGS)
    flags = {name: value for name, value in entries.items() if name not in _NOT_FLAGS}
    ids = {name: split_ids(_listed(entries.get(name, []))) for name in _DERIVED}
    try:
        own = dict(entries.get("app", {}))
        cells = ((*split_ids([line]),) for line in own.get("decisions", ()))
        made = [
            Decision(v, site, "".join(size), b == "True")
            for v, site, *size, b in cells
            if v in VERBS
        ]
        planned = _sites(*own["planned"]) if "planned" in own else None
        decisions = _reconciled(made, ids["required"], ids["forbidden"])
        proof = dict(own["proof"]) if "proof" in own else None
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path}: the table [app] is damaged. Mend it or remove it.") from None
    is_ours = "decisions" in own
    if (
        not is_ours
        and (record := path.with_name("plan.json")).is_file()
        and not record.is_symlink()
    ):
        sizes = read_plan_sizes(record)
        planned = {str(site): str(sizes.get(site, "")) for site in read_plan(record)}
    flags |= {"lockers": own["lockers"]} if "lockers" in own else {}
    shown = _sites(joined_ids(ids["open_sites"]), joined_ids(ids["open_sizes"]))
    name = str(own.get("name", path.parent.name))
    return Scenario(path, name, flags, decisions, planned, shown, proof, is_ours)


def _reconciled(
    made: list[Decision], required: list[str], forbidden: list[str]
) -> tuple[Decision, ...]:
    """The flags have the last word, as they may have been edited."""
    kept = [d for d in made if d.site in (required if d.opens else forbidden) or not d.binds]
    known = {(each.site, each.opens) for each in kept}
    more = [Decision("insist", s) for s in required] + [Decision("refuse", s) for s in forbidden]
    return (*kept, *(each for each in more if (each.site, each.opens) not in known))


def _listed(value: Any) -> list[str]:
    return [*map(str, value if isinstance(value, list) else [value])]


def _lines(sites: Sites) -> list[str]:
    """TOML's own lists of a thousand ids are slow to write."""
    return [joined_ids(sites), joined_ids(sites.values()) * all(sites.values())]


def _sites(ids: str, sizes: str) -> Sites:
    return dict.fromkeys(sites := split_ids([ids]), "") | dict(
        zip(sites, split_ids([sizes]), strict=False)
    )
