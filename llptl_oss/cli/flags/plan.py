"""The flags that give a plan to be scored."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from llptl_oss.cli.flags.panels import flag
from llptl_oss.errors import InputError

if TYPE_CHECKING:
    from llptl_oss.checks import Id
    from llptl_oss.territory.assumptions import Assumptions
    from llptl_oss.territory.territory import Territory


@dataclass(frozen=True)
class GivenPlan:
    plan: Annotated[Path | None, flag("Plan", "FILE", "A plan.json or a list of site ids.")] = None
    open_sites: Annotated[
        list[str] | None,
        flag("Plan", "IDS", "The open sites, separated by commas.", "--open-sites", "--open"),
    ] = None
    open_sizes: Annotated[
        list[str] | None,
        flag("Plan", "NAMES", "With --sizes: one size for all the open sites, or one for each."),
    ] = None

    def __post_init__(self) -> None:
        if (self.plan is None) == (self.open_sites is None):
            raise InputError("Give the plan with either --plan FILE or --open-sites IDS.")

    def read(
        self, territory: "Territory", assumptions: "Assumptions"
    ) -> tuple["list[Id] | dict[Id, Id]", "dict[Id, Id] | None"]:
        """Return the open sites, and the sizes that --open-sizes gives them."""
        from llptl_oss.inputs.saved.plans import read_sized_plan
        from llptl_oss.territory.ids import match_ids, split_ids

        ids: list[Id] | dict[Id, Id]
        if self.plan is None:
            ids = match_ids("--open-sites", split_ids(self.open_sites or []), territory.site_ids)
        else:
            ids = read_sized_plan(self.plan, territory, assumptions, "score")
        if not self.open_sizes:
            return ids, None
        names = split_ids(self.open_sizes)
        if len(names) not in (1, len(ids)):
            raise InputError(f"--open-sizes has {len(names):,} sizes for {len(ids):,} open sites.")
        return ids, dict(zip(ids, names * len(ids), strict=False))
