"""What a terminal shows of a plan and the files that it came from."""

from llptl_oss.model.text.summary import describe
from llptl_oss.model.text.wording import Outcome, plan_of
from llptl_oss.territory.ids import check_territory
from llptl_oss.territory.territory import Territory


def summary(outcome: Outcome, territory: Territory | None = None) -> str:
    """Describe a result, or a plan from `evaluate`, in a few lines."""
    check_territory(plan_of(outcome), territory)
    return describe(outcome, () if territory is None else territory.notes)
