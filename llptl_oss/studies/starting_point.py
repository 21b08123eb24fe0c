"""What a study starts from: assumptions, a fit, or a file that holds either."""

import os
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from llptl_oss.errors import InputError
from llptl_oss.fitting.findings import Fit
from llptl_oss.inputs.saved.parameters import SavedAssumptions
from llptl_oss.outputs.files.writing import PathLike
from llptl_oss.studies.runner import require_territory
from llptl_oss.territory.assumptions import Assumptions, inherited
from llptl_oss.territory.territory import Territory

Start = Assumptions | Fit | PathLike | None


def base_case(
    territory: Territory, start: Start, options: dict[str, Any], varied: Mapping[str, Any]
) -> Assumptions:
    """Return what a study's cases share. A fit need not have told what is `varied`."""
    if isinstance(start, Assumptions | None):
        return inherited(require_territory(territory), start or Assumptions())
    saved, changes = saved_with_changes(territory, start, options)
    return inherited(territory, saved.assumptions({**changes, **varied}))


def saved_with_changes(
    territory: Territory, start: Fit | PathLike, options: dict[str, Any]
) -> tuple[SavedAssumptions, dict[str, Any]]:
    """Return a fit or a file, checked, and the keywords of `Assumptions` taken out of `options`."""
    if isinstance(start, Fit):
        saved = SavedAssumptions(start.to_record(), "The fit")
    elif isinstance(start, str | os.PathLike):
        saved = SavedAssumptions.read(start)
    else:
        raise InputError(f"Expected a Fit or the path of a fit.json, not {type(start).__name__}.")
    changes = {f.name: options.pop(f.name) for f in fields(Assumptions) if f.name in options}
    saved.check(require_territory(territory), changes)
    return saved, changes
