"""From the goal and the one-off money, in numbers and columns, to the keywords of `Problem`."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.territory import Territory

_HEADERS = {
    "opening_cost": r"(opening|set.?up|install\w*|one.?(off|time))\W*_?(cost|fee)|capex|investment",
    "closing_cost": r"(closing|closure|removal|exit)\W*_?(cost|fee)",
}
"""A column like these is not used unless it is named, nor passed over in silence."""


def one_off_keywords(
    territory: Territory, run: Assumptions, today: Collection[Id]
) -> dict[str, Any]:
    names = ("goal", "years", "period_days", "discount_rate", "growth")
    keywords = {name: getattr(run, name) for name in names}
    is_current = np.array([site in today for site in territory.site_ids])
    for name, applies in (("opening_cost", ~is_current), ("closing_cost", is_current)):
        given = getattr(run, name)
        keywords[name] = _column(territory, name, applies, run.years) if given is None else given
    if run.years and isinstance(territory.purchase, str):
        raise InputError(territory.purchase)
    return keywords | {"purchase": territory.purchase if run.years else None}


def _column(territory: Territory, name: str, applies: np.ndarray, years: int | None) -> Any:
    values, flag = getattr(territory, f"site_{name}"), f"--site-{name.replace('_', '-')}"
    what = name.replace("_", " ")
    if years is None:
        if values is not None and values.any():
            raise InputError(f"{flag} needs --years: over how many the plan is to be judged.")
        return None
    if values is None:
        for header in territory.site_columns or ():
            if re.search(_HEADERS[name], header, re.IGNORECASE) and applies.any():
                cure = f'To use it, add {flag} "{header}". To leave it out, add {flag} none.'
                raise InputError(f'The sites\' column "{header}" may be the {what}. {cure}')
        return None
    shut = set(territory.forbidden) if name == "opening_cost" else ()
    applies = applies & [site not in shut for site in territory.site_ids]
    if (lacking := applies & np.isnan(values)).any():
        site = territory.site_ids[int(lacking.argmax())]
        raise InputError(f"Site {site!r} has no {what} in {flag}. Write a number, or 0 for none.")
    return np.nan_to_num(values)
