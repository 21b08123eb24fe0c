"""The threshold model beside its two ends, and whether it earns its place."""

import math

import pandas as pd

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.fitting.assessment.intervals import Region
from llptl_oss.fitting.search.contest import ENDS, NAMES, Contest
from llptl_oss.fitting.search.selection import CLEAR, difference


def model_table(best: dict[str, Contest], held_out: dict[str, FloatArray]) -> pd.DataFrame:
    """`held_out` holds each model's log-likelihoods by unit, or nothing."""
    rows = []
    for model, contest in best.items():
        sets, value = contest.likelihood.sets, contest.profiles[model].best.log_likelihood
        row = {"model": model, "decay": contest.decay, "log_likelihood": value}
        row["log_likelihood_per_order"] = value / sets.order_count if sets.chosen else math.nan
        row |= dict.fromkeys(("held_out", "behind_threshold", "standard_error"), math.nan)
        if held_out:
            row["held_out"] = held_out[model].sum()
            behind = difference(held_out["threshold"], held_out[model])
            row["behind_threshold"], row["standard_error"] = behind
        rows.append(row)
    return pd.DataFrame(rows).set_index("model")


def verdict(table: pd.DataFrame, region: Region, unit: str) -> tuple[bool | None, str]:
    """Return whether the threshold earns its place, and a sentence that says so."""
    if table["held_out"].isna().any():
        return None, ""
    ends = table.loc[list(ENDS)]
    level = [
        str(end) for end in ends.index[ends["behind_threshold"] <= CLEAR * ends["standard_error"]]
    ]
    if not level and region.model == "threshold":
        return (
            True,
            f"The threshold earns its place: it predicts {unit}s left out better than "
            "nearest locker and plain logit do.",
        )
    rivals = " or ".join(NAMES[end] for end in level or [region.model])
    return False, (
        f"The threshold does not earn its place: it is not clearly better than {rivals} on "
        f"{'these orders' if not level else f'{unit}s left out'}."
    )
