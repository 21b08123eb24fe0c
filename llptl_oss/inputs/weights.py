"""Checks that the weights of sites, rivals and the outside option are on one scale."""

from collections.abc import Mapping

import numpy as np

from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import typed, warn
from llptl_oss.inputs.records import Records

_FAR = 10


def check(sites: Records, rivals: Records | None, names: Mapping[str, str]) -> None:
    for own, other in ((sites, rivals), (rivals, sites)):
        if own is None or (field := f"{own.kind}_weight") not in own.amounts:
            continue
        usual, flag = float(np.median(own.amounts[field])), headers.flag_of(field)
        if field not in names and not 1 / _FAR <= usual <= _FAR:
            warn(
                f"{own.table.place(None, own.columns[field])} is used as a weight, so a typical "
                f"{own.kind} attracts {usual:,.4g} times as much as a standard locker. Scale it to "
                f"about 1, confirm it with {flag}, or leave it out with {flag} none."
            )
        if other is not None and f"{other.kind}_weight" not in names:
            _compare(own, other, usual)


def _compare(own: Records, other: Records, usual: float) -> None:
    """Floor areas on one side and 1 on the other would hand that side the whole market."""
    column, field = own.columns[f"{own.kind}_weight"], f"{other.kind}_weight"
    used, flag = other.columns.get(field), headers.flag_of(field)
    weighted = f"{own.table.place(None, column)} weighs the {own.kind}s"
    for twin in other.table.columns:
        same = headers.spellings(twin.header) & headers.spellings(column.header)
        if same and twin is not used and not twin.empty.all():
            keep = "none to leave each at 1" if used is None else f"{typed(used.header)} if not"
            raise InputError(
                f"{weighted}, and {other.table.name} has that column too. Add {flag} "
                f"{typed(twin.header)} to weigh the {other.kind}s alike, or {flag} {keep}."
            )
    if used is None and not 1 / _FAR <= usual <= _FAR:
        warn(
            f"{weighted}, typically by {usual:,.4g}, while each {other.kind} counts as 1. Name "
            f"their weights with {flag}, or confirm it with {flag} none."
        )
